"""Supports that explain the data in different ways, for the chains to start from."""

from collections.abc import Iterator

import numpy as np

from ..core import Array, batches
from ..sampler import SCHEDULE
from .evidence import SpikeSlab
from .schedule import EFFORT
from .search import climb, eliminate, log_sum_exp, pruned


def _without_pairs(model: SpikeSlab, best: Array) -> list[Array]:
    """List the support less each of its most correlated pairs."""
    X = model.data.columns(best).unit_columns
    closeness = np.abs(np.triu(X.T @ X, 1))
    order = np.argsort(-closeness, axis=None, kind="stable")[: EFFORT.pairs]
    pairs = [divmod(k, len(best)) for k in order if closeness.flat[k] > EFFORT.close]
    return [np.delete(best, pair) for pair in pairs]


def _with_pair(model: SpikeSlab, best: Array, barred: Array) -> list[Array]:
    """List the support with the close pair whose difference best fits its residual.

    Such a pair is invisible to a search that adds one column at a time. Where there are
    too many pairs to try, each column is tried with its neighbours in the table.
    The `barred` columns are not tried.
    """
    X, y, (rows, p) = model.data.unit_columns, model.data.y, model.data.X.shape
    if p < 2 or len(best) + 2 > model.prior.max_size:
        return []
    basis = np.linalg.qr(X[:, best])[0]
    scores, single = (y - basis @ (y @ basis)) @ X, X.astype("f4")
    single[:, barred] = 0
    reach, found = int(EFFORT.pair_work / (rows * p)), [(0.0, 0, 0)]
    for part in batches(p, min(reach, p) + 1000):
        cosines = single[:, part].T @ single[:, part.start : part.stop + reach]
        first, second = np.nonzero(np.abs(cosines) > EFFORT.close)
        r, first, second = (
            cosines[first, second],
            first + part.start,
            second + part.start,
        )
        # What the second adds to the first. Single precision cannot see closer pairs.
        gains = (scores[second] - r * scores[first]) ** 2 / (1 + 1e-5 - r**2)
        gains += scores[first] ** 2
        if len(gains):
            found.append((gains.max(), first[k := gains.argmax()], second[k]))
    gain, *pair = max(found)
    return [np.union1d(best, pair)] if gain else []


def _height(model: SpikeSlab, support: Array) -> float:
    return log_sum_exp(model.log_posterior_given(support, 0))


def _cancels(model: SpikeSlab, rest: Array, pair: Array) -> bool:
    """Say whether two columns do most of their work only when together."""
    basis = np.linalg.qr(model.data.X[:, rest])[0]
    left = model.data.X[:, pair] - basis @ (basis.T @ model.data.X[:, pair])
    alone = (model.data.y @ left) ** 2 / (np.sum(left**2, axis=0) + 1e-300)
    together = np.sum((model.data.y @ np.linalg.qr(left)[0]) ** 2)
    return bool(together > 2 * alone.sum())


def _stand_ins(
    model: SpikeSlab, top: float, best: Array, rest: Array
) -> Iterator[tuple[float, Array]]:
    """Yield supports in which other columns do the work of a pair that cancels.

    `rest` is the best support less that pair. A chain that holds the pair never meets
    them, since it would have to find two new columns at once.
    """
    barred = np.setdiff1d(best, rest)
    if not _cancels(model, rest, barred):
        return
    for _ in range(EFFORT.pairs):
        free = np.setdiff1d(np.arange(model.data.p), barred)
        starts = _with_pair(model, rest, barred)
        if 0 < len(free) < model.data.n - 2:  # least squares sees larger groups too
            starts.append(eliminate(model, free))
        part = model.columns(free)
        ends = [climb(part, np.searchsorted(free, start), 0.0) for start in starts]
        ends = [(s, free[end]) for s, end in ends if s > top - SCHEDULE.hopeless]
        yield from ends
        new = [np.setdiff1d(end, rest) for _, end in ends]
        if not any(map(len, new)):
            return
        barred = np.concatenate([barred, *new])


def rivals(
    model: SpikeSlab, maxima: list[tuple[float, Array]]
) -> list[tuple[float, Array]]:
    """Add to a search's maxima other probable supports, each after its score."""
    found, nothing = list(maxima), np.arange(0)
    while model.data.y.any() and (starts := _with_pair(model, found[0][1], nothing)):
        found.append(climb(model, starts[0], 0.0))
        if found[-1][0] < found[0][0] + 1e-6:
            break
        found.insert(0, found.pop())
    (top, best), rests = found[0], _without_pairs(model, found[0][1])
    found += [(_height(model, own), own) for own in (pruned(model, best), *rests)]
    return found + [own for rest in rests for own in _stand_ins(model, top, best, rest)]
