"""The Markov chain for Gaussian noise: its compiled kernel, and its state.

Its state is (A, h, g): a support, a background and a slab. Scaling the rotated rows by
(I + hXDX')^-½ removes the background, and leaves ridge regression on A. With M its
misfit and V = I + g X_A X_A',

    log p(y, A, h, g) = log p(A, h, g) - (log det(I + hXDX') + log det V + M/σ²)/2.

An unknown σ² integrates out, which turns M/σ² into n log M. It is drawn as M/χ²_n only
for the exchanges, as in George and McCulloch (1997).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..core import Array, compiled, compiled_part
from ..sampler import (
    Draws,
    Proposal,
    SupportPrior,
    dispersed_starts,
    flip,
    generators,
    log_prior,
)
from .evidence import SpikeSlab
from .exchange import exchange
from .ridge import Ridge, factorise, misfit
from .search import Candidates

#: The exchanges between draws of σ², which moves little with one column.
EXCHANGES = 8
#: The chances of a jump, and of a move of h and g, before each draw of σ². Both cost a
#: factorisation, so they halve once the support has `LARGE` members.
JUMP, GRID, LARGE = 0.1, 0.9, 10


class Problem(NamedTuple):
    """A `SpikeSlab` as plain arrays."""

    design: Array  # X, with one row per column
    y: Array
    scales: Array  # (I + hXDX')^-½, one row per background
    slabs: Array  # g, on the grid of (h, g)
    slab_shift: Array  # by background: grid steps of g that keep σ²g about the same
    log_grid: Array  # the log prior on that grid, with the background's determinant
    prior: SupportPrior
    blocks: Array  # the columns that a jump flips, one row each, padded with -1
    n: float
    noise: float  # σ², or 0 if it is unknown
    least_misfit: float


@compiled_part
def _move_to(ridge: Ridge, problem: Problem, support: Array, h: int, g: int) -> None:
    for i in range(len(ridge.y)):
        ridge.scale[i] = problem.scales[h, i]
        ridge.y[i] = problem.scales[h, i] * problem.y[i]
    factorise(ridge, problem.design, support, problem.slabs[h, g])


@compiled_part
def _log_posterior(ridge: Ridge, problem: Problem, h: int, g: int) -> float:
    M = misfit(ridge, ridge.y, ridge.mean) + problem.least_misfit
    fit = M / problem.noise if problem.noise else problem.n * math.log(M)
    prior = log_prior(problem.prior, ridge.members[: ridge.now.count])
    return problem.log_grid[h, g] + prior - (ridge.now.log_det + fit) / 2


@compiled_part
def _draw_noise(ridge: Ridge, problem: Problem, rng: Generator) -> float:
    if problem.noise:
        return problem.noise
    M = misfit(ridge, ridge.y, ridge.mean) + problem.least_misfit
    return M / (2 * rng.standard_gamma(problem.n / 2))


@compiled_part
def _propose_grid(
    problem: Problem, h: int, g: int, size: int, rng: Generator
) -> tuple[int, int]:
    """Propose a nearby slab, and a nearby or any background. This is symmetric."""
    count = len(problem.scales)
    choices = count if rng.random() < 0.1 else 3
    new_h = (h + int(choices * rng.random()) - 1) % count
    carried = g + problem.slab_shift[h] - problem.slab_shift[new_h]
    # Each member tells something of the slab, so more members call for shorter steps.
    spread = 0.6 + 2 / math.sqrt(size + 1)
    return new_h, carried + round(spread * rng.standard_normal())


@compiled
def advance(
    problem: Problem,
    state: tuple[Array, int, int],
    proposal: Proposal,
    steps: int,
    ridge: Ridge,
    spare: Ridge,
    record: Draws,
    rng: Generator,
) -> None:
    """Run a chain from a state, and fill `record` with a draw every `steps` steps.

    A step may try a Metropolis move, and then makes some exchanges. Columns that only
    count together cannot enter one at a time, so a *jump* flips a whole block of them.
    """
    support, h, g = state
    blocks, prior = problem.blocks, problem.prior
    _move_to(ridge, problem, support, h, g)
    for row in range(len(record.supports)):
        for _ in range(steps):
            chance = rng.random() * (1 + proposal.size / LARGE)
            new, new_h, new_g = ridge.members[: ridge.now.count], h, g
            if chance < JUMP and len(blocks):
                block = blocks[int(len(blocks) * rng.random())]
                new = spare.members[: flip(new, block, spare.members)]
            else:
                new_h, new_g = _propose_grid(problem, h, g, len(new), rng)
            possible = len(new) <= prior.most and 0 <= new_g < problem.slabs.shape[1]
            if chance < JUMP + GRID and possible:
                _move_to(spare, problem, new, new_h, new_g)
                rise = _log_posterior(spare, problem, new_h, new_g)
                if math.log(rng.random()) < rise - _log_posterior(ridge, problem, h, g):
                    ridge, spare, h, g = spare, ridge, new_h, new_g

            slab, noise = problem.slabs[h, g], _draw_noise(ridge, problem, rng)
            for _ in range(EXCHANGES):
                exchange(ridge, problem.design, prior, proposal, slab, noise, rng)

        noise = _draw_noise(ridge, problem, rng)
        for i in range(ridge.now.count):
            record.supports[row, i] = ridge.members[i]
            record.means[row, i] = ridge.mean[i]
            record.variances[row, i] = noise * ridge.variance[i]
        record.grid[row, 0], record.grid[row, 1] = h, g
        record.parameters[row, 0] = math.log(noise)
        record.log_posterior[row] = _log_posterior(ridge, problem, h, g)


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
