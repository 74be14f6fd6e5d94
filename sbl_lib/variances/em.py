"""Algorithm 1 of the paper: expectation-maximisation for γ and σ²."""

from dataclasses import dataclass
from math import nan

import numpy as np

from ..core import Array, Regression, check_variances, column_statistics

MAX_ITER = 1000
TOL = 1e-4
#: The first guess at an unknown σ², as a share of ‖y‖²/n.
FIRST_NOISE = 0.1


@dataclass(frozen=True)
class Solution:
    """Where a solver stopped."""

    gamma: Array
    noise: float
    n_iter: int
    converged: bool  # whether the solver's own stopping rule was met
    residual_sum: float
    collapsed: bool = False  # an estimated σ² fell until the fit nearly interpolates y
    unfounded: bool = False  # no sparse fit of a wide problem stands out from chance
    threshold: float = nan  # the level z that was applied to γ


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
    if start is None:
        # The columns share the variance of y equally.
        total = data.mean_square
        start = data.n * total / (data.p * data.squared_norms), FIRST_NOISE * total
    gamma = start[0]
    current = start[1] if noise is None else noise
    check_variances(data, gamma, current)
    step, previous = 0, -np.inf
    while True:
        at = column_statistics(data, gamma, current)
        converged = abs(at.log_likelihood - previous) < tol
        if converged or step >= max_iter:
            return Solution(gamma, float(current), step, converged, at.residual_sum)
        step, previous = step + 1, at.log_likelihood
        determined = gamma * at.S
        mean, variance = gamma * at.Q, gamma * np.maximum(1 - determined, 0)
        gamma = mean**2 + variance
        if noise is None:
            current = (at.residual_sum + current * determined.sum()) / data.n
            current = max(current, data.noise_floor)
