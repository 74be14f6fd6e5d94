"""The *leap*: a move to another support that draws all its coefficients afresh.

Pólya-Gamma weights remember the margins that they were drawn with, so they resist any
large change, and most of all when the classes are nearly separated. A leap does without
them. It proposes coefficients from Laplace's approximation on the new support, and the
Metropolis rule corrects for that approximation.
"""

import math

import numpy as np
from numpy.random import Generator

from ..core import Array, compiled, compiled_part, decay, dot, flip, shift
from ..sampler import Tickets, log_prior
from .model import PRIOR, Logistic, log_likelihood, log_slab, place_of, set_margins
from .table import draw_coefficients, sweep

#: Newton's method stops within a hundredth of an sd, so its start hardly matters.
SETTLED = 1e-4
#: With more terms than this, their products are left to BLAS, which reuses the cache.
MANY_TERMS = 100


@compiled_part
def _log_joint(
    model: Logistic, members: Array, slab: float, coef: Array, margins: Array
) -> float:
    """Set the margins, and return the log posterior without its powers of 2π."""
    set_margins(model, members, coef, margins)
    terms, size = model.rank, len(members)
    squares = dot(coef, coef, terms) / PRIOR.term_sd**2
    squares += dot(coef[terms:], coef[terms:], size) / slab**2
    prior = (
        log_prior(model.prior, members) + log_slab(slab, model) - size * math.log(slab)
    )
    return log_likelihood(margins, 1.0) - squares / 2 + prior


@compiled
def _terms_block(model: Logistic, weights: Array) -> Array:
    """Return the terms' weighted inner products if they are many, or else none."""
    if model.rank <= MANY_TERMS:
        return np.empty((0, 0))
    rows = np.empty((model.rank, len(weights)))
    for a in range(model.rank):
        for i in range(len(weights)):
            rows[a, i] = math.sqrt(weights[i]) * model.design[a, i]
    return np.dot(rows, rows.T)


@compiled
def _climb(
    model: Logistic,
    members: Array,
    slab: float,
    coef: Array,
    table: Array,
    rows: Array,
    work: Array,
) -> tuple[float, float]:
    """Take `coef` to the mode; return the log evidence, and log det of the precision.

    `table` is left swept, and `rows` holds the margins and then the weights.
    """
    count, n = len(coef), rows.shape[1]
    margins, weights, slopes, weighted = rows[0], rows[1], rows[2], rows[3]
    value, gain, log_det = _log_joint(model, members, slab, coef, margins), 0.0, 0.0
    for _ in range(100):
        for i in range(n):
            odds = decay(abs(margins[i]))
            weights[i] = odds / (1 + odds) ** 2
            slopes[i] = (odds if margins[i] > 0 else 1.0) / (1 + odds)
        block = _terms_block(model, weights)
        for a in range(count):
            column = model.design[place_of(model, members, a)]
            for i in range(n):
                weighted[i] = weights[i] * column[i]
            for b in range(a + 1):
                other = model.design[place_of(model, members, b)]
                table[a, b] = block[a, b] if a < len(block) else dot(weighted, other, n)
                table[b, a] = table[a, b]
            precision = 1 / (PRIOR.term_sd if a < model.rank else slab) ** 2
            table[a, a] += precision
            table[a, count] = dot(slopes, column, n) - precision * coef[a]
            table[count, a] = table[a, count]
        table[count, count] = log_det = 0.0
        for a in range(count):
            log_det += math.log(table[a, a])
            sweep(table, a, 1.0, work)
        gain, length = -table[count, count], 1.0
        shift(coef, 1.0, table[count], count)
        if not gain > SETTLED:
            break
        before, value = value, _log_joint(model, members, slab, coef, margins)
        while value < before and length > 1e-6:  # a long step can overshoot
            length /= 2
            shift(coef, -length, table[count], count)
            value = _log_joint(model, members, slab, coef, margins)
    return value + (gain - log_det) / 2, log_det


def mode_of(model: Logistic, members: Array, slab: float) -> Array:
    """Return the most probable coefficients of the terms and of some columns."""
    n, size = model.design.shape[1], model.rank + len(members)
    coef, table = np.zeros(size), np.empty((size + 1, size + 1))
    _climb(model, members, slab, coef, table, np.empty((4, n)), np.empty(size + 1))
    return coef


@compiled_part
def _distance(
    model: Logistic, members: Array, slab: float, gap: Array, rows: Array
) -> float:
    """Return the squared length of a gap from the mode, in posterior sds."""
    set_margins(model, members, gap, rows[0])
    terms, total = model.rank, 0.0
    for i in range(rows.shape[1]):
        total += rows[1, i] * rows[0, i] ** 2
    total += dot(gap, gap, terms) / PRIOR.term_sd**2
    return total + dot(gap[terms:], gap[terms:], len(members)) / slab**2


@compiled_part
def _propose(
    members: Array, blocks: Array, tickets: Tickets, out: Array, rng: Generator
) -> tuple[int, float]:
    """Write a new support; return its size, and the odds of the way back, or 0."""
    size, p, kind = len(members), len(tickets.counts) - 1, int(4 * rng.random())
    if kind == 0 and len(blocks):
        return flip(members, blocks[int(len(blocks) * rng.random())], out), 1.0
    adds, drops = kind != 1, kind != 2  # the others swap
    total, odds = len(tickets.urn) - tickets.counts[p], 1.0
    if not p or (drops and not size):
        return size, 0.0
    flip(members, members[:0], out)
    if adds:
        new = tickets.urn[int(total * rng.random())]
        for column in members:
            odds *= column != new
        out[size], odds = new, odds * total / tickets.counts[new] / (size + 1 - drops)
    if drops:
        slot = int(size * rng.random())
        odds *= tickets.counts[members[slot]] / total * size
        out[slot] = out[size - 1 + adds]
    return size + adds - drops, odds


@compiled
def leap(
    model: Logistic,
    members: Array,
    coef: Array,
    slab: float,
    blocks: Array,
    tickets: Tickets,
    count: int,
    rng: Generator,
) -> tuple[Array, Array, float, float]:
    """Try some leaps; return the state, and its log evidence by Laplace's method."""
    terms = model.rank
    rows, mode = np.empty((4, model.design.shape[1])), coef.copy()
    work, height, merit = np.empty(terms + model.prior.most + 2), 0.0, 0.0
    new, new_slab, odds = members, slab, 1.0
    for attempt in range(count + 1):  # the first only weighs the present state
        if attempt:
            new = np.empty(len(members) + blocks.shape[1] + 1, np.int32)
            size, odds = _propose(members, blocks, tickets, new, rng)
            new, new_slab = new[:size], slab * math.exp(0.3 * rng.standard_normal())
            if (
                not odds
                or size > model.prior.most
                or log_slab(new_slab, model) < -1e300
            ):
                continue
        size = terms + len(new)
        new_mode, table = np.zeros(size), np.empty((size + 1, size + 1))
        for a in range(size):  # start from the present mode
            for b in range(len(mode)):
                shared = min(a, b) >= terms and new[a - terms] == members[b - terms]
                if shared or a == b < terms:
                    new_mode[a] = mode[b]
        evidence, log_det = _climb(model, new, new_slab, new_mode, table, rows, work)
        drawn = coef
        if attempt:
            drawn = np.empty(size)
            for a in range(size):
                table[a, size] = new_mode[a]
            draw_coefficients(table, np.arange(size), drawn, rng)
        for a in range(size):
            work[a] = drawn[a] - new_mode[a]
        # The log of the posterior over the proposal.
        new_merit = (_distance(model, new, new_slab, work, rows) - log_det) / 2
        new_merit += _log_joint(model, new, new_slab, drawn, rows[0])
        if not attempt or new_merit - merit > math.log(rng.random() / odds):
            members, coef, slab, mode = new, drawn, new_slab, new_mode
            height, merit = evidence, new_merit
    return members, coef, slab, height
