"""The prior behind the automatic estimators, and the evidence for a support.

Columns have unit norm. Given a support A, a slab g and a background h,

    γ_j = σ² (h + g 1{j in A}),

and σ² is either known or integrated out under the prior 1/σ². Nothing depends on the
sign or the scale of a column.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from .model import Array, Regression

#: Values of g, in units of the variance that the support leaves unexplained.
SLABS = 2.0 ** np.arange(2, 38)
#: Values of the background's total variance over the noise's.
BACKGROUNDS = np.array([0, 0.3, 1, 3, 10, 30, 100, 1e3, 1e4, 1e5])
BACKGROUND_WEIGHTS = np.array([50, 15, 15, 10, 6, 3, 0.3, 1e-2, 1e-3, 1e-4])
EMPTY_WEIGHT = 10
ALL = slice(None)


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
    def log_size(self) -> Array:
        """The log probability of each size k: 1/(k + 1), with more for k = 0."""
        weights = 1 / np.arange(1.0, self.max_size + 2)
        weights[0] *= EMPTY_WEIGHT
        return _log_normalised(weights)

    @cached_property
    def log_support(self) -> Array:
        """The log probability of one support of each size, ending with -inf."""
        k = np.arange(self.max_size + 1)
        ways = gammaln(self.p + 1) - gammaln(k + 1) - gammaln(self.p - k + 1)
        return np.append(self.log_size - ways, -np.inf)

    @cached_property
    def log_slab(self) -> Array:
        """The log probability of each of `SLABS`: half-Cauchy for √(g/n)."""
        return _log_normalised(np.sqrt(SLABS / self.n) / (1 + SLABS / self.n))

    @cached_property
    def log_background(self) -> Array:
        """The log probability of each background; only 0 when p is well below n."""
        return _log_normalised(BACKGROUND_WEIGHTS[: None if 2 * self.p > self.n else 1])

    @cached_property
    def backgrounds(self) -> Array:
        """The values of h."""
        return BACKGROUNDS[: len(self.log_background)] * self.n / max(self.p, 1)

    @cached_property
    def slabs(self) -> Array:
        """The values of g, one row per background."""
        slabs = np.outer(1 + BACKGROUNDS[: len(self.log_background)], SLABS)
        return np.minimum(slabs, SLABS[-1])  # beyond it 1/g is lost to rounding


class SpikeSlab:
    """A regression under `Prior`, rotated so that a background only rescales rows.

    Parameters
    ----------
    data : Regression
        With unit columns.
    noise : float or None
        σ², or None if it is unknown.
    """

    def __init__(self, data: Regression, noise: float | None) -> None:
        self.noise, self.prior = noise, Prior(data.n, data.p)
        self.eigenvalues = np.zeros(len(data.y))
        if len(self.prior.backgrounds) > 1:
            eigenvalues, basis = np.linalg.eigh(data.X @ data.X.T)
            self.eigenvalues = np.maximum(eigenvalues, 0)
            data = Regression((data.X.T @ basis).T, data.y @ basis, data.zero_rows)
        self.data = data
        #: The diagonal of (I + hXX')⁻¹, one row per background.
        self.weights = 1 / (1 + np.outer(self.prior.backgrounds, self.eigenvalues))
        # Keeps the misfit y'C⁻¹y σ² positive when a support fits y exactly.
        self.least_misfit = data.n * data.noise_floor

    @cached_property
    def weighted_norms(self) -> Array:
        """x_j'(I + hXX')⁻¹x_j, one row per background."""
        return self.weights @ self.data.X**2

    def log_fit(self, misfit: Array) -> Array:
        """Return the part of the log evidence that depends on σ² y'C⁻¹y."""
        if self.noise is not None:
            return misfit * (-0.5 / self.noise)
        return np.log(abs(misfit) + self.least_misfit) * (-self.data.n / 2)

    def log_posterior(self, support: Array, rows: Array | slice = ALL) -> Array:
        """Return log p(y, support, h, g), up to a constant, on the grid of (h, g).

        `rows` restricts the work to some of the backgrounds.
        """
        prior, weights, y = self.prior, self.weights[rows], self.data.y
        columns = self.data.X[:, support]
        weighted = columns.T * weights[:, None, :]
        eigenvalues, axes = np.linalg.eigh(weighted @ columns)
        fitted = ((weighted @ y)[:, None, :] @ axes) ** 2
        # Rounding puts the zero eigenvalues of dependent columns on either side of 0.
        eigenvalues = np.maximum(eigenvalues, 0)[:, None, :]
        slabs = prior.slabs[rows, :, None]
        spread = 1 + slabs * eigenvalues
        misfit = (weights @ y**2)[:, None] - np.sum(fitted * slabs / spread, axis=2)
        log_det = np.log(spread).sum(axis=2) - np.log(weights).sum(axis=1)[:, None]
        log_prior = prior.log_background[rows, None] + prior.log_slab
        log_prior += prior.log_support[len(support)]
        return self.log_fit(misfit) - log_det / 2 + log_prior


def exact_inclusion_probabilities(model: SpikeSlab) -> Array:
    """Sum over every support, to check the sampler. The time doubles per column."""
    p = model.data.p
    if p > 16:
        raise ValueError(f"Enumeration is for at most 16 columns; got {p}.")
    sizes = range(model.prior.max_size + 1)
    every = [np.array(s, dtype=int) for k in sizes for s in combinations(range(p), k)]
    weights = softmax([logsumexp(model.log_posterior(support)) for support in every])
    return weights @ np.array([np.isin(np.arange(p), support) for support in every])
