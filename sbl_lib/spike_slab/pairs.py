"""Find pairs of columns that only count together, as when they nearly cancel.

A search that adds one column at a time cannot see such a pair. Nor can a chain that
holds one pair move to another that explains the same thing.
"""

import numpy as np

from ..core import Array, batches, compiled
from .evidence import SpikeSlab
from .search import Candidates, best_first, climb, scored

#: Two members may cancel when their correlation is above this in size.
CLOSE = 0.5
#: So many pairs are taken out of the best support, and so many put in.
PAIRS = 3
#: The multiplications for one look at the pairs. Where they do not cover all, each
#: column is tried with its neighbours in the table.
WORK = 1e9


@compiled
def _best_partners(cosines: Array, scores: Array, gains: Array, places: Array) -> None:
    """For each row, find the later column with which it explains the most."""
    for i in range(len(cosines)):
        for j in range(i + 1, cosines.shape[1]):
            r = cosines[i, j]
            extra = (scores[j] - r * scores[i]) ** 2 / (1 + 1e-12 - r**2)
            if scores[i] ** 2 + extra > gains[i]:
                gains[i], places[i] = scores[i] ** 2 + extra, j


def best_pairs(model: SpikeSlab, support: Array) -> list[Array]:
    """List the pairs that best fit what a support leaves of y."""
    X, (rows, p) = model.data.unit_columns, model.data.X.shape
    scores, reach = model.data.residual(support) @ X, int(WORK / (rows * p))
    gains, partners = np.zeros(p), np.zeros(p, int)
    for part in batches(p, min(reach, p) + 1000):
        later = slice(part.start, part.stop + reach)
        cosines = X[:, part].T @ X[:, later]
        _best_partners(cosines, scores[later], gains[part], partners[part])
        partners[part] += part.start
    return [np.array([j, partners[j]]) for j in np.argsort(-gains)[:PAIRS] if gains[j]]


def with_pairs(model: SpikeSlab, candidates: Candidates) -> Candidates:
    """Add the best support with a close pair taken out, a pair put in, or both.

    If one of those is better, climb from it and go on from there.
    """
    if not (model.data.p and model.data.y.any()):
        return candidates
    top, best = candidates[0]
    X = model.data.columns(best).unit_columns
    closeness = np.abs(np.triu(X.T @ X, 1))
    close = np.argwhere(closeness > CLOSE)
    close = close[np.argsort(-closeness[*close.T], kind="stable")[:PAIRS]]
    rests = [best, *(np.delete(best, pair) for pair in close)]
    new = [np.union1d(rest, pair) for rest in rests for pair in best_pairs(model, rest)]
    new = [own for own in new if len(own) <= model.prior.max_size]
    found = best_first([*candidates, *(scored(model, own) for own in rests[1:] + new)])
    if found[0][0] < top + 1e-6:
        return found
    return with_pairs(model, [climb(model, found[0][1]), *found])
