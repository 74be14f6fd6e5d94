"""Search for the most probable support that the responses share.

Many responses measure each column's variance well, and one slab for all would then add
neighbours of the strong columns to make up their power. So each member has a variance
of its own, and pays for it.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from ..core import Array, Regression, column_statistics, squared_lengths
from ..sampler import log_supports
from ..spike_slab import CLOSE, PRIOR
from .likelihood import SETTLED, Point, Tasks

#: The prior of each log γ_j has about this density, where it matters.
DENSITY = 0.1
#: The noise, over the variance of y, with which the columns are ranked. Too little only
#: adds weak columns, which are pruned, while too much would hide true ones.
RANKING_NOISE = 1e-3


def _largest_support(tasks: Tasks) -> int:
    """Each further response lets the data pick out half a column more."""
    n, p, rank = tasks.data.n, tasks.data.p, tasks.data.y.shape[1]
    return max(min((n + rank) // 2, n - 1, p), 1)


def _ranking(data: Regression, noise: float) -> Array:
    """Return γ after patient steps γ ← γ √(Q²/S). Quicker ones lose close sources."""
    gamma = np.full(data.p, data.n * data.mean_square / data.p)
    for _ in range(60):
        alive = np.flatnonzero(gamma)
        if len(alive):
            least = 2e-8 * gamma.sum()  # less noise would need the slower factorisation
            at = column_statistics(data.columns(alive), gamma[alive], max(noise, least))
            gamma[alive] *= np.sqrt(squared_lengths(at.Q) / at.S)
            gamma[alive] *= gamma[alive] * at.S > 1e-4
    return gamma


def eliminations(tasks: Tasks) -> list[Point]:
    """Return the best-ranked columns, and then ever fewer of them."""
    data, most = tasks.data, _largest_support(tasks)
    low_noise = RANKING_NOISE * data.mean_square
    gamma = _ranking(data, tasks.noise or low_noise)
    # Pivoting demotes a column's neighbours, which on a fine grid would fill the list.
    order = linalg.qr(data.X * np.sqrt(gamma), mode="r", pivoting=True)[1]
    best = order[: min(3 * most // 2, len(data.y))]
    point = Point(tasks, best, gamma[best] / low_noise).stepped()
    path = []
    while len(point.support):
        if len(point.support) <= most:
            path.append(point)
        point = point.without([point.weakest()]).stepped()
    return path


def leaves_signal(point: Point) -> bool:
    """Say whether the residuals lean toward the columns, by two standard errors.

    This is the score test for one more small variance on every column.
    """
    white = point.whitened(point.tasks.data.X)
    S, power = point.statistics(white)
    excess = power.sum() / point.noise - S.sum()
    spread = squared_lengths(white @ white.conj().T).sum()
    if not point.tasks.noise:
        spread = max(spread - S.sum() ** 2 / point.tasks.data.n, 0)
    return bool(excess > 2 * np.sqrt(2 * spread / point.tasks.count))


def _moves(point: Point) -> Iterator[Point]:
    """Yield a drop, an addition, and one column in place of a pair or a member."""
    size, X = len(point.support), point.tasks.data.X[:, point.support]
    if size:
        yield point.without([point.weakest()])
    yield point.extended()
    closeness = np.abs(np.triu(X.conj().T @ X, 1))
    for members in [*np.argwhere(closeness > CLOSE), *np.arange(size)[:, None]]:
        yield point.without(members).extended()


def _climb(point: Point, score: Callable[[Point], float]) -> Point:
    """Take the first move that raises the score, until none does."""
    point = point.refitted()
    while True:
        new = (own for own in _moves(point) if set(own.support) != set(point.support))
        for moved in map(Point.refitted, new):
            if score(moved) > score(point) + SETTLED:
                point = moved
                break
        else:
            return point


def shared_support(start: Point, path: list[Point]) -> Point:
    """Climb from a start and from the best of a path. The result may be empty."""
    tasks, most = start.tasks, _largest_support(start.tasks)
    # By Laplace's method: the posterior of log γ_j has variance 2/count.
    charge = PRIOR.charge - np.log(DENSITY * np.sqrt(4 * np.pi / tasks.count))
    log_prior = log_supports(1 / np.arange(1.0, most + 2), tasks.data.p)

    def score(point: Point) -> float:
        size = len(point.support)
        return point.value + log_prior[min(size, most + 1)] - charge * size

    best = _climb(start, score)
    pruned = max((point.on(tasks) for point in path), key=score, default=best)
    if set(pruned.support) != set(best.support):
        best = max(best, _climb(pruned, score), key=score)
    empty = Point.empty(tasks)
    hurdle = PRIOR.hurdle * np.log1p(tasks.data.p)
    return best if score(best) > score(empty) + hurdle else empty
