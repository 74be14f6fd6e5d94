"""One chain for Gaussian noise: its state, and the odds that guide it."""

import math

import numpy as np

from ..core import Array
from ..sampler import Draws, Proposal, dispersed_starts, generators
from .evidence import SpikeSlab
from .kernel import EXCHANGES, Problem, advance
from .ridge import Ridge
from .search import Candidates


class GaussianChain:
    """A `Chain` over the support, the background and the slab. Its parameter is log σ².

    It starts at `support`, with the best background and slab for that. The `blocks`
    are those of `dispersed_starts`.
    """

    draws_per_sweep = 4

    def __init__(
        self, model: SpikeSlab, support: Array, blocks: Array, rng: np.random.Generator
    ) -> None:
        self.model, self.rng = model, rng
        # An unknown σ² falls as the background grows, and then no shift is needed.
        shift = np.log2(model.prior.slabs[:, 0]) * (model.noise is not None)
        self.problem = Problem(
            model.design,
            model.data.y,
            np.sqrt(model.weights),
            model.prior.slabs,
            np.round(shift).astype(int),
            model.log_grid,
            model.supports,
            blocks,
            float(model.data.n),
            float(model.noise or 0),
            model.least_misfit,
        )
        grid = model.log_posterior(support)
        h, g = divmod(int(grid.argmax()), grid.shape[1])
        self.state = support.astype(np.int32), h, g

    def inclusion(self) -> Array:
        """See `Chain`."""
        return self.model.neighbours(*self.state).inclusion(self.state[0])

    def _exchanges(self, size: float) -> float:
        """Per draw, try each of the first members twice, and one column in 64."""
        return 16 + 2 * min(size, 64) + min(self.model.data.p / 64, 256)

    def work(self, size: float) -> float:
        """See `Chain`."""
        return self._exchanges(size) * (len(self.problem.y) + 100) * (size + 5)

    def run(self, draws: int, stride: int, proposal: Proposal) -> Draws:
        """See `Chain`."""
        rows, most = len(self.problem.y), self.model.prior.max_size
        record = Draws.blank(draws, most, 1)
        space = Ridge.empty(rows, most), Ridge.empty(rows, most)
        steps = stride * math.ceil(self._exchanges(proposal.size) / EXCHANGES)
        advance(self.problem, self.state, proposal, steps, *space, record, self.rng)
        last, (h, g) = record.supports[-1], record.grid[-1].tolist()
        self.state = last[last >= 0], h, g
        return record


def gaussian_chains(
    model: SpikeSlab, candidates: Candidates, rng: np.random.Generator
) -> list[GaussianChain]:
    """Start chains far apart, from the supports that a search found."""
    starts, blocks = dispersed_starts(candidates, model.supports, rng)
    pairs = zip(starts, generators(rng, len(starts)), strict=True)
    return [GaussianChain(model, support, blocks, own) for support, own in pairs]
