"""The row models for survival times and for matched sets.

Both likelihoods compare a row with the others in its set, so their Hessians are sums of
weighted covariances, and are not diagonal. But a weighted sum of squares is a sum of
squared *innovations*: each row less the weighted mean of the rows before it (Welford,
1962). Sorted from the last time to the first, every risk set is such a run of rows. So
one pass of a filter whitens them all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ..core import Array
from .covariance import forwards
from .model import SURPRISE, Likelihood, Rows


def _running(values: Array, sets: Array) -> Array:
    """Return the cumulative sums within each set, of rows that are sorted by set."""
    parts = np.split(values, np.flatnonzero(np.diff(sets)) + 1)
    return np.concatenate([part.cumsum() for part in parts])


@dataclass(frozen=True)
class RiskSets:
    """A filter that stands in for a `Covariance`. Its arrays follow `order`."""

    order: Array  # the rows, sorted by set
    sets: Array
    gains: Array  # each row's share of its set's weight so far
    precisions: Array  # of the innovations; 0 for one that says nothing
    is_diagonal = False

    @property
    def variances(self) -> Array:
        """See `Covariance`. Rows that say nothing are left out."""
        return 1 / self.precisions[self.precisions > 0]

    def innovations(self, values: Array) -> Array:
        """See `Covariance`."""
        return _innovations(values[self.order], self.sets, self.gains)[
            self.precisions > 0
        ]

    def whitened(self, values: Array) -> Array:
        """See `Covariance`."""
        return self.innovations(values) / np.sqrt(self.variances)[:, None]


def _innovations(values: Array, sets: Array, gains: Array) -> Array:
    return forwards(values, sets, 0 * gains, np.column_stack([gains, 0 * gains]))[0]


def _working_rows(
    eta: Array, order: Array, sets: Array, u: Array, weights: Array, hazards: Array
) -> Rows:
    """Return η + H⁻¹u and H⁻¹. All arrays but η follow `order`.

    H is a sum of weighted sums of squares. `hazards` has each row's total factor on
    those that hold it.
    """
    totals = _running(weights, sets)
    gains, first = weights / totals, np.diff(sets, prepend=-1) != 0
    own = weights * np.roll(totals, 1) / totals * ~first * (hazards > 0)
    scores = own * _innovations((u / weights)[:, None], sets, gains)[:, 0]
    precisions = np.maximum(own * hazards, (scores / SURPRISE) ** 2)
    # These are the innovations of H⁻¹u. Running the filter backwards gives it.
    steps = scores / np.where(precisions > 0, precisions, 1)
    response = eta.copy()
    response[order] += steps + _running(gains * steps, sets) - gains * steps
    return Rows(response, RiskSets(order, sets, gains, precisions), 1.0, eta=eta)


def _relative(eta: Array, sets: Array) -> Array:
    """Measure η from the largest in its set, and bound it so that exp(η) is not 0."""
    largest = np.full(sets.max() + 1, -np.inf)
    np.maximum.at(largest, sets, eta)
    return np.maximum(eta - largest[sets], -100)


@dataclass(frozen=True)
class SurvivalRows(Likelihood):
    """Cox's partial likelihood within strata, with Efron's rule for ties."""

    times: Array
    events: Array
    strata: Array

    def hazards(self, eta: Array) -> tuple[Array, Array, Array, Array]:
        """Return the rows' order, and their exp(η), hazards and cumulative hazards.

        The k-th of d tied events sees the others' weights reduced by the share k/d.
        """
        order = np.lexsort((self.events, -self.times, self.strata))
        strata, times, events = (
            own[order] for own in (self.strata, self.times, self.events)
        )
        weights = np.exp(_relative(eta[order], strata))
        first = np.append(True, np.any(np.diff([strata, times, events]), axis=0))
        ties, starts = np.cumsum(first) - 1, np.flatnonzero(first)
        counts = np.bincount(ties)
        remaining = (np.arange(len(ties)) + 1 - starts[ties]) / counts[ties]
        others = (_running(weights, strata) - weights)[starts]
        jumps = events / (others[ties] + remaining * np.bincount(ties, weights)[ties])
        cumulative = _running(jumps[::-1], strata[::-1])[::-1][starts]
        cumulative -= np.bincount(ties, (1 - remaining) * jumps)
        return order, weights, jumps, cumulative[ties]

    def baselines(self, eta: Array) -> list[tuple[Array, Array]]:
        """List each stratum's times, and its log cumulative hazard from 0 to each."""
        order, _, jumps, _ = self.hazards(eta)
        found = []
        for places in np.split(
            np.arange(len(eta)), np.bincount(self.strata).cumsum()[:-1]
        ):
            rows = order[places[::-1]]
            cumulative = np.append(0, jumps[places[::-1]].cumsum()) + 1e-300
            found.append((self.times[rows], np.log(cumulative) - eta[rows].max()))
        return found

    def at(self, eta: Array, design: Array) -> Rows:
        """See `Likelihood`. The gradient is the martingale residual."""
        order, weights, _, cumulative = self.hazards(eta)
        u = self.events[order] - weights * cumulative
        return _working_rows(eta, order, self.strata[order], u, weights, cumulative)


def _case_probabilities(eta: Array, cases: int) -> Array:
    """Return each row's chance of being a case, given how many each set has.

    `eta` has one line per set. The sums over all choices of cases come by recursion.
    """
    size = eta.shape[1]
    # sums[i, 0, s, k] is over k cases among set s's first i rows; 1 is from the end.
    sums = np.full((size + 1, 2, len(eta), cases + 1), -np.inf)
    sums[..., 0] = 0
    for i in range(size):
        with_row = sums[i, ..., :-1] + eta.T[[i, -1 - i], :, None]
        sums[i + 1, ..., 1:] = np.logaddexp(sums[i, ..., 1:], with_row)
    others = logsumexp(sums[:-1, 0, :, :-1] + sums[-2::-1, 1, :, -2::-1], axis=-1)
    return np.exp(eta + others.T - sums[-1, 0, :, -1:])


@dataclass(frozen=True)
class MatchedRows(Likelihood):
    """The exact conditional logistic likelihood, for rows that are sorted by set."""

    cases: Array
    strata: Array

    def at(self, eta: Array, design: Array) -> Rows:
        """See `Likelihood`. The Hessian is exact for a set with one case."""
        sizes, counts = np.bincount(self.strata), np.bincount(self.strata, self.cases)
        mixed, mean = (counts > 0) & (counts < sizes), 1.0 * self.cases
        for size, count in set(zip(sizes[mixed], counts[mixed], strict=True)):
            alike = ((sizes == size) & (counts == count))[self.strata]
            mean[alike] = _case_probabilities(
                eta[alike].reshape(-1, size), int(count)
            ).flat
        # Find weights with which each row has its true variance (Deville and Tillé).
        weights = variances = np.maximum(mean * (1 - mean), 1e-12)
        for _ in range(20):
            shares = weights / np.bincount(self.strata, weights)[self.strata]
            weights = variances / np.maximum(1 - shares, 1e-3)
        order, u = np.arange(len(eta)), self.cases - mean
        return _working_rows(eta, order, self.strata, u, weights, mixed[self.strata])
