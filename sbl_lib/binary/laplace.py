"""The Laplace jump: a move to another support that draws all its coefficients afresh.

Pólya-Gamma weights remember the margins that they were drawn with, so they resist any
large change, and most of all when the classes are nearly separated. This move does
without them, so that chains can trade one pair of columns for another. It flips a block
of columns, and proposes coefficients from q, Laplace's approximation there. Metropolis
then compares posterior/q in the two states, as in Green's (1995) reversible jump.
"""

import math

import numpy as np
from numpy.random import Generator

from ..core import Array, compiled
from ..sampler import flip, log_prior
from ..spike_slab.ridge import Ridge, draw, factorise, misfit
from .model import PRIOR, Logistic, log_likelihood, log_slab, set_margins

#: Newton's method stops within a hundredth of an sd, so its start hardly matters.
SETTLED = 1e-4


@compiled
def _log_fit(
    model: Logistic, members: Array, coef: Array, slab: float, margins: Array
) -> float:
    """Set the margins, and return the log-likelihood less the prior's penalty."""
    set_margins(model, members, coef, margins)
    total = log_likelihood(margins, 1.0)
    for a in range(len(members)):
        total -= (coef[a] / (PRIOR.term_sd if a < model.rank else slab)) ** 2 / 2
    return total


@compiled
def _distance(ridge: Ridge, coef: Array) -> float:
    """Return the squared distance of coefficients from the mean, in posterior sds."""
    for a in range(len(coef)):
        ridge.work[2, a] = coef[a] - ridge.mean[a]
    return misfit(ridge, np.zeros(len(ridge.y)), ridge.work[2])


@compiled
def approximate(
    model: Logistic, members: Array, coef: Array, slab: float, ridge: Ridge
) -> float:
    """Take `coef` to the mode by Newton's method, and return `_log_fit` there.

    Each step is a ridge regression with the weights w = π(1 - π) and the working
    response η + (1 - π)/w. The last is left in `ridge`, and is the approximation q.
    """
    margins = np.empty(len(ridge.y))
    value = _log_fit(model, members, coef, slab, margins)
    for _ in range(100):
        for i in range(len(margins)):
            root_odds = math.exp(-min(max(margins[i], -500.0), 500.0) / 2)
            ridge.scale[i] = 1 / (root_odds + 1 / root_odds)
            ridge.y[i] = ridge.scale[i] * margins[i] + root_odds
        factorise(ridge, model.design, members, slab * slab)
        if not _distance(ridge, coef) > SETTLED:
            break
        before, length = value, 1.0
        for _ in range(20):  # a long step can overshoot
            for a in range(len(coef)):
                coef[a] = ridge.mean[a] + (1 - length) * ridge.work[2, a]
            value = _log_fit(model, members, coef, slab, margins)
            if value >= before:
                break
            length /= 2
    return value


@compiled
def jump(
    model: Logistic,
    state: tuple[Array, Array, float],
    blocks: Array,
    count: int,
    ridge: Ridge,
    rng: Generator,
) -> tuple[tuple[Array, Array, float], float]:
    """Try some jumps; return the state, and its log posterior by Laplace's method."""
    members, coef, slab = state
    terms, margins, mode = model.rank, np.empty(len(ridge.y)), coef.copy()
    log_posterior = log_ratio = 0.0
    new, drawn, new_slab = members, coef, slab
    for attempt in range(count + 1):  # the first only weighs the present state
        if attempt:
            new = np.empty(len(members) + blocks.shape[1] + 1, np.int32)
            flip(members[:terms], members[:0], new)
            block = blocks[int(len(blocks) * rng.random())]
            size = flip(members[terms:], block, new[terms:])
            new, drawn = new[: terms + size], np.empty(terms + size)
            new_slab = slab * math.exp(0.3 * rng.standard_normal())
        prior = log_prior(model.prior, new[terms:]) + log_slab(new_slab, model)
        if prior == -math.inf:
            continue
        new_mode = np.zeros(len(new))
        for a in range(len(new)):  # start from the present mode
            for b in range(len(members)):
                new_mode[a] += mode[b] * (new[a] == members[b])
        peak = approximate(model, new, new_mode, new_slab, ridge)
        if attempt:
            draw(ridge, drawn, rng)
        common = prior - ridge.now.log_det / 2
        new_ratio = common + _distance(ridge, drawn) / 2
        new_ratio += _log_fit(model, new, drawn, new_slab, margins)
        if not attempt or new_ratio - log_ratio > math.log(rng.random()):
            members, coef, slab, mode = new, drawn, new_slab, new_mode
            log_posterior, log_ratio = common + peak, new_ratio
    return (members, coef, slab), log_posterior
