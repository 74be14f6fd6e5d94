"""Maximise ℓ over γ ≥ 0 by Fisher scoring: each step is nonnegative least squares."""

import numpy as np
from scipy.optimize import nnls

from ..core import Array, compete
from ..variances import Solution
from .likelihood import Point, Tasks

MAX_ITER = 2000
#: The relative tolerance on Proposition 1's conditions.
TOL = 1e-4
#: A refit within the search ends when a step gains less than this many nats.
SETTLED = 0.02


def step(point: Point, entering: Array) -> Point:
    """Move the members' variances and some that are zero. ℓ does not fall."""
    moving = np.append(point.support, entering).astype(int)
    if not len(moving):
        return point
    gamma = np.append(point.gamma, np.zeros(len(entering)))
    white = point.whitened(point.tasks.data.X[:, moving])
    S, power = point.statistics(white)
    white /= np.sqrt(S)
    # In units of 1/S_j, the expected Hessian holds the squared cosines.
    hessian = np.abs(white.conj().T @ white) ** 2 + 1e-10 * np.eye(len(moving))
    root, slope = np.linalg.cholesky(hessian), power / (S * point.noise) - 1
    goal = root.T @ (gamma * S) + np.linalg.solve(root, slope)
    change = nnls(root.T, goal, maxiter=50 * len(moving))[0] / S - gamma
    for length in 0.5 ** np.arange(20):
        trial = Point(point.tasks, moving, gamma + length * change)
        if trial.value > point.value:
            return trial
    return point


def refitted(point: Point) -> Point:
    """Move the members' variances until a step gains little."""
    while True:
        moved = step(point, point.support[:0])
        if moved.value <= point.value + SETTLED:
            return moved
        point = moved


def maximise_all(tasks: Tasks) -> Solution:
    """Find a γ that satisfies Proposition 1's conditions on all columns, given σ²."""
    data, noise = tasks.data, tasks.noise
    assert noise
    start = compete(data, noise) / noise
    best = np.argsort(-start, kind="stable")[: 4 * len(data.y)]
    point = Point(tasks, best, start[best])
    for steps in range(MAX_ITER):
        S, power = point.statistics(point.whitened(data.X))
        excess = power / (S * noise) - 1
        converged = max(excess.max(), -excess[point.support].min(initial=0)) < TOL
        excess[point.support] = 0
        order = np.argsort(-excess, kind="stable")[: 5 + len(point.support) // 3]
        moved = point if converged else step(point, order[excess[order] > 0])
        # When no step can raise ℓ, rounding has set the limit.
        stopped = moved is point
        if stopped or steps + 1 == MAX_ITER:
            break
        point = moved
    gamma = np.zeros(data.p)
    gamma[point.support] = noise * point.gamma
    return Solution(gamma, noise, steps, stopped, np.nan)
