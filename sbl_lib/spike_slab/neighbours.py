"""The odds of every support one addition, drop or swap away from a given one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..core import Array, compiled
from ..sampler import SupportPrior
from .ridge import Ridge, examine, misfit


class Neighbours(NamedTuple):
    """Log posterior odds against the given support, at a fixed slab."""

    adding: Array  # by column; -inf for a member
    dropping: Array  # by member
    swapping: Array  # by column, in place of the member that it replaces best
    replaced: Array  # that member's position in the support

    def inclusion(self, support: Array) -> Array:
        """Return two estimates of each column's inclusion probability.

        The first is P(j in | the rest). In the second, a member shares its place with
        the columns that could replace it.
        """
        chances = expit([self.adding, self.adding])
        if len(support):
            swaps = np.exp(np.minimum(self.swapping, 100))
            replacing = np.bincount(self.replaced, swaps, len(support))
            kept = 1 / (1 + np.exp(np.minimum(self.dropping, 100)) + replacing)
            chances[1] = np.minimum(chances[1] + swaps * kept[self.replaced], 1)
            chances[:, support] = expit(-self.dropping), kept
        return chances


@compiled
def _try_columns(ridge: Ridge, design: Array, slab: float, out: Array) -> float:
    """Add each column in turn, and find the member that is then missed the least.

    `out` gets the fall in the misfit and the pivot; and then the rise in the misfit,
    the variance and the slot of that member. The present misfit is returned.
    """
    for j in range(out.shape[1]):
        pivot, coef = examine(ridge, design, j, slab)
        out[0, j], out[1, j], out[2, j] = coef**2 * pivot, pivot, math.inf
        for i in range(ridge.fixed, ridge.now.count):
            variance = ridge.variance[i] + ridge.loading[i] ** 2 / pivot
            loss = (ridge.mean[i] - coef * ridge.loading[i]) ** 2 / variance
            if loss < out[2, j]:
                out[2, j], out[3, j], out[4, j] = loss, variance, i - ridge.fixed
    return misfit(ridge, ridge.y, ridge.mean)


def neighbours(
    ridge: Ridge,
    design: Array,
    prior: SupportPrior,
    slab: float,
    log_fit: Callable[[Array], Array],
) -> Neighbours:
    """Score all moves. `log_fit` takes the misfit to its part of the log evidence."""
    members = slice(ridge.fixed, ridge.now.count)
    support, variance = ridge.members[members], ridge.variance[members]
    found = np.ones((5, len(prior.owners)))
    now = _try_columns(ridge, design, slab, found)
    gain, pivot, loss, swapped_variance, slots = found
    joining, being = prior.log_odds(support)

    adding = log_fit(now - gain) - np.log(slab * pivot) / 2 + joining
    dropping = log_fit(now + ridge.mean[members] ** 2 / variance)
    dropping -= np.log(variance / slab) / 2 + being[support]
    swapping, replaced = np.full(len(gain), -np.inf), slots.astype(int)
    if len(support):
        swapping = log_fit(now - gain + loss) - np.log(pivot * swapped_variance) / 2
        swapping += being - being[support[replaced]]
    adding[support] = swapping[support] = -np.inf
    fit = log_fit(np.array(now))
    return Neighbours(adding - fit, dropping - fit, swapping - fit, replaced)
