"""Choose one support, and say how sure that choice is."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..core import Array
from ..sampler import Run, run_chains
from .chain import chains_from
from .evidence import SpikeSlab
from .neighbours import neighbours
from .schedule import EFFORT
from .search import (
    affordable_guesses,
    background_log_odds,
    climb,
    local_maxima,
    pruned,
    stands_out,
)

#: A list is clear if each variable in it is at least this probable.
SURE = 0.95
#: Clear sparse signals do not reach these log odds for many small effects.
DENSE = 13.0


class Selection(NamedTuple):
    """One support, and the evidence for it."""

    support: Array  # sorted; it may be empty
    probability: Array  # of each variable
    run: Run | None  # of the chains, unless the support is clear
    dense: bool  # whether many small effects explain y far better


def _local_probabilities(model: SpikeSlab, support: Array) -> Array:
    """Return inclusion probabilities, counting only the supports one move away."""
    slab = int(model.log_posterior_given(support, 0).argmax())
    odds = neighbours(model, support, 0, slab)
    replaced = odds.replaced.astype(int)
    swaps = np.exp(np.minimum(odds.swapping, 100))
    by_column = expit(odds.adding)
    if len(support):
        swapped = np.bincount(replaced, swaps, len(support))
        kept = 1 / (1 + np.exp(odds.dropping) + swapped)
        by_column = np.minimum(by_column + swaps * kept[replaced], 1)
        by_column[support] = kept
    owners = model.supports.owners
    probability = np.zeros(owners.max() + 1)
    np.maximum.at(probability, owners, by_column)
    return probability


def selection(model: SpikeSlab, maxima: list[tuple[float, Array]]) -> Selection:
    """Take the best support of a search. Unless it is clear, let chains weigh it.

    A support that lacks several members fits badly, so no climb completes it. A chain
    can, because its background stands in for those that are still missing. What it
    finds counts only if it stands out, so that chance cannot choose among equals.
    """
    support, owners = pruned(model, maxima[0][1]), model.supports.owners
    if len(maxima) == 1:  # there is no column, or nothing to explain
        return Selection(support, np.zeros(len(np.unique(owners))), None, False)
    outstanding = stands_out(model, support)
    walks = affordable_guesses(model) > 0 and not outstanding
    probability, run = _local_probabilities(model, support), None
    if len(support):
        sure = outstanding and probability[owners[support]].min() > SURE
        in_doubt = not sure or background_log_odds(model, support) > DENSE
    else:
        in_doubt = walks  # an empty list claims nothing
    if in_doubt:
        chains = chains_from(model, maxima, np.random.default_rng(0))
        run = run_chains(chains, owners=owners, max_iter=EFFORT.walk)
        probability = run.probability
    if walks:
        ends = [climb(model, chain.state[0].astype(int), 0.0) for chain in chains]
        walked = pruned(model, max(ends, key=lambda end: end[0])[1])
        support = walked if stands_out(model, walked) else support
    wide = model.data.p > model.prior.max_size  # else no column lacks room
    dense = wide and background_log_odds(model, support) > DENSE
    return Selection(support, probability, run, dense)


def selected(model: SpikeSlab) -> Array:
    """Return the sorted columns of the best support found. It may be empty."""
    return selection(model, local_maxima(model)).support
