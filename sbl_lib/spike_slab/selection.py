"""Choose one support, and say how sure that choice is."""

from typing import NamedTuple

import numpy as np

from ..core import Array
from ..sampler import Run, run_chains
from .chain import gaussian_chains
from .evidence import SpikeSlab
from .pairs import best_pairs
from .search import Candidates, background_log_odds, climb, pruned, stands_out

#: A list is clear if each variable in it is at least this probable.
SURE = 0.95
#: Clear sparse signals do not reach these log odds for many small effects.
DENSE = 13.0
#: The most sweeps of the selector's chains.
SWEEPS = 512
#: They look for a better support only if n²p is below this, which bounds the time.
AFFORDABLE = 1e8


class Selection(NamedTuple):
    """One support, and the evidence for it."""

    support: Array  # sorted; it may be empty
    probability: Array  # of each variable
    run: Run | None  # of the chains, unless the support is clear
    dense: bool  # whether many small effects explain y far better


def _local_probabilities(model: SpikeSlab, support: Array) -> Array:
    """Return inclusion probabilities, counting only the supports one move away."""
    slab = int(model.log_posterior_given(support, 0).argmax())
    by_column = model.neighbours(support, 0, slab).inclusion(support)[1]
    owners = model.supports.owners
    probability = np.zeros(owners.max() + 1)
    np.maximum.at(probability, owners, by_column)
    return probability


def selection(model: SpikeSlab, maxima: Candidates) -> Selection:
    """Take the best support of a search. Unless it is clear, let chains weigh it.

    A support that lacks several members fits badly, so no climb completes it. A chain
    can, because its background stands in for those that are still missing. What it
    finds counts only if it stands out, so that chance cannot choose among equals.
    """
    data, owners, (top, best) = model.data, model.supports.owners, maxima[0]
    if len(maxima) == 1:  # there is no column, or nothing to explain
        return Selection(best, np.zeros(len(np.unique(owners))), None, False)
    if len(best) > 2 and model.rank < min(data.X.shape):
        # Dependent columns give one fit in many forms. No climb leads to the shortest.
        score, short = climb(model, best_pairs(model, best[:0])[0])
        best = short if score > top + 1e-6 else best
    support = pruned(model, best)

    wide = data.p > model.prior.max_size  # else no column lacks room
    outstanding = stands_out(model, support)
    searches = wide and data.n**2 * data.p < AFFORDABLE and not outstanding
    probability, run = _local_probabilities(model, support), None
    if len(support):
        sure = outstanding and probability[owners[support]].min() > SURE
        in_doubt = not sure or background_log_odds(model, support) > DENSE
    else:
        in_doubt = searches  # an empty list claims nothing
    if in_doubt:
        chains = gaussian_chains(model, maxima, np.random.default_rng(0))
        run = run_chains(chains, owners, SWEEPS)
        probability = run.probability
    if searches:
        ends = [climb(model, chain.state[0].astype(int)) for chain in chains]
        completed = pruned(model, max(ends, key=lambda end: end[0])[1])
        support = completed if stands_out(model, completed) else support
    dense = wide and background_log_odds(model, support) > DENSE
    return Selection(support, probability, run, dense)
