"""The evidence for a support, under the spike-and-slab prior."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..core import Array, Regression
from ..sampler import Variables, log_prior
from .neighbours import Neighbours, neighbours
from .prior import Prior
from .ridge import Ridge, factorise


def _background(data: Regression) -> tuple[Array, Array, float]:
    """Return each column's share d_j of the background, XDX', and `Prior`'s copies.

    Ten near copies would give their direction ten times the variance, and the
    background could then explain any one's effect more cheaply than that column. So
    each gets a tenth: d_j falls with the LD score, the column's sum of r² with all.
    """
    X, squares = data.X, data.squared_norms
    outer = X @ X.T
    ld_scores = np.einsum("ij,ij->j", outer @ X, X) / squares
    shares = np.minimum(np.median(ld_scores) / ld_scores, 1)
    fewer = X[:, shares < 1] * np.sqrt(1 - shares[shares < 1])
    scale = data.p / (shares @ squares)
    copies = max(float(np.median(ld_scores)) - (data.p - 1) / data.n, 1)
    return scale * shares, scale * (outer - fewer @ fewer.T), copies


class SpikeSlab:
    """A regression under `Prior`, rotated so that a background only rescales rows.

    The data have unit columns. `noise` is σ², or None if it is unknown.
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

    @property
    def design(self) -> Array:
        """X with one row per column, as the kernels take it."""
        return self.data.X.T

    @property
    def rank(self) -> int:
        """The number of directions that the columns span."""
        return int(np.sum(self.eigenvalues > 1e-13 * self.eigenvalues[-1]))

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
        of_support = log_prior(self.supports, support.astype(np.int32))
        log_det = np.log(spread).sum(axis=1)
        return log_fit - log_det / 2 + of_support + self.log_grid[background]

    def log_posterior(self, support: Array) -> Array:
        """Return the same on the whole grid of (h, g)."""
        backgrounds = range(len(self.weights))
        return np.array([self.log_posterior_given(support, h) for h in backgrounds])

    @cached_property
    def without_support(self) -> Array:
        """That grid for the empty support, which leaves ridge regression or noise."""
        return self.log_posterior(np.arange(0))

    def neighbours(self, support: Array, h: int, g: int) -> Neighbours:
        """Score all moves from a support, at given positions on the prior's grids."""
        ridge = Ridge.empty(len(self.data.y), len(support))
        slab = self.prior.slabs[h, g]
        ridge.scale[:] = np.sqrt(self.weights[h])
        ridge.y[:] = ridge.scale * self.data.y
        factorise(ridge, self.design, support.astype(np.int32), slab)
        return neighbours(ridge, self.design, self.supports, slab, self.log_fit)
