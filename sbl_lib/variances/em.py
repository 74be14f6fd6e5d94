"""Algorithm 1 of the paper: expectation-maximisation for γ and σ²."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..core import Array, Regression, check_variances, column_statistics
from .solution import FIRST_NOISE, Solution

MAX_ITER = 1000
TOL = 1e-4


@dataclass(frozen=True)
class Trace:
    """EM's iterates; row k of each array is the state after k steps."""

    gamma: Array
    noise: Array
    log_likelihood: Array
    residual_sum: Array


def _iterates(
    data: Regression, noise: float | None, start: tuple[Array, float] | None
) -> Iterator[tuple[Array, float, float, float]]:
    """Yield (γ, σ², ℓ, RSS) at the start and after each step."""
    if start is None:
        # The columns share the variance of y equally.
        total = data.mean_square
        start = data.n * total / (data.p * data.squared_norms), FIRST_NOISE * total
    gamma, current = start[0], start[1] if noise is None else noise
    check_variances(data, gamma, current)
    while True:
        at = column_statistics(data, gamma, current)
        yield gamma, current, at.log_likelihood, at.residual_sum
        determined = gamma * at.S
        mean, variance = gamma * at.Q, gamma * np.maximum(1 - determined, 0)
        gamma = mean**2 + variance
        if noise is None:
            current = (at.residual_sum + current * determined.sum()) / data.n
            current = max(current, data.noise_floor)


def solve_em(
    data: Regression,
    noise: float | None,
    *,
    start: tuple[Array, float] | None = None,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
) -> Solution:
    """Run EM until a step gains less than `tol` in ℓ. No γ_j is ever pruned.

    Parameters
    ----------
    data : Regression
        With no column of zeros.
    noise : float or None
        σ², or None to estimate it along with γ.
    start : (ndarray, float), optional
        The first γ and σ²; that σ² is ignored when `noise` is given.
    max_iter : int
    tol : float
        0 runs all `max_iter` steps.
    """
    previous = -np.inf
    for step, (gamma, current, value, rss) in enumerate(_iterates(data, noise, start)):
        converged = abs(value - previous) < tol
        if converged or step >= max_iter:
            return Solution(gamma, float(current), step, converged, rss)
        previous = value
    raise AssertionError("The iterates never end.")


def trace_em(
    data: Regression,
    noise: float | None,
    steps: int,
    *,
    start: tuple[Array, float] | None = None,
) -> Trace:
    """Take exactly `steps` steps of `solve_em` and keep every iterate."""
    states = islice(_iterates(data, noise, start), steps + 1)
    return Trace(*map(np.array, zip(*states, strict=True)))
