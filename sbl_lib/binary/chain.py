"""One chain for two classes: its state, and the odds that guide it."""

import numpy as np

from ..core import Array
from ..sampler import Draws, Proposal, dispersed_starts, generators
from ..spike_slab import Candidates
from ..spike_slab.neighbours import neighbours
from .kernel import advance, augment
from .laplace import approximate
from .model import PRIOR, Logistic

#: A sweep visits about this many rows. Few rows make steps cheap and the posterior
#: rugged, so they get more steps.
ROWS_PER_SWEEP = 4000


class LogisticChain:
    """A `Chain` over the support, the coefficients and the slab.

    Its parameters are the terms' coefficients. The arguments are as for
    `GaussianChain`, with the first s as `slab`. The coefficients start at their mode.
    """

    def __init__(
        self,
        model: Logistic,
        support: Array,
        slab: float,
        blocks: Array,
        rng: np.random.Generator,
    ) -> None:
        self.model, self.blocks, self.rng = model, blocks, rng
        width, n = model.design.shape
        per_sweep = min(max(ROWS_PER_SWEEP // n, 1), 16)
        self._steps = min(per_sweep, 4)
        self.draws_per_sweep = per_sweep // self._steps
        members = np.append(np.arange(width - model.rank, width), support)
        self.state = members.astype(np.int32), np.zeros(len(members)), slab
        approximate(model, *self.state, model.ridge(len(support)))

    def inclusion(self) -> Array:
        """See `Chain`."""
        model, (members, _, slab) = self.model, self.state
        ridge = model.ridge(len(members))
        augment(model, self.state, ridge, self.rng)
        odds = neighbours(ridge, model.design, model.prior, slab**2, lambda M: -M / 2)
        return odds.inclusion(members[model.rank :])

    def work(self, size: float) -> float:
        """See `Chain`."""
        members = size + self.model.rank + 20
        return self._steps * self.model.design.shape[1] * members**2

    def run(self, draws: int, stride: int, proposal: Proposal) -> Draws:
        """See `Chain`."""
        model, steps = self.model, stride * self._steps
        exchanges = min(20 + int(proposal.size), 2 * len(proposal.weights))
        # A jump's time grows with the square of the support while its chance falls, so
        # large supports get few.
        jumps = steps * min(2 * exchanges / (proposal.size + 3) ** 2, 2.0)
        moves = self.blocks, proposal, (steps, exchanges, jumps)
        ridge = model.ridge(model.prior.most)
        record = Draws.blank(draws, model.prior.most, model.rank)
        self.state = advance(model, self.state, *moves, ridge, record, self.rng)
        return record


def logistic_chains(
    model: Logistic, candidates: Candidates, rng: np.random.Generator
) -> list[LogisticChain]:
    """Start chains far apart, from the supports that a search found."""
    starts, blocks = dispersed_starts(candidates, model.prior, rng)
    # From wide enough for columns that nearly cancel, down to the narrowest.
    slabs = np.geomspace(4 * PRIOR.slab_scale, model.least_slab, len(starts)).tolist()
    each = zip(starts, slabs, generators(rng, len(starts)), strict=True)
    return [LogisticChain(model, start, s, blocks, own) for start, s, own in each]
