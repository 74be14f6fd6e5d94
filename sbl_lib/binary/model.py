"""Logistic regression under a spike and a slab.

Columns have mean square 1. A column in the support has β_j ~ N(0, s²), in log odds,
and every other has β_j = 0. Separated classes cannot limit s, so its prior must.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core import Array, compiled_part
from ..sampler import SupportPrior, Variables
from ..spike_slab.ridge import Ridge, add_multiple


class Constants(NamedTuple):
    """The constants that change the classifier's answer."""

    #: s is a half-t variable with this scale and these degrees of freedom. One sd of a
    #: column then seldom changes the odds more than tenfold.
    slab_scale: float = 1.0
    slab_freedom: float = 10.0
    #: The intercept and covariates have this sd. A flat prior fails if they separate.
    term_sd: float = 10.0
    #: The dense model's values of τ. Spectra need the far end: their columns cancel.
    dense_scales: tuple[float, ...] = tuple(2.0 ** np.r_[-2:5, 6:17:2])
    #: The log of the blend's sharpness is Gaussian, with this sd.
    sharpness_sd: float = 0.5


PRIOR = Constants()


class Logistic(NamedTuple):
    """The data and the prior, as plain arrays.

    Each row is multiplied by its label, ±1. The predictor is then the log odds of the
    row's own class, its *margin*, and the labels need no further mention.
    """

    design: Array  # one row for each column of X, and then one for each term
    rank: int  # the number of terms, which are always in the model
    prior: SupportPrior
    least_slab: float

    @classmethod
    def of(
        cls, X: Array, terms: Array, signs: Array, variables: Variables | None = None
    ) -> "Logistic":
        """Set up the model for columns and terms of length 1, and labels ±1."""
        n, p = X.shape
        # The square of a regression's weights, since many columns separate any labels.
        sizes = 1 / np.arange(1, 2 + min(p, max(n // 4, 10))) ** 2
        return cls(
            np.multiply(np.hstack([X, terms]).T, signs * n**0.5, order="C"),
            terms.shape[1],
            SupportPrior.of(sizes, variables or Variables.alike(p)),
            min(4 / math.sqrt(n), 1.0),  # two standard errors: less would be the spike
        )

    def parts(self) -> list[Array]:
        """Return X and the terms, with one row per observation."""
        return np.hsplit(self.design.T, [len(self.prior.owners)])

    def rows(self, which: Array) -> "Logistic":
        """Keep some of the rows, under the prior of the whole."""
        return self._replace(design=self.design.compress(which, axis=1))

    def ridge(self, most: int) -> Ridge:
        """Return work space whose fixed members are the terms."""
        ridge = Ridge.empty(self.design.shape[1], most, self.rank)
        ridge.precision[: self.rank] = PRIOR.term_sd**-2
        return ridge


@compiled_part
def log_slab(s: float, model: Logistic) -> float:
    """Return the log prior density of log s, up to a constant."""
    if not model.least_slab <= s < 1e3:  # a wider one would strain double precision
        return -math.inf
    spread = (s / PRIOR.slab_scale) ** 2 / PRIOR.slab_freedom
    return math.log(s) - (PRIOR.slab_freedom + 1) / 2 * math.log1p(spread)


@compiled_part
def set_margins(model: Logistic, members: Array, coef: Array, margins: Array) -> None:
    """Compute each row's margin. Here and in the kernel, the terms are members too."""
    for i in range(len(margins)):
        margins[i] = 0.0
    for a in range(len(members)):
        add_multiple(margins, coef[a], model.design[members[a]], len(margins))


@compiled_part
def log_likelihood(margins: Array, factor: float) -> float:
    """Return the log-likelihood with every margin multiplied by a factor."""
    total = 0.0
    for margin in margins:
        total += min(factor * margin, 0.0)
        total -= math.log(1 + math.exp(-factor * abs(margin)))
    return total
