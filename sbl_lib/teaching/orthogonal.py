"""Closed forms and bounds for orthogonal columns and a known σ².

Everything is a function of the z-scores u_j = x_j'y / (σ‖x_j‖), which are
N(θ_j, 1) with θ_j = ‖x_j‖β*_j / σ. Plain SBL is the threshold z = 0.
"""

import numpy as np
from scipy.integrate import quad
from scipy.stats import chi2, norm

from ..core import Array, Regression


def z_scores(data: Regression, noise: float) -> Array:
    """Return the u_j."""
    return data.y @ data.X / np.sqrt(noise * data.squared_norms)


def gamma_hat(data: Regression, noise: float) -> Array:
    """Return the maximiser of ℓ: the limit in Proposition 3."""
    norms = data.squared_norms
    cosines = data.X.T @ data.X / np.sqrt(np.outer(norms, norms))
    if not np.allclose(cosines, np.eye(data.p), rtol=0, atol=1e-8):
        raise ValueError("The closed form needs nonzero, orthogonal columns.")
    return np.maximum(z_scores(data, noise) ** 2 - 1, 0) * noise / norms


def shrink(u: Array, z: float = 0.0) -> Array:
    """Return η(u), the estimate of θ: u - 1/u where u² > 1 + z, and else 0."""
    kept = u**2 > 1 + z
    return np.where(kept, u - 1 / np.where(kept, u, 1), 0.0)


def soft_threshold(u: Array, level: float) -> Array:
    """Return lasso's estimate of θ, for comparison."""
    return np.sign(u) * np.maximum(np.abs(u) - level, 0)


def null_cdf(w: Array | float) -> Array:
    """Return P(‖x_j‖²γ̂_j/σ² ≤ w) when β*_j = 0. At w = 0 it is Proposition 2."""
    return np.where(np.less(w, 0), 0.0, chi2.cdf(np.add(w, 1), df=1))


def zero_probability(theta: Array | float, z: float = 0.0) -> Array:
    """Return P(η(u) = 0) for u ~ N(θ, 1)."""
    tau = np.sqrt(1 + z)
    return norm.cdf(tau - theta) - norm.cdf(-tau - theta)


def risk(theta: float, z: float = 0.0) -> float:
    """Return E(η(u) - θ)² for u ~ N(θ, 1), by quadrature."""
    tau = np.sqrt(1 + z)

    def loss(u: float, centre: float) -> float:
        return (u - 1 / u - centre) ** 2 * np.exp(-((u - centre) ** 2) / 2)

    # The part below -τ is the part above τ for -θ. The density is nil beyond 12 sd.
    kept = sum(
        quad(loss, max(tau, centre - 12), max(tau, centre + 12), args=(centre,))[0]
        for centre in (theta, -theta)
    )
    dropped = theta**2 * zero_probability(theta, z)
    return float(dropped + kept / np.sqrt(2 * np.pi))


def sign_recovery_probability(theta: Array, z: float) -> float:
    """Return the probability that every estimate has the sign of θ_j (0 for 0)."""
    tau = np.sqrt(1 + z)
    right = np.where(theta == 0, null_cdf(z), norm.cdf(np.abs(theta) - tau))
    return float(right.prod())


def theorem_bound(s: int, p: int, c0: float) -> tuple[float, float]:
    """Return Theorem 1's bound, in units of σ²/min‖x_j‖², and its probability."""
    if not (3 <= s <= p and c0 > 2):
        raise ValueError(f"Theorem 1 needs 3 <= s <= p and c0 > 2; got {s, p, c0}.")
    return 4 * (2 + c0) * s * np.log(p), 1 - p ** (-c0 * s / 8) - np.exp(-s)
