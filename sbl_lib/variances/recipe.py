"""Maximise ℓ, and start again from a searched support if the first peak is poor."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import Array, Posterior, Regression
from ..spike_slab import SpikeSlab, search_support, stands_out
from .em import Solution, solve_em
from .newton import solve_newton

#: A fit interpolates when it spends these shares of the rows, with σ² estimated and
#: with σ² given. An estimate is suspect sooner, since it falls as the fit grows.
COLLAPSED, SATURATED = 0.8, 0.9


def _interpolates(data: Regression, found: Solution, share: float) -> bool:
    """Say whether a fit of a wide problem spends more than a share of the rows."""
    if data.p < data.n or np.count_nonzero(found.gamma) <= share * data.n:
        return False
    return Posterior(data, found.gamma, found.noise).degrees_of_freedom > share * data.n


def _overlooks(data: Regression, found: Solution, noise: float | None) -> bool:
    """Say whether least squares explains more than a fit does, beyond chance."""
    n, p = data.n, data.p
    if p >= n - 1 or (noise and found.residual_sum < (n + 3 * np.sqrt(2 * n)) * noise):
        return False
    least = data.residual_variance(np.arange(p))
    gain = found.residual_sum - (n - p) * least
    return gain > (p + 3 * np.sqrt(2 * p)) * (noise or least)


def _searched_start(data: Regression) -> tuple[Array, float]:
    """Return γ and σ² from least squares on the most probable support."""
    unit = Regression(data.unit_columns, data.y, data.zero_rows)
    support, gamma = search_support(SpikeSlab(unit, None)), np.zeros(data.p)
    gamma[support] = np.linalg.lstsq(data.X[:, support], data.y)[0] ** 2
    return gamma, data.residual_variance(support)


def maximise(
    data: Regression,
    noise: float | None,
    solver: str,
    support: Array | None = None,
    **stopping: Any,
) -> Solution:
    """Maximise ℓ over γ by "newton" or "em", and over σ² too if that is None.

    With a `support`, the other variances stay at zero.
    """
    if support is not None:
        found = maximise(data.columns(support), noise, solver, **stopping)
        gamma = np.zeros(data.p)
        gamma[support] = found.gamma
        return replace(found, gamma=gamma)
    if not data.p or not data.y.any():
        noise = noise or data.residual_variance(np.arange(0))
        return Solution(np.zeros(data.p), noise, 0, True, np.nan)
    solve = solve_em if solver == "em" else solve_newton
    found = solve(data, noise, **stopping)
    if data.y.ndim > 1:  # the search below is for one response
        return found

    def saturated(found: Solution) -> bool:
        # A square table has only one exact fit, so there is no other peak to be on.
        return bool(noise) and data.p > data.n and _interpolates(data, found, SATURATED)

    # Two kinds of peak are poor. With next to no noise, any n columns make one. And no
    # climb from small variances finds columns that only matter together.
    if (solver == "newton" and saturated(found)) or _overlooks(data, found, noise):
        peaks = found, solve(data, noise, start=_searched_start(data), **stopping)
        found = max(
            peaks, key=lambda s: Posterior(data, s.gamma, s.noise).log_likelihood
        )
    at_floor = found.noise < 2 * data.noise_floor
    collapsed = not noise and (at_floor or _interpolates(data, found, COLLAPSED))
    return replace(found, collapsed=collapsed, unfounded=saturated(found))


def maximise_with_search(data: Regression, solver: str, **stopping: Any) -> Solution:
    """Maximise ℓ over γ, at the σ² of the most probable support."""
    model = SpikeSlab(data, None)
    support = search_support(model)
    noise = data.residual_variance(support)
    found = maximise(data, noise, solver, **stopping)
    # Columns that span few of the rows, as a smooth kernel's do, cannot fit the noise.
    wide = data.p >= data.n and model.rank > COLLAPSED * data.n
    if wide and noise > data.noise_floor and not stands_out(model, support):
        return replace(found, unfounded=True)
    return found
