"""The move that adds, drops or swaps one column, for any weighted Gaussian model.

Draw a column or a blank, with the proposal weights w, and add it to the support. That
gives an *augmented support* H, which also holds a blank. Then take one item i out of H,
with a probability proportional to w_i P(H less i | y). This is a Gibbs step for the
pair (support, item), so any weights leave the posterior invariant. It is a small case
of the Hamming ball sampler of Titsias and Yau (2017).

If i has the posterior mean m and the variance σ²v in H, and the slab is g, then

    P(H less i | y) / P(H | y) = √(g/v) exp(-m²/2σ²v) / (i's prior odds).
"""

import math

from numpy.random import Generator

from ..core import Array, compiled_part
from ..sampler import Proposal, SupportPrior, member_odds
from .ridge import Ridge, add, drop, examine


@compiled_part
def position(cumulative: Array, value: float) -> int:
    """Return the first position at which increasing numbers pass a value."""
    low, high = 0, len(cumulative)
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@compiled_part
def exchange(
    ridge: Ridge,
    design: Array,
    prior: SupportPrior,
    proposal: Proposal,
    slab: float,
    noise: float,
    rng: Generator,
) -> None:
    """Make one such move, given g and σ²."""
    drawn = position(proposal.cumulative, rng.random())
    fixed, count, blank = ridge.fixed, ridge.now.count, len(proposal.weights) - 1
    for i in range(fixed, count):
        if ridge.members[i] == drawn:
            return
    pivot, coef = math.inf, 0.0
    if drawn != blank:
        pivot, coef = examine(ridge, design, drawn, slab)
    augmented = ridge.members[fixed : count + (drawn != blank)]
    size, odds, loss = len(augmented), ridge.work[1], ridge.work[2]
    member_odds(prior, augmented, odds)

    # Taking out the blank keeps all of H, and loses nothing.
    least = blank_loss = 0.0 if size <= prior.most else math.inf
    for i in range(size):
        loading = ridge.loading[fixed + i]
        mean = ridge.mean[fixed + i] - coef * loading
        precision = 1 / (ridge.variance[fixed + i] + loading**2 / pivot)
        odds[i] = math.sqrt(slab * precision) / odds[i]
        loss[i] = mean**2 * precision / (2 * noise)
        least = min(least, loss[i])
    total, cumulative = 0.0, odds[:size]
    for i in range(size):
        total += proposal.weights[augmented[i]] * odds[i] * math.exp(least - loss[i])
        cumulative[i] = total
    total += proposal.weights[blank] * math.exp(least - blank_loss)

    out = fixed + position(cumulative, total * rng.random())
    if drawn != blank and out != count:
        add(ridge, pivot, coef)
    if out < count:
        drop(ridge, out)
