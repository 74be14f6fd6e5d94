"""The Markov chain for two classes: its compiled kernel, and its state.

Given a weight ω_i ~ PG(1, η_i) for each row, the likelihood is that of a Gaussian
response 1/(2ω_i) with the precision ω_i (Polson, Scott and Windle, 2013). So a step
draws weights, makes the Gaussian model's exchanges, and then draws the coefficients.
"""

import math

import numpy as np
from numpy.random import Generator

from ..core import Array, compiled, compiled_part
from ..sampler import Draws, Proposal, dispersed_starts, generators
from ..spike_slab import Candidates
from ..spike_slab.exchange import exchange
from ..spike_slab.neighbours import neighbours
from ..spike_slab.ridge import Ridge, dot, draw, factorise
from .laplace import approximate, jump
from .model import PRIOR, Logistic, log_likelihood, log_slab, set_margins
from .polya_gamma import draw_weights

#: A sweep visits about this many rows. Few rows make steps cheap and the posterior
#: rugged, so they get more steps.
ROWS_PER_SWEEP = 4000


@compiled
def augment(
    model: Logistic, state: tuple[Array, Array, float], ridge: Ridge, rng: Generator
) -> None:
    """Draw the weights, and leave the Gaussian model that they give in `ridge`."""
    members, coef, slab = state
    set_margins(model, members, coef, ridge.y)
    draw_weights(ridge.y, ridge.scale, rng)
    for i in range(len(ridge.y)):
        ridge.scale[i] = math.sqrt(ridge.scale[i])
        ridge.y[i] = 0.5 / ridge.scale[i]
    factorise(ridge, model.design, members, slab * slab)


@compiled_part
def _log_ratio(coef: Array, sd: float, factor: float) -> float:
    """Return the prior ratio and the Jacobian for multiplying some coefficients."""
    squares = dot(coef, coef, len(coef))
    return len(coef) * math.log(factor) - (factor**2 - 1) * squares / (2 * sd**2)


@compiled_part
def _move_scale(
    margins: Array, coef: Array, slab: float, model: Logistic, rng: Generator
) -> float:
    """Stretch the predictor together with s, then move s alone; return the new s.

    The weights remember how large the margins were, so a stretch does without them.
    """
    terms, stretch = model.rank, 1.0
    current = log_likelihood(margins, 1.0)
    for _ in range(2):
        factor = math.exp(rng.standard_normal() * 1.5 / math.sqrt(8 - current))
        rise = log_slab(slab * factor, model) - log_slab(slab, model)
        rise += _log_ratio(coef[:terms], PRIOR.term_sd / stretch, factor)
        proposed = log_likelihood(margins, stretch * factor)
        if rise + proposed - current > math.log(rng.random()):
            slab, stretch, current = slab * factor, stretch * factor, proposed
    for a in range(len(coef)):
        coef[a] *= stretch
    for _ in range(3):
        factor = math.exp(rng.standard_normal() * 1.5 / (len(coef) - terms + 1) ** 0.5)
        rise = log_slab(slab * factor, model) - log_slab(slab, model)
        if rise + _log_ratio(coef[terms:], slab, 1 / factor) > math.log(rng.random()):
            slab *= factor
    return slab


@compiled
def advance(
    model: Logistic,
    state: tuple[Array, Array, float],
    blocks: Array,
    proposal: Proposal,
    pace: tuple[int, int, float],
    ridge: Ridge,
    record: Draws,
    rng: Generator,
) -> tuple[Array, Array, float]:
    """Run a chain from a state (members, coefficients, s), and fill `record`.

    `pace` holds the steps per draw, the exchanges per step, and the mean number of
    jumps per draw. Only they measure the log posterior, so other draws repeat the last.
    """
    steps, exchanges, jumps = pace
    # A batch costs one jump more than it holds, so none is smaller than two.
    gap, log_posterior = math.ceil(2 / jumps), 0.0
    for row in range(len(record.supports)):
        for _ in range(steps):
            slab = state[2]
            augment(model, state, ridge, rng)
            for _ in range(exchanges):
                exchange(ridge, model.design, model.prior, proposal, slab**2, 1.0, rng)
            members = ridge.members[: ridge.now.count].copy()
            coef = np.empty(len(members))
            draw(ridge, coef, rng)
            set_margins(model, members, coef, ridge.y)
            state = members, coef, _move_scale(ridge.y, coef, slab, model, rng)
        if row % gap == 0:
            count = int(gap * jumps)
            state, log_posterior = jump(model, state, blocks, count, ridge, rng)

        members, coef, _ = state
        record.log_posterior[row] = log_posterior
        for a in range(model.rank):
            record.parameters[row, a] = coef[a]
        for a in range(len(members) - model.rank):
            record.supports[row, a] = members[model.rank + a]
            record.means[row, a] = coef[model.rank + a]
    return state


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
    # Flipping no column still draws the coefficients afresh.
    blocks = np.pad(blocks, [(0, 1), (0, 1)], constant_values=-1)
    # From wide enough for columns that nearly cancel, down to the narrowest.
    slabs = np.geomspace(4 * PRIOR.slab_scale, model.least_slab, len(starts)).tolist()
    each = zip(starts, slabs, generators(rng, len(starts)), strict=True)
    return [LogisticChain(model, start, s, blocks, own) for start, s, own in each]
