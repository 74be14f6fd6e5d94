"""One chain for two classes: its state, and the odds that guide it."""

import math
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from scipy.special import expit

from ..core import Array
from ..sampler import SCHEDULE, Draws, Tickets, dispersed_starts, generators, joined
from .kernel import advance
from .laplace import mode_of
from .model import PRIOR, Logistic
from .polya_gamma import draw_weights

#: A sweep visits about this many rows. Few rows make steps cheap and the posterior
#: rugged, so they get more steps.
ROWS_PER_SWEEP = 4000


class LogisticChain:
    """A Markov chain over the support, the coefficients and the slab.

    Its draws watch the terms' coefficients.

    Parameters
    ----------
    model : Logistic
    support : ndarray of int
    slab : float
        Where to start. The coefficients start at their mode.
    blocks : ndarray of int32
        What a jump may flip: rows of columns, padded with -1.
    rng : Generator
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
        self.shape = n, _ = model.columns.T.shape
        steps = min(max(ROWS_PER_SWEEP // n, 1), 16)
        self._steps = min(steps, 4)
        self.draws_per_sweep = steps // self._steps
        members = support.astype(np.int32)
        self.state = members, mode_of(model, members, slab), slab

    def on_rows(self, which: Array, rng: np.random.Generator) -> Self:
        """Start a chain from this one's state that sees only some of the rows."""
        other = copy(self)
        other.model, other.rng = self.model.rows(which), rng
        return other

    def restart_from(self, other: Self) -> None:
        """Take another chain's state."""
        self.state = other.state

    def run(self, draws: int, stride: int, tickets: Tickets) -> Draws:
        """Take some draws."""
        model, steps = self.model, stride * self._steps
        record = Draws.blank(draws, model.prior.most, model.rank)
        # A step's time grows with the square of its exchanges. A leap's grows with that
        # of the support, while its chance falls, so large supports get few.
        exchanges = min(20 + int(tickets.size), 2 * self.shape[1] + 2)
        leaps = steps * min(2 * exchanges / (tickets.size + 3) ** 2, 2)
        pace = tickets, steps, exchanges, leaps
        # Many terms make steps slow, and Ctrl-C waits for a call. Calls that end
        # between batches of leaps give the same draws as one.
        gap = math.ceil(2 / leaps)
        work = gap * steps * self.shape[0] * (model.rank + 1) ** 2
        per_call = gap * math.ceil(SCHEDULE.call_work / work)
        for first in range(0, draws, per_call):
            part = record.rows(slice(first, first + per_call))
            members, coef, slab = self.state
            slab = advance(
                model, members, coef, slab, self.blocks, *pace, part, self.rng
            )
            used = part.supports[-1] >= 0
            coef = np.append(part.watched[-1], part.means[-1, used])
            self.state = part.supports[-1, used], coef, slab
        return joined([record])

    def odds(self) -> Array:
        """Return P(j in | the rest) for every column, and the same with swaps."""
        model, (members, drawn, slab) = self.model, self.state
        X, q, k = model.columns, model.rank, len(members)
        inside = np.concatenate([model.terms, X[members]])
        weights = draw_weights(drawn @ inside, self.rng)
        widths = np.repeat([PRIOR.term_sd, slab], [q, k])
        covariance = np.linalg.inv(inside * weights @ inside.T + np.diag(widths**-2))
        mean, overlap = covariance @ inside.sum(axis=1) / 2, inside * weights @ X.T
        loading = covariance @ overlap
        left = np.einsum("ji,ji,i->j", X, X, weights) - np.sum(overlap * loading, 0)
        pivot = np.maximum(left, 0) + slab**-2
        coef = X @ (0.5 - weights * (mean @ inside)) / pivot

        def log_factor(mean: Array, variance: Array) -> Array:
            """Return a column's log Bayes factor, from its posterior when it is in."""
            return (mean**2 / variance + np.log(variance / slab**2)) / 2

        adding, own = log_factor(coef, 1 / pivot), covariance.diagonal()[q:]
        joining, being = model.prior.log_odds(members)
        leaving = log_factor(
            mean[q:, None] - coef * loading[q:], own[:, None] + loading[q:] ** 2 / pivot
        )
        swapping = being - np.min(leaving + being[members, None], 0, initial=np.inf)
        chances = expit([adding + joining, adding + np.maximum(joining, swapping)])
        chances[:, members] = expit(log_factor(mean[q:], own) + being[members])
        return chances


def logistic_chains(
    model: Logistic, rivals: Sequence[tuple[float, Array]], rng: np.random.Generator
) -> list[LogisticChain]:
    """Start chains far apart, from the scored supports that some search found."""
    starts = dispersed_starts(rivals, len(model.columns), model.prior.most, rng)
    rngs = generators(rng, len(starts.supports))
    # From wide enough for columns that nearly cancel, down to the narrowest.
    slabs = np.geomspace(4 * PRIOR.slab_scale, model.least_slab, len(rngs)).tolist()
    return [
        LogisticChain(model, support, slab, starts.blocks, own)
        for support, slab, own in zip(starts.supports, slabs, rngs, strict=True)
    ]
