"""One chain for Gaussian noise: its state, and the odds that guide it."""

from typing import Self

import numpy as np
from scipy.special import expit

from ..core import Array
from ..sampler import Draws, Tickets, dispersed_starts, generators, joined
from .evidence import SpikeSlab
from .kernel import Problem, advance
from .neighbours import neighbours
from .rivals import rivals
from .search import local_maxima
from .tableau import empty_tableau

STEPS_PER_SWEEP = 4


def _as_problem(model: SpikeSlab, blocks: Array) -> Problem:
    prior = model.prior
    return Problem(
        np.ascontiguousarray(model.data.X.T),
        np.sqrt(model.weights),
        model.weighted_norms,
        prior.slabs,
        # An unknown σ² falls as the background grows, and then no shift is needed.
        np.round(np.log2(prior.slabs[:, 0])).astype(int) * (model.noise is not None),
        model.log_grid,
        model.supports,
        blocks,
        float(model.data.n),
        float(model.noise or 0),
        model.least_misfit,
    )


class GaussianChain:
    """A Markov chain over the support, the background and the slab.

    Its draws watch log σ², and keep the positions of h and g on their grids.

    Parameters
    ----------
    model : SpikeSlab
    support : ndarray of int
        Where to start. The background and the slab start at their best for it.
    blocks : ndarray of int32
        What a jump may flip: rows of columns, padded with -1.
    rng : Generator
    """

    draws_per_sweep = STEPS_PER_SWEEP

    def __init__(
        self, model: SpikeSlab, support: Array, blocks: Array, rng: np.random.Generator
    ) -> None:
        self.model, self.rng, self.problem = model, rng, _as_problem(model, blocks)
        self.shape = len(model.data.y), model.data.p
        grid = model.log_posterior(support)
        h, g = divmod(int(grid.argmax()), grid.shape[1])
        self.state = support.astype(np.int32), h, g

    def restart_from(self, other: Self) -> None:
        """Take another chain's state."""
        self.state = other.state

    def odds(self) -> Array:
        """Return the rows of `Chain.odds`. The hint is `Neighbours.unexplained`."""
        support, odds = self.state[0], neighbours(self.model, *self.state)
        chances = expit([odds.adding, np.maximum(odds.adding, odds.swapping)])
        chances[:, support] = expit(-odds.dropping)
        return np.vstack([chances, odds.unexplained])

    def run(self, draws: int, stride: int, tickets: Tickets) -> Draws:
        """Take some draws, `stride` steps apart."""
        record = Draws.blank(draws, self.model.prior.max_size, 1, 2)
        data, room = self.model.data, self.model.prior.max_size
        t, spare = (empty_tableau(len(data.y), room, self.model.gram) for _ in range(2))
        if len(t.cross):
            t.cross[:] = spare.cross[:] = (self.model.weights * data.y) @ data.X
        start = data.y, *self.state
        advance(self.problem, *start, tickets, stride, t, spare, record, self.rng)
        last, (h, g) = record.supports[-1], record.rest[-1]
        self.state = last[last >= 0], int(h), int(g)
        return joined([record])


def chains_from(
    model: SpikeSlab, found: list[tuple[float, Array]], rng: np.random.Generator
) -> list[GaussianChain]:
    """Start chains far apart, from the scored supports that some search found."""
    supports, blocks = dispersed_starts(found, model.data.p, model.prior.max_size, rng)
    pairs = zip(supports, generators(rng, len(supports)), strict=True)
    return [GaussianChain(model, support, blocks, own) for support, own in pairs]


def gaussian_chains(model: SpikeSlab, rng: np.random.Generator) -> list[GaussianChain]:
    """Search for probable supports, and start chains far apart."""
    return chains_from(model, rivals(model, local_maxima(model)), rng)
