"""The prior behind the automatic estimators: a spike and a slab.

Columns have unit norm. Given a support A, a slab g and a background h,

    γ_j = σ² (h + g 1{j in A}),

and σ² is either known or integrated out under the prior 1/σ². Nothing depends on the
sign or the scale of a column.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..core import Array


class Constants(NamedTuple):
    """Every constant that changes the answer of a regressor's default fit."""

    #: Values of g, in units of the variance that the support leaves unexplained.
    #: Columns that nearly cancel, such as powers of a calendar year, need the far end.
    slabs: tuple[float, ...] = tuple(2.0 ** np.arange(2, 71))
    #: Values of the background's total variance over the noise's, and their weights.
    backgrounds: tuple[float, ...] = (0, 0.3, 1, 3, 10, 30, 100, 1e3, 1e4, 1e5)
    weights: tuple[float, ...] = (50, 15, 15, 10, 6, 3, 0.3, 1e-2, 1e-3, 1e-4)
    #: The empty support has this many times its share of the prior.
    empty_weight: float = 10
    #: These weights hold from this many columns per row; see `Prior.width`.
    wide: float = 5
    #: Nats that the selector charges per variable: it needs odds of e² ≈ 7 to 1.
    caution: float = 2.0
    #: An outlier's noise has at least this many times the usual variance: three sds.
    least_inflation: float = 9.0
    #: The Beta prior of the share of outliers, and the most that it may be.
    share_prior: tuple[float, float] = (0.5, 20.0)
    most_share: float = 0.25


PRIOR = Constants()


def _log_normalised(weights: Array) -> Array:
    return np.log(weights / weights.sum())


@dataclass(frozen=True)
class Prior:
    """The prior over supports, slabs and backgrounds, for n rows and p columns."""

    n: int
    p: int

    @cached_property
    def max_size(self) -> int:
        """The largest support: the data cannot pick out a larger one."""
        return min(
            self.p, max(self.n // 2 if self.p > 2 * self.n else 3 * self.n // 4, 1)
        )

    @cached_property
    def width(self) -> float:
        """How far to expect that no column can be singled out, from 0 to 1.

        That is the risk of a wide problem. In a narrower one, the background and the
        extra weight on the empty support would only hide weak effects.
        """
        return min(self.p / (PRIOR.wide * self.n), 1) ** 4

    @cached_property
    def log_size(self) -> Array:
        """The log probability of each size k: 1/(k + 1), with more for k = 0."""
        weights = 1 / np.arange(1.0, self.max_size + 2)
        weights[0] += (PRIOR.empty_weight - 1) * self.width
        return _log_normalised(weights)

    @cached_property
    def log_support(self) -> Array:
        """The log probability of one support of each size, ending with -inf."""
        k = np.arange(self.max_size + 1)
        ways = gammaln(self.p + 1) - gammaln(k + 1) - gammaln(self.p - k + 1)
        return np.append(self.log_size - ways, -np.inf)

    @cached_property
    def log_slab(self) -> Array:
        """The log probability of each slab: half-Cauchy for √(g/n)."""
        ratio = np.divide(PRIOR.slabs, self.n)
        return _log_normalised(np.sqrt(ratio) / (1 + ratio))

    @cached_property
    def log_background(self) -> Array:
        """The log probability of each background; only 0 when p is well below n."""
        weights = np.array(PRIOR.weights[: None if 2 * self.p > self.n else 1], float)
        weights[1:] *= self.width
        return _log_normalised(weights)

    @cached_property
    def backgrounds(self) -> Array:
        """The values of h."""
        return (
            np.array(PRIOR.backgrounds[: len(self.log_background)])
            * self.n
            / max(self.p, 1)
        )

    @cached_property
    def slabs(self) -> Array:
        """The values of g, one row per background."""
        slabs = np.outer(
            1 + np.array(PRIOR.backgrounds[: len(self.log_background)]), PRIOR.slabs
        )
        return np.minimum(
            slabs, PRIOR.slabs[-1]
        )  # a wider one would fit rounding error
