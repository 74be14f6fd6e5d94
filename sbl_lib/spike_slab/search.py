"""Search for the most probable support.

A few rankings each propose many columns. Backward elimination cuts each list down, and
a climb then adds, drops or swaps one column at a time. Scores leave out the background.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from ..core import Array, compiled
from ..sampler import SupportPrior, log_prior
from .evidence import SpikeSlab
from .prior import PRIOR
from .propagation import rankings
from .ridge import Ridge, dot, drop

#: Supports, each after its log posterior, with the best first.
Candidates: TypeAlias = list[tuple[float, Array]]
#: A support stands out if it beats ridge regression by this many nats.
DECISIVE = 10.0
#: A climb moves many levels at once if their factor has more than this many.
MANY_LEVELS = 100
#: `with_suspects` adds one column for this many rows.
ROWS_PER_SUSPECT = 12


def _log_sum(values: Array) -> float:
    """Return log Σ exp; SciPy's version costs more than the scores that it sums."""
    largest = values.max()
    return float(largest + np.log(np.exp(values - largest).sum()))


def scored(model: SpikeSlab, support: Array) -> tuple[float, Array]:
    """Return a support after its log posterior."""
    return _log_sum(model.log_posterior_given(support, 0)), support


def best_first(candidates: Candidates) -> Candidates:
    """Sort scored supports."""
    return sorted(candidates, key=lambda candidate: -candidate[0])


def _moves(
    model: SpikeSlab, support: Array, slab: int, charge: float
) -> Iterator[Array]:
    """Yield any moves of many levels, and then the best drop, addition and swap."""
    odds = model.neighbours(support, 0, slab)
    # A factor's levels share no rows, so they hardly interact, and can move together.
    many = model.supports.levels > MANY_LEVELS
    leaving = many[support] & (odds.dropping > -charge)
    if leaving.sum() > 1:
        yield support[~leaving]
    joining = np.flatnonzero(many & (odds.adding > charge))
    if len(joining) > 1 and len(support) + len(joining) <= model.prior.max_size:
        yield np.append(support, joining)
    if len(support) and odds.dropping.max() > -charge - 1:
        yield np.delete(support, odds.dropping.argmax())
    if len(support) < model.prior.max_size:
        yield np.append(support, odds.adding.argmax())
    new = odds.swapping.argmax()
    if odds.swapping[new] > 0:
        yield np.append(np.delete(support, odds.replaced[new]), new)


def climb(model: SpikeSlab, support: Array, charge: float = 0) -> tuple[float, Array]:
    """Move while the log posterior, less a charge for each column, rises."""
    by_slab = model.log_posterior_given(support, 0) - charge * len(support)
    while True:
        for moved in _moves(model, support, int(by_slab.argmax()), charge):
            new = model.log_posterior_given(moved, 0) - charge * len(moved)
            if _log_sum(new) > _log_sum(by_slab) + 1e-6:
                support, by_slab = moved, new
                break
        else:
            return _log_sum(by_slab), support


@compiled
def _drop_all(ridge: Ridge, prior: SupportPrior, path: Array, order: Array) -> None:
    """Drop every member, least t statistic first; note the fit before each drop."""
    rise, squares = 0.0, ridge.work[1]
    for step in range(len(order)):
        count, weakest = ridge.now.count, 0
        for i in range(count):
            squares[i] = ridge.mean[i] ** 2 / ridge.variance[i]
            if squares[i] < squares[weakest]:
                weakest = i
        path[0, step], path[1, step] = rise, dot(ridge.mean, ridge.mean, count)
        path[2, step] = ridge.now.log_det
        path[3, step] = log_prior(prior, ridge.members[:count])
        order[step] = ridge.members[weakest]
        rise += squares[weakest]
        drop(ridge, weakest)


def eliminate(model: SpikeSlab, columns: Array) -> Array:
    """Drop columns one by one, and return the best of the nested supports."""
    data, size = model.data, len(columns)
    # Least squares, with just enough of a ridge to allow dependent columns.
    stacked = np.zeros((len(data.y) + size, size + 1), order="F")
    stacked[:-size, :size], stacked[:-size, size] = data.X[:, columns], data.y
    np.fill_diagonal(stacked[-size:], PRIOR.slabs[-1] ** -0.5)
    triangle = lapack.dgeqrf(stacked, 64 * size + 64, overwrite_a=True)[0]
    root = np.triu(lapack.dtrtri(triangle[:size, :size])[0])
    ridge = Ridge.empty(0, size)
    ridge.now.count, ridge.members[:size], ridge.precision[:] = size, columns, 1
    ridge.root[:size, :size], ridge.variance[:size] = root, np.sum(root**2, axis=1)
    ridge.mean[:size] = root @ triangle[:size, size]

    path, order = np.empty((4, size)), np.empty(size, dtype=int)
    _drop_all(ridge, model.supports, path, order)
    rise, power, log_dets, log_priors = path
    # The evidence for a wide slab, maximised over its width and over σ².
    rss = triangle[size, size] ** 2 + rise + model.least_misfit
    k = np.arange(size, 0, -1)
    if model.noise is None:
        misfit = (data.n - k) * np.log(rss / np.maximum(data.n - k, 1))
    else:
        misfit = rss / model.noise + k * (1 - np.log(model.noise))
    evidence = -(misfit + k * np.log((power + model.least_misfit) / k) + log_dets) / 2
    return order[np.argmax(evidence + log_priors) :]


def local_maxima(model: SpikeSlab, start: Array | None = None) -> Candidates:
    """Return the empty support and each climb's end. One begins at `start`."""
    data, empty = model.data, np.arange(0)
    maxima = [scored(model, empty)]
    if not data.p or not data.y.any():
        return maxima
    maxima.append(climb(model, empty if start is None else start))
    wide = data.p > model.prior.max_size
    if data.p < data.n - 2 or not wide:
        # While least squares exists, it can see columns that only count together.
        maxima.append(climb(model, eliminate(model, np.arange(data.p))))
    size = max(3 * data.n // 5, model.prior.max_size)
    for order in rankings(model) if wide else []:
        maxima.append(climb(model, eliminate(model, order[:size])))
        if stands_out(model, best_first(maxima)[0][1]):
            break
    return best_first(maxima)


def pruned(model: SpikeSlab, support: Array) -> Array:
    """Climb with the selector's charge; return the sorted columns, or else none."""
    if model.data.p and model.data.y.any():
        score, support = climb(model, support, PRIOR.charge)
        hurdle = PRIOR.hurdle * np.log1p(model.prior.p)
        if score - hurdle > scored(model, support[:0])[0]:
            return np.sort(support)
    return support[:0]


def search_support(model: SpikeSlab) -> Array:
    """Return the sorted columns that climbing alone finds. There may be none."""
    return pruned(model, local_maxima(model)[0][1])


def stands_out(model: SpikeSlab, support: Array) -> bool:
    """Say whether a support clearly beats noise, and many small effects."""
    return scored(model, support)[0] > _log_sum(model.without_support) + DECISIVE


def with_suspects(model: SpikeSlab, support: Array) -> Array:
    """Add the columns that come closest to joining: a weak effect looks like chance."""
    adding = model.neighbours(support, 0, 0).adding
    count = model.data.n // ROWS_PER_SUSPECT
    return np.union1d(support, np.argsort(-adding, kind="stable")[:count])


def background_log_odds(model: SpikeSlab, support: Array) -> float:
    """Return the log odds of many small effects against this support alone.

    They may stand beside the support, or in its place.
    """
    beside, instead = model.log_posterior(support), model.without_support
    if len(beside) == 1:
        return -np.inf
    return _log_sum(np.append(beside[1:], instead[1:])) - _log_sum(beside[0])
