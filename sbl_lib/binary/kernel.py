"""The Markov chain for two classes, compiled.

Given a weight ω_i ~ PG(1, η_i) for each row, the likelihood is that of a Gaussian
response 1/(2ω_i) with the precision ω_i (Polson, Scott and Windle, 2013). So a step
draws weights, makes the Gaussian model's exchanges, and then draws the coefficients.
"""

import math

import numpy as np
from numpy.random import Generator

from ..core import Array, compiled, compiled_part
from ..sampler import Draws, Proposal
from ..spike_slab.exchange import exchange
from ..spike_slab.ridge import Ridge, dot, draw, factorise
from .laplace import jump
from .model import PRIOR, Logistic, log_likelihood, log_slab, set_margins
from .polya_gamma import draw_weights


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
            state, log_posterior = jump(
                model, state, blocks, proposal, count, ridge, rng
            )

        members, coef, _ = state
        record.log_posterior[row] = log_posterior
        for a in range(model.rank):
            record.parameters[row, a] = coef[a]
        for a in range(len(members) - model.rank):
            record.supports[row, a] = members[model.rank + a]
            record.means[row, a] = coef[model.rank + a]
    return state
