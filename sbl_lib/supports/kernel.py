"""The Markov chain's moves, compiled: arrays in, arrays out.

The main move on the support is an *exchange*. Draw a ticket, which names a column or
is blank, and put it in a hand with the members and a blank. Then give one item back,
chosen in proportion to its number of tickets times the probability of the support
that it leaves. That is a Gibbs step for the pair (support, ticket), so any numbers of
tickets leave the posterior invariant. It adds, drops or swaps a column.

A column has some tickets for having been useful before, and more while it lines up
with the residual. Those are drawn by *scouting*: pick any column, and go on with a
chance that one inner product decides. So the numbers of tickets depend on the support,
and each item in the hand counts those that it would have once given back.

Columns that only count together cannot enter one at a time. So now and then a *jump*
proposes to flip a whole block of columns, from a list that is fixed in advance.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from ..core import Array, compiled, compiled_part, decay, flip
from ..sampler import Draws, SupportPrior, Tickets, log_prior, member_odds
from .schedule import EFFORT
from .tableau import (
    LOG_DET,
    MISFIT,
    SIZE,
    SLAB,
    Q,
    S,
    Tableau,
    add,
    along,
    drop,
    examine,
    rebuild,
    refresh_residual,
)


class Problem(NamedTuple):
    """A `SpikeSlab` as plain arrays."""

    columns: Array  # X, with one row per column
    scales: Array  # (I + hXX')^-½, one row per background
    norms: Array  # x_j'(I + hXX')⁻¹x_j, likewise
    slabs: Array  # g, on the grid of (h, g)
    slab_shift: Array  # by background: grid steps of g that keep σ²g about the same
    log_grid: Array  # the log prior on that grid, with the background's determinant
    prior: SupportPrior
    blocks: Array  # the columns that a jump flips, one row each, padded with -1
    n: float
    noise: float  # σ², or 0 if it is unknown
    least_misfit: float


@compiled_part
def _shortfall(Q: float, S: float, noise: float) -> float:
    """Return minus the log of the chance that a column with this Q and S goes on."""
    return max(EFFORT.sure - Q**2 / (2 * noise * S + 1e-300), 0.0)


@compiled_part
def _exchange(
    t: Tableau,
    problem: Problem,
    tickets: Tickets,
    h: int,
    drawn: int,
    noise: float,
    rng: Generator,
) -> None:
    size, blank = int(t.numbers[SIZE]), len(problem.columns)
    for i in range(size):
        if t.members[i] == drawn:
            return
    # Each member that could leave has a factor, a loss (the misfit without it, less
    # that of the whole hand), and the Q that it would then have.
    loss, factor, own_Q = t.work, t.factor, t.overlap
    norms, left = problem.norms[h], tickets.hints[0]  # their product is a guess at S
    scouted = EFFORT.scouts * len(tickets.urn) / blank
    staying = tickets.counts[drawn]
    t.members[size] = drawn
    member_odds(problem.prior, t.members[: size + (drawn != blank)], t.odds)
    if drawn == blank:
        common = t.numbers[SLAB] ** 0.5
        for i in range(size):
            own_Q[i] = t.mean[i] / t.variance[i]
            loss[i], factor[i] = own_Q[i] * t.mean[i], common / math.sqrt(t.variance[i])
        gain = adding = 0.0
    else:
        examine(t, problem.columns, drawn)
        pivot = t.numbers[S] + 1 / t.numbers[SLAB]
        coef = t.numbers[Q] / pivot
        for i in range(size):
            shrink = 1 / (pivot * t.variance[i] + t.loading[i] ** 2)
            mean = t.mean[i] - coef * t.loading[i]
            own_Q[i] = mean * pivot * shrink
            loss[i], factor[i] = own_Q[i] * mean, math.sqrt(shrink)
        gain = coef * t.numbers[Q]
        adding = (size < problem.prior.most) / math.sqrt(pivot * t.numbers[SLAB])
        staying += scouted * decay(
            _shortfall(t.numbers[Q], norms[drawn] * left[drawn], noise)
        )
        staying /= t.odds[size]
    least = 0.0 if adding else gain
    for i in range(size):
        least = min(least, loss[i])
        own_Q[i] = _shortfall(own_Q[i], norms[t.members[i]] * left[t.members[i]], noise)
    for i in range(size):
        factor[i] *= decay((loss[i] - least) / (2 * noise))
        own_Q[i] = scouted * decay(own_Q[i])
    total = 0.0
    for i in range(size):
        factor[i] /= t.odds[i]
        total += (tickets.counts[t.members[i]] + own_Q[i]) * factor[i]
        factor[i] = total
    adding *= tickets.counts[blank]
    staying *= decay((gain - least) / (2 * noise))
    pick = rng.random() * (total + adding + staying)
    if pick < total + adding:
        out = 0
        while out < size and factor[out] <= pick:
            out += 1
        if drawn != blank:
            add(t, drawn)
        if out < size:
            drop(t, out)
        refresh_residual(t)


@compiled_part
def _exchanges(
    t: Tableau, problem: Problem, tickets: Tickets, h: int, noise: float, rng: Generator
) -> None:
    """Draw a fixed number of tickets, from the urn or by scouting."""
    p, norms, left = len(problem.columns), problem.norms[h], tickets.hints[0]
    for _ in range(EFFORT.per_noise * (1 + EFFORT.scouts) if p else 0):
        where = (1 + EFFORT.scouts) * rng.random()
        if where < 1:
            drawn = tickets.urn[int(where * len(tickets.urn))]
        else:
            where = (where - 1) / EFFORT.scouts * p
            drawn = min(int(where), p - 1)
            score, chance = along(t, problem.columns, drawn), where - drawn
            x = _shortfall(score, norms[drawn] * left[drawn], noise)
            # The start of the series for exp(x) settles most cases.
            series = 1 + x * (1 + x / 2 * (1 + x / 3))
            if chance * series > 1 or chance > math.exp(-x):
                continue
        _exchange(t, problem, tickets, h, drawn, noise, rng)


@compiled_part
def _log_posterior(t: Tableau, problem: Problem, h: int, g: int) -> float:
    """Return log p(y, support, h, g), with an unknown σ² integrated out."""
    if problem.noise:
        fit = t.numbers[MISFIT] / problem.noise
    else:
        fit = problem.n * math.log(t.numbers[MISFIT] + problem.least_misfit)
    prior = log_prior(problem.prior, t.members[: int(t.numbers[SIZE])])
    return problem.log_grid[h, g] + prior - (fit + t.numbers[LOG_DET]) / 2


@compiled_part
def _propose_grid(
    problem: Problem, h: int, g: int, size: float, rng: Generator
) -> tuple[int, int]:
    """Propose a nearby slab, and a nearby or any background. This is symmetric."""
    count = len(problem.scales)
    step = int(count * rng.random() if rng.random() < 0.1 else 3 * rng.random()) - 1
    new_h = (h + step) % count
    carried = g + problem.slab_shift[h] - problem.slab_shift[new_h]
    # Each member tells something of the slab, so more members call for shorter steps.
    spread = 0.6 + 2 / math.sqrt(size + 1)
    return new_h, carried + round(spread * rng.standard_normal())


@compiled_part
def _draw_noise(t: Tableau, problem: Problem, rng: Generator) -> float:
    if problem.noise:
        return problem.noise
    return (t.numbers[MISFIT] + problem.least_misfit) / rng.chisquare(problem.n)


@compiled
def advance(
    problem: Problem,
    y: Array,
    support: Array,
    h: int,
    g: int,
    tickets: Tickets,
    steps: int,
    t: Tableau,
    spare: Tableau,
    record: Draws,
    rng: Generator,
) -> None:
    """Run a chain from a state, and fill `record` with a draw every `steps` steps.

    A step is some exchanges, among which come Metropolis moves of h and g, and perhaps
    a jump.
    """
    columns, scales, slabs = problem.columns, problem.scales, problem.slabs
    blocks, most = problem.blocks, problem.prior.most
    for draw in range(len(record.height)):
        for step in range(steps):
            if (draw * steps + step) % EFFORT.per_rebuild == 0:
                rebuild(t, columns, y, support, scales, h, slabs[h, g])
            for done in range(0, tickets.exchanges, EFFORT.per_noise):
                jump = not done and len(blocks) > 0 and rng.random() < EFFORT.jumps
                new, new_h, new_g = t.members[: int(t.numbers[SIZE])], h, g
                if jump:
                    block = blocks[int(len(blocks) * rng.random())]
                    new = spare.members[: flip(new, block, spare.members)]
                elif rng.random() * (tickets.size + EFFORT.grid) < EFFORT.grid:
                    new_h, new_g = _propose_grid(problem, h, g, len(new), rng)
                moved = jump or new_h != h or new_g != g
                if moved and len(new) <= most and 0 <= new_g < slabs.shape[1]:
                    rebuild(spare, columns, y, new, scales, new_h, slabs[new_h, new_g])
                    rise = _log_posterior(spare, problem, new_h, new_g)
                    if math.log(rng.random()) < rise - _log_posterior(t, problem, h, g):
                        t, spare, h, g = spare, t, new_h, new_g
                _exchanges(t, problem, tickets, h, _draw_noise(t, problem, rng), rng)
            support = t.members[: int(t.numbers[SIZE])]
        noise = _draw_noise(t, problem, rng)
        for i in range(int(t.numbers[SIZE])):
            record.supports[draw, i], record.means[draw, i] = t.members[i], t.mean[i]
            record.variances[draw, i] = noise * t.variance[i]
        record.rest[draw, 0], record.rest[draw, 1] = h, g
        record.watched[draw, 0] = math.log(noise)
        record.height[draw] = _log_posterior(t, problem, h, g)
