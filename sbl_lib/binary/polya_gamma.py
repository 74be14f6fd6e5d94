"""Draw Pólya-Gamma weights exactly, by the method of Polson, Scott and Windle (2013).

With z = |η|/2, four times a weight has density proportional to exp(-z²x/2) times an
alternating series in x. The first term is the proposal: inverse Gaussian to the left of
`JOIN` and exponential to the right. The next few terms decide whether to accept.
"""

import math

from numpy.random import Generator

from ..core import Array, compiled, compiled_part

JOIN = 0.64


@compiled_part
def _left_piece(z: float, rng: Generator) -> float:
    """Draw an inverse Gaussian of mean 1/z and shape 1, given that it is below JOIN."""
    while z * JOIN < 1:
        e = rng.standard_exponential()
        x = JOIN / (1 + JOIN * e) ** 2
        if rng.standard_exponential() > (e * e * JOIN + z * z * x) / 2:
            return x
    while True:
        half = rng.standard_normal() ** 2 / (2 * z)
        ratio = 1 + half + math.sqrt(half * (2 + half))
        x = (1 / ratio if rng.random() * (1 + ratio) < ratio else ratio) / z
        if x < JOIN:
            return x


@compiled_part
def _accepts(x: float, u: float) -> bool:
    """Say whether u is below the series over its first term."""
    rate = 2 / x if x < JOIN else math.pi**2 * x / 2
    total, k = 1.0, 0
    while u > 0.99:  # the ratio is never below this
        k += 1
        total += (-1) ** k * (2 * k + 1) * math.exp(-rate * k * (k + 1))
        if (u <= total) == (k % 2 == 1):
            return k % 2 == 1
    return True


@compiled_part
def _polya_gamma(log_odds: float, rng: Generator) -> float:
    """Return one draw of PG(1, η)."""
    z, root = abs(log_odds) / 2, math.sqrt(2 * JOIN)
    rate, left, right = math.pi**2 / 8 + z * z / 2, 1.0, 0.0
    if z < 20:  # beyond this, the right piece has no mass in double precision
        left = math.erfc((1 - JOIN * z) / root)
        left += math.exp(2 * z) * math.erfc((1 + JOIN * z) / root)
        right = math.pi / (2 * rate) * math.exp(z - rate * JOIN)
    while True:
        if rng.random() * (left + right) < right:
            x = JOIN + rng.standard_exponential() / rate
        else:
            x = _left_piece(z, rng)
        if _accepts(x, rng.random()):
            return x / 4


@compiled
def draw_weights(log_odds: Array, out: Array, rng: Generator) -> None:
    """Write one draw of PG(1, η) for each η."""
    for i in range(len(log_odds)):
        out[i] = _polya_gamma(log_odds[i], rng)
