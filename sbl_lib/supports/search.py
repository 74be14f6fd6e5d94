"""Search for the most probable support, and estimate σ² from what it leaves."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from scipy.linalg import lapack

from ..core import Array, Regression, compiled, dot
from ..sampler import nested_log_priors
from .evidence import SpikeSlab
from .neighbours import neighbours
from .prior import PRIOR
from .propagation import rankings
from .schedule import EFFORT
from .tableau import LOG_DET, MISFIT, SIZE, SLAB, Tableau, drop, empty_tableau

#: `with_suspects` adds one column for this many rows.
ROWS_PER_SUSPECT = 12


def log_sum_exp(values: Array) -> float:
    """Return log Σ exp; SciPy's version costs more than the scores that it sums."""
    largest = values.max()
    return float(largest + np.log(np.exp(values - largest).sum()))


def _score(model: SpikeSlab, support: Array, charge: float) -> tuple[float, int]:
    """Return a support's charged log posterior with no background, and its slab."""
    by_slab = model.log_posterior_given(support, 0)
    return log_sum_exp(by_slab) - charge * len(support), int(by_slab.argmax())


def climb(
    model: SpikeSlab, support: Array, charge: float, seen: set[bytes] | None = None
) -> tuple[float, Array]:
    """Add, drop or swap one column at a time while the score rises.

    A climb ends early at a support in `seen`, since the rest of the way is known.
    """
    score, slab = _score(model, support, charge)
    seen = set() if seen is None else seen
    while (key := np.sort(support).tobytes()) not in seen:
        seen.add(key)
        if not len(support):  # no support, so no slab has been learned
            slab = int(model.prior.log_slab.argmax())
        for moved in _moves(model, support, slab, charge):
            new_score, new_slab = _score(model, moved, charge)
            if new_score > score + 1e-6:
                support, score, slab = moved, new_score, new_slab
                break
    return score, support


def _moves(
    model: SpikeSlab, support: Array, slab: int, charge: float
) -> Iterator[Array]:
    """Yield any moves of many levels, and then the best drop, addition and swap."""
    odds = neighbours(model, support, 0, slab)
    # A factor's levels share no rows, so they hardly interact, and can move together.
    many = model.supports.levels > EFFORT.many_levels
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
    if odds.swapping[new := odds.swapping.argmax()] > 0:
        yield np.append(np.delete(support, int(odds.replaced[new])), new)


@compiled
def _drop_all(t: Tableau, path: Array, order: Array) -> None:
    """Drop every member, least t statistic first; note the fit before each drop."""
    for step in range(len(order)):
        size, weakest = len(order) - step, 0
        for i in range(size):
            t.work[i] = t.mean[i] ** 2 / t.variance[i]
            if t.work[i] < t.work[weakest]:
                weakest = i
        path[0, step], path[1, step] = t.numbers[MISFIT], dot(t.mean, t.mean, size)
        path[2, step], order[step] = t.numbers[LOG_DET], t.members[weakest]
        drop(t, weakest)


def eliminate(model: SpikeSlab, candidates: Array, strictness: float = 1.0) -> Array:
    """Drop columns one by one, and return the best of the nested supports.

    `strictness` is the power of the prior.
    """
    data, size = model.data, len(candidates)
    # Least squares, with just enough of a ridge to allow dependent columns.
    stacked = np.zeros((len(data.y) + size, size + 1), order="F")
    stacked[:-size, :size], stacked[:-size, size] = data.X[:, candidates], data.y
    np.fill_diagonal(stacked[-size:], PRIOR.slabs[-1] ** -0.5)
    triangle = lapack.dgeqrf(stacked, 64 * size + 64, overwrite_a=True)[0]
    root, t = np.triu(lapack.dtrtri(triangle[:size, :size])[0]), empty_tableau(0, size)
    t.root[:size, :size], t.variance[:size] = root, np.sum(root**2, axis=1)
    t.members[:size], t.mean[:size] = candidates, root @ triangle[:size, size]
    t.numbers[[SIZE, SLAB, MISFIT]] = size, 1, triangle[size, size] ** 2
    path, order = np.empty((3, size)), np.empty(size, dtype=int)
    _drop_all(t, path, order)
    # The evidence for a wide slab, maximised over its width and over σ².
    rss, power, log_dets = path[0] + model.least_misfit, path[1], path[2]
    k = np.arange(size, 0, -1)
    if model.noise is None:
        misfit = (data.n - k) * np.log(rss / np.maximum(data.n - k, 1))
    else:
        misfit = rss / model.noise + k * (1 - np.log(model.noise))
    evidence = -(misfit + k * np.log((power + model.least_misfit) / k) + log_dets) / 2
    prior = nested_log_priors(model.supports, order, size)
    return order[np.argmax(evidence + strictness * prior) :]


def _mended(model: SpikeSlab, candidates: Array) -> Array:
    """Eliminate leniently, add the columns that then help most, and eliminate again.

    One strict pass would cut a support that lacks a single member down to nothing.
    """
    rough = eliminate(model, candidates, 0.5)
    adding = neighbours(model, rough, 0, _score(model, rough, 0.0)[1]).adding
    best = np.argsort(-adding, kind="stable")[: EFFORT.guessed_columns]
    return eliminate(model, np.union1d(rough, best))


def _dependent(model: SpikeSlab) -> bool:
    """Say whether the columns span less than they could, apart from factors' levels."""
    X = model.data.X[:, model.supports.levels == 1]
    gram = X.T @ X if len(X) > X.shape[1] else X @ X.T
    return bool(X.size and lapack.dpstrf(gram)[2] < len(gram))


def _best_pair(data: Regression) -> Array:
    """Return the two columns that together fit y best."""
    X = data.unit_columns
    cosines, scores = X.T @ X, data.y @ X
    left = np.maximum(1 - cosines**2, 1e-12)  # a copy leaves only rounding
    gains = scores[:, None] ** 2 + (scores - cosines * scores[:, None]) ** 2 / left
    return np.unique(divmod(gains.argmax(), data.p))


def affordable_guesses(model: SpikeSlab) -> int:
    """Return how often a search may try again. With few columns it has no need to."""
    n, p = model.data.n, model.data.p
    return int(EFFORT.guess_work / (n**2 * p)) if p > model.prior.max_size else 0


def local_maxima(
    model: SpikeSlab, guesses: int = EFFORT.guesses
) -> list[tuple[float, Array]]:
    """Return the score and the columns at the end of each climb, the best first."""
    data, empty = model.data, np.empty(0, dtype=int)
    maxima = [(_score(model, empty, 0.0)[0], empty)]
    if not data.p or not data.y.any():
        return maxima
    size, whole = max(3 * data.n // 5, model.prior.max_size), np.arange(data.p)
    proposals: Iterable[tuple[Array, Array]] = [(whole, whole)]
    if data.p > model.prior.max_size:
        guesses = min(guesses, affordable_guesses(model))
        ranked = ((used, order[:size]) for used, order in rankings(model, guesses))
        # While least squares exists, it alone can see columns that only count together.
        proposals = chain(proposals if data.p < data.n - 2 else [], ranked)
    ridge = log_sum_exp(model.log_posterior(empty))
    maxima.append(climb(model, empty, 0.0))
    part, seen = model, set[bytes]()
    for used, candidates in proposals:
        if len(used) < part.data.p:
            part, seen = model.columns(used), set()
        score, support = climb(part, _mended(part, candidates), 0.0, seen)
        maxima.append((score, used[support]))
        if (
            max(s for s, _ in maxima) > ridge + EFFORT.decisive
            and len(candidates) <= size
        ):
            break
    # Dependent columns give one fit in many forms, and no climb leads from a long form
    # to a short one. The best pair is a start from the short end.
    top, best = max(maxima, key=lambda maximum: maximum[0])
    affordable = data.X.size * data.p < EFFORT.guess_work
    if len(best) > 2 and affordable and _dependent(model):
        score, support = climb(model, _best_pair(data), 0.0)
        if score > top + 1e-6:
            maxima.append((score, support))
    return sorted(maxima, key=lambda maximum: -maximum[0])


def pruned(model: SpikeSlab, support: Array) -> Array:
    """Climb with the selector's charge; return the sorted columns, or else none."""
    if model.data.p and model.data.y.any():
        score, support = climb(model, support, PRIOR.charge)
        hurdle = PRIOR.hurdle * np.log1p(model.prior.p)
        if score - hurdle > _score(model, support[:0], 0)[0]:
            return np.sort(support)
    return support[:0]


def search_support(model: SpikeSlab) -> Array:
    """Return the sorted columns that climbing alone finds. There may be none."""
    return pruned(model, local_maxima(model)[0][1])


def stands_out(model: SpikeSlab, support: Array) -> bool:
    """Say whether a support clearly beats noise, and many small effects."""
    ridge = log_sum_exp(model.log_posterior(support[:0]))
    return _score(model, support, 0.0)[0] > ridge + EFFORT.decisive


def with_suspects(model: SpikeSlab, support: Array) -> Array:
    """Add the columns that come closest to joining: a weak effect looks like chance."""
    adding = neighbours(model, support, 0, 0).adding
    count = model.data.n // ROWS_PER_SUSPECT
    return np.union1d(support, np.argsort(-adding, kind="stable")[:count])


def background_log_odds(model: SpikeSlab, support: Array) -> float:
    """Return the log odds of many small effects against this support alone.

    They may stand beside the support, or in its place.
    """
    beside, instead = model.log_posterior(support), model.log_posterior(support[:0])
    if len(beside) == 1:
        return -np.inf
    return log_sum_exp(np.append(beside[1:], instead[1:])) - log_sum_exp(beside[0])


def residual_variance(data: Regression, support: Array) -> float:
    """Return RSS / (n - k) for least squares on a support, above the noise floor."""
    X = data.X[:, support]
    residual = data.y - X @ np.linalg.lstsq(X, data.y)[0]
    estimate = np.vdot(residual, residual).real / (data.n - len(support))
    return max(float(estimate), data.noise_floor)
