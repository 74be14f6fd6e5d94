"""The prior on supports, which is the same whatever the likelihood.

A *variable* is a column, or a factor with one column for each of its L levels. A set of
variables has a factor for its size, times their weights. If a factor is in, the number
of its levels that stand apart is uniform from 1 to L, and any such levels are alike.

Weights say which variables matter, and not how many: each size keeps its probability.
So raising one weight favours every set that holds that variable, and no other set.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from ..core import Array, compiled, compiled_part

#: With equal weights, the odds of one more variable never exceed this. Above 1, one
#: about which the data say nothing would be selected. At 1/2, it needs a Bayes factor
#: of 2.
MOST_ODDS = 0.5


class Variables(NamedTuple):
    """The variable of each column, and the weight of each variable, with mean 1."""

    owners: Array
    weights: Array

    @classmethod
    def alike(cls, p: int) -> "Variables":
        """Make every column a variable, with the same weight."""
        return cls(np.arange(p), np.ones(p))


def _log_choose(p: int, k: Array) -> Array:
    return gammaln(p + 1) - gammaln(k + 1) - gammaln(np.maximum(p - k + 1, 0))


def log_supports(sizes: Array, p: int) -> Array:
    """Return the log factor of a set of each size among p variables, ending with -inf.

    `sizes` has a weight for each size from 0 up. It is shared equally among the sets of
    that size, as far as `MOST_ODDS` allows.
    """
    sizes = sizes[: p + 1]
    k = np.arange(1, len(sizes))
    odds = sizes[1:] / sizes[:-1] * k / (p - k + 1)
    factors = np.append(0, np.cumsum(np.log(np.minimum(odds, MOST_ODDS))))
    total = logsumexp(factors + _log_choose(p, np.arange(len(sizes))))
    return np.append(factors - total, -np.inf)


class SupportPrior(NamedTuple):
    """The prior as plain arrays. The last three have one entry per column."""

    most: int  # the number of columns in the largest support
    log_support: Array  # by the number of variables, as from `log_supports`
    growth: Array  # the odds of one variable more, likewise; the last is a stand-in
    owners: Array
    levels: Array  # how many columns its variable has
    weights: Array  # its factor on those odds, if it is the first of them to enter

    @classmethod
    def of(cls, sizes: Array, variables: Variables) -> "SupportPrior":
        """Take weights for the sizes, of which the last is also the most columns."""
        owners, weights = variables
        levels, by_size = np.bincount(owners)[owners], log_supports(sizes, len(weights))
        counts = np.arange(len(by_size) - 1)
        totals = _log_sums(np.log(weights), counts)
        by_size[:-1] -= totals - _log_choose(len(weights), counts)
        growth = np.append(np.exp(np.diff(by_size[:-1])), MOST_ODDS)
        first = weights[owners] / levels**2
        return cls(len(sizes) - 1, by_size, growth, owners, 1.0 * levels, first)

    def log_odds(self, support: Array) -> tuple[Array, Array]:
        """Return each column's log odds of joining a support, and of being in it.

        For a column outside, the second is as if it took another variable's place.
        """
        counts = np.bincount(self.owners[support], minlength=len(self.owners))
        size, others = np.count_nonzero(counts), counts[self.owners]
        others[support] -= 1
        beside = (others + 1) / (self.levels - others)
        joining = np.log(np.where(others, beside, self.growth[size] * self.weights))
        being = np.log(np.where(others, beside, self.growth[size - 1] * self.weights))
        return joining - (np.inf if len(support) >= self.most else 0), being


@compiled_part
def _levels_in(prior: SupportPrior, members: Array, column: int) -> int:
    """Count the members that belong to the same variable as one of them."""
    if prior.levels[column] == 1:
        return 1
    count = 0
    for other in members:
        count += prior.owners[other] == prior.owners[column]
    return count


@compiled_part
def member_odds(prior: SupportPrior, members: Array, out: Array) -> None:
    """Write the odds of a set against itself less each member, with no size limit."""
    variables = 0.0
    for i in range(len(members)):
        out[i] = _levels_in(prior, members, members[i])
        variables += 1 / out[i]
    growth = prior.growth[int(variables + 0.5) - 1]
    for i in range(len(members)):
        if out[i] == 1:
            out[i] = growth * prior.weights[members[i]]
        else:
            out[i] /= prior.levels[members[i]] - out[i] + 1


@compiled
def log_prior(prior: SupportPrior, members: Array) -> float:
    """Return the log probability of a support, by adding its members in turn."""
    if len(members) > prior.most:
        return -math.inf
    variables, total = 0, 0.0
    for i in range(len(members)):
        j = members[i]
        m = _levels_in(prior, members[: i + 1], j)
        variables += m == 1
        total += math.log(prior.weights[j] if m == 1 else m / (prior.levels[j] - m + 1))
    return total + prior.log_support[variables]


def _times(sums: Array, log_weights: Array) -> Array:
    """Extend the log sums of the sets' weights, by size, to more variables."""
    sums = sums.copy()
    for weight in log_weights:
        sums[..., 1:] = np.logaddexp(sums[..., 1:], sums[..., :-1] + weight[..., None])
    return sums


def _log_sums(log_weights: Array, sizes: Array) -> Array:
    """Return the log sum of the weights of all sets, for each size from 0 up."""
    # Most weights are often equal, and their sums have a closed form.
    usual = np.median(log_weights) if len(log_weights) else 0.0
    sums = _log_choose(int(np.sum(log_weights == usual)), sizes) + sizes * usual
    return _times(sums, log_weights[log_weights != usual])


def prior_probabilities(prior: SupportPrior, chosen: Array) -> Array:
    """Return the prior probabilities of some variables."""
    if not len(chosen):
        return np.empty(0)
    logs, log_support = np.empty(prior.owners.max() + 1), prior.log_support
    logs[prior.owners] = np.log(prior.weights * prior.levels**2)
    sums = _log_sums(np.delete(logs, chosen), np.arange(len(log_support)))
    # One row for the sets that lack each chosen variable, and a last one for all sets.
    own = np.where(np.eye(len(chosen) + 1, len(chosen)), -np.inf, logs[chosen])
    sums = _times(np.tile(sums, (len(own), 1)), own.T)
    totals = logsumexp(sums + log_support, axis=1)
    return -np.expm1(totals[:-1] - totals[-1])
