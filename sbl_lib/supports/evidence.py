"""The evidence for a support, under the spike-and-slab prior."""

from copy import copy
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.linalg import lapack
from scipy.special import logsumexp, softmax

from ..core import Array, Regression
from ..sampler import Variables, nested_log_priors
from .prior import Prior
from .schedule import EFFORT


def _background(data: Regression) -> tuple[Array, Array, float]:
    """Return each column's share d_j of the background, XDX', and `Prior`'s copies.

    A block of near copies would otherwise make one large direction, in which the
    background could explain any one member's effect more cheaply than that member. So
    a column with more company than most gets less, in proportion.
    """
    X, squares = data.X, data.squared_norms
    outer = X @ X.T
    company = np.einsum("ij,ij->j", outer @ X, X) / squares  # the sum of its r²
    shares = np.minimum(np.median(company) / company, 1)
    fewer = X[:, shares < 1] * np.sqrt(1 - shares[shares < 1])
    scale = data.p / (shares @ squares)
    copies = max(float(np.median(company)) - (data.p - 1) / data.n, 1)
    return scale * shares, scale * (outer - fewer @ fewer.T), copies


class SpikeSlab:
    """A regression under `Prior`, rotated so that a background only rescales rows.

    Parameters
    ----------
    data : Regression
        With unit columns.
    noise : float or None
        σ², or None if it is unknown.
    variables : Variables, optional
        As for `Prior`.
    """

    def __init__(
        self, data: Regression, noise: float | None, variables: Variables | None = None
    ) -> None:
        self.shares, self.eigenvalues, copies = np.ones(0), np.zeros(len(data.y)), 1.0
        if data.p:
            self.shares, outer, copies = _background(data)
            eigenvalues, basis = np.linalg.eigh(outer)
            self.eigenvalues = np.maximum(eigenvalues, 0)
            data = Regression((data.X.T @ basis).T, data.y @ basis, data.zero_rows)
        self.noise, self.prior = noise, Prior(data.n, data.p, variables, copies)
        self.supports = self.prior.supports
        self.data = Regression(np.asfortranarray(data.X), data.y, data.zero_rows)
        #: The diagonal of (I + hXDX')⁻¹, one row per background.
        self.weights = 1 / (1 + np.outer(self.prior.backgrounds, self.eigenvalues))
        #: The log prior of (h, g), with the background's part of the determinant.
        by_background = self.prior.log_background + np.log(self.weights).sum(axis=1) / 2
        self.log_grid = by_background[:, None] + self.prior.log_slab
        # Keeps the misfit y'C⁻¹y σ² positive when a support fits y exactly.
        self.least_misfit = data.n * data.noise_floor

    @cached_property
    def weighted_norms(self) -> Array:
        """x_j'(I + hXDX')⁻¹x_j, one row per background."""
        return self.weights @ self.data.X**2

    @cached_property
    def gram(self) -> Array:
        """X'(I + hXDX')⁻¹X for each background, or for none if that is too large."""
        X, small = self.data.X, len(self.weights) * self.data.p**2 <= EFFORT.tabulated
        return (X.T * self.weights[:, None]) @ X if small else np.empty((0, 0, 0))

    def columns(self, which: Array) -> "SpikeSlab":
        """Keep some of the columns, under the prior of the whole."""
        part = copy(self)
        part.data = self.data.columns(which)
        part.weighted_norms = self.weighted_norms[:, which]
        part.supports = self.supports.columns(which)
        vars(part).pop("gram", None)
        return part

    def log_fit(self, misfit: Array) -> Array:
        """Return the part of the log evidence that depends on σ² y'C⁻¹y."""
        if self.noise is not None:
            return misfit * (-0.5 / self.noise)
        return np.log(abs(misfit) + self.least_misfit) * (-self.data.n / 2)

    def log_posterior_given(self, support: Array, background: int) -> Array:
        """Return log p(y, support, h, g) for one h and every g, up to a constant."""
        prior, size, rows = self.prior, len(support), len(self.data.y)
        # Working from X and not from X'X keeps columns that nearly cancel.
        stacked = np.zeros((rows + 1, size + 1), order="F")
        stacked[:-1, :size], stacked[:-1, size] = self.data.X[:, support], self.data.y
        if background:
            stacked[:-1] *= np.sqrt(self.weights[background, :, None])
        packed = lapack.dgeqrf(stacked, 64 * size + 64, overwrite_a=True)[0]
        triangle = np.triu(packed[: size + 1])
        axes, singular, _ = np.linalg.svd(triangle[:size, :size])
        spread = 1 + prior.slabs[background, :, None] * singular**2
        misfit = (1 / spread) @ (triangle[:size, size] @ axes) ** 2
        log_fit = self.log_fit(misfit + triangle[size, size] ** 2)
        log_prior = self.log_grid[background] + nested_log_priors(
            self.supports, support.astype(int), 1
        )
        return log_fit - np.log(spread).sum(axis=1) / 2 + log_prior

    def log_posterior(self, support: Array) -> Array:
        """Return the same on the whole grid of (h, g)."""
        backgrounds = range(len(self.weights))
        return np.array([self.log_posterior_given(support, h) for h in backgrounds])


def exact_inclusion_probabilities(model: SpikeSlab) -> Array:
    """Sum over every support, to check the sampler. The time doubles per column."""
    p = model.data.p
    if p > 16:
        raise ValueError(f"Enumeration is for at most 16 columns; got {p}.")
    sizes = range(model.prior.max_size + 1)
    every = [np.array(s, dtype=int) for k in sizes for s in combinations(range(p), k)]
    weights = softmax([logsumexp(model.log_posterior(support)) for support in every])
    return weights @ np.array([np.isin(np.arange(p), support) for support in every])
