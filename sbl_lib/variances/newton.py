"""The fast solver: a dense start, then projected Newton steps on a working set.

It stops on Proposition 1's conditions over all columns. Inside this module the
columns have unit norm, σ² = 1, and y is a matrix. With several responses, real or
complex, Q² stands for the sum of its squared moduli over y's columns.
"""

from dataclasses import replace

import numpy as np

from ..core import Array, Posterior, Regression, column_statistics, squared_lengths
from .em import FIRST_NOISE, Solution
from .newton_step import Point, WorkingSet, newton_step

MAX_ITER = 2000
TOL = 1e-6

#: The exponents e of the dense start's steps, γ ← γ (Q²/S)^e.
DENSE_STEPS = (0.5, 0.5, 1, 1, 1, 1, 1, 1)
#: A column leaves the dense start when its γS is below the average times e² times the
#: first number, and is left out of the result when its γS is below the second.
CUT_DURING, CUT_AFTER = 0.2, 0.1
#: Inactive columns with Q²/S above this join the working set.
PROMISING = 0.5


def dense_start(data: Regression, single: Array) -> Array:
    """Let all columns compete, in single precision, and return a sparse γ.

    Growing a model from nothing is cheaper, but ends in far worse local maxima
    when many variables matter.
    """
    scale = max(data.mean_square, 1.0)  # keeps single precision in range
    X, y = single, (data.y / np.sqrt(scale)).astype(single.dtype)
    alive = np.arange(data.p)
    gamma = np.full(data.p, data.n / data.p, dtype="f4")
    for step, exponent in enumerate(DENSE_STEPS, start=1):
        # Single precision cannot see a smaller noise beside XΓX'.
        noise = max(1 / scale, 1e-7 * float(gamma.sum()))
        at = column_statistics(Regression(X, y), gamma, noise)
        ratio = squared_lengths(at.Q) / at.S
        gamma = gamma * ratio**exponent
        share = gamma * at.S
        last = step == len(DENSE_STEPS)
        keep = share > (CUT_AFTER if last else CUT_DURING * exponent**2 * share.mean())
        X, alive, gamma = X[:, keep], alive[keep], gamma[keep]
        if not len(alive):
            break
    start = np.zeros(data.p)
    start[alive] = scale * gamma.astype(float)
    return start


def _violation(gamma: Array, ratio: Array) -> float:
    """Measure the distance from Q²/S = 1 where γ > 0, and Q²/S ≤ 1 elsewhere."""
    excess = ratio - 1
    return float(np.where(gamma > 0, np.abs(excess), excess).max(initial=0))


def _maximise(
    data: Regression, single: Array, gamma: Array, max_iter: int, tol: float
) -> Solution:
    """Alternate a check of all columns with Newton steps on the promising ones."""
    working, steps, damping = gamma.nonzero()[0], 0, 0.1
    point = Point(WorkingSet(data.columns(working)), gamma[working])
    exact = point.ratios()
    while True:
        ratio = point.bounds(data.X, single)
        ratio[working] = exact
        violation = _violation(gamma, ratio)
        if violation < tol or steps >= max_iter:
            misfit = float(squared_lengths(point.residual).sum())
            return Solution(gamma, 1.0, steps, violation < tol, misfit)
        merit = np.where(gamma > 0, np.inf, ratio)
        working = (merit > PROMISING).nonzero()[0]
        most = 2 * len(point.active) + 100
        if len(working) > most:
            working = working[np.argpartition(-merit[working], most)[:most]]
        point = Point(WorkingSet(data.columns(working)), gamma[working])
        exact = point.ratios()
        # Far from the end the working set will change, so do not polish it.
        target = 0.03 * violation if violation > 0.3 else tol / 2
        while steps < max_iter:
            point, damping = newton_step(point, exact, damping)
            exact, steps = point.ratios(), steps + 1
            if _violation(point.gamma, exact) < target:
                break
        gamma = np.zeros(data.p)
        gamma[working] = point.gamma


def solve_newton(
    data: Regression,
    noise: float | None,
    *,
    start: tuple[Array, float] | None = None,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
) -> Solution:
    """Find a γ, with exact zeros, that satisfies Proposition 1's conditions.

    The arguments are as for `solve_em`. A `start` replaces the dense start, `max_iter`
    counts Newton steps, and `tol` is the relative tolerance on Q²/S.
    """
    if noise is None:
        return _solve_with_noise(data, start, max_iter, tol)
    norms, X = data.squared_norms, data.unit_columns
    Y = data.y.reshape(len(X), -1) / np.sqrt(noise)
    unit = Regression(np.asfortranarray(X), Y, data.zero_rows)
    single = unit.X.astype(np.complex64 if np.iscomplexobj(X) else np.float32)
    gamma = dense_start(unit, single) if start is None else start[0] * norms / noise
    found = _maximise(unit, single, gamma, max_iter, tol)
    gamma, misfit = found.gamma * noise / norms, found.residual_sum * noise
    return replace(found, gamma=gamma, noise=noise, residual_sum=misfit)


def _solve_with_noise(
    data: Regression, start: tuple[Array, float] | None, max_iter: int, tol: float
) -> Solution:
    """Alternate γ with the fixed point σ² = RSS / (n - degrees of freedom)."""
    noise = start[1] if start else FIRST_NOISE * data.mean_square
    floor, steps = data.noise_floor, 0
    while True:
        found = solve_newton(
            data, noise, start=start, max_iter=max_iter - steps, tol=tol
        )
        start, steps = (found.gamma, noise), steps + max(found.n_iter, 1)
        fit = Posterior(data, *start)
        following = max(fit.residual_sum / (data.n - fit.degrees_of_freedom), floor)
        settled = abs(following / noise - 1) < tol
        if settled or steps >= max_iter:
            return replace(found, n_iter=steps, converged=settled and found.converged)
        noise = following
