"""What an estimator asks of its fitted posterior."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..core import Array, Posterior
from ..supports import Mixture, Recentred


class Fitted(Protocol):
    """An equal mixture of Gaussians or points, in standard units.

    It is over β and θ, the coefficients of an orthonormal basis of the terms. Means and
    variances come with one row per part of the mixture.
    """

    def marginals(self, columns: Array) -> tuple[Array, Array]:
        """Return the means and variances of some β_j."""

    def predictors(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """Return the means and variances of x'β + t'θ, for some rows x and t."""

    def draw(self, n_draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return draws of β and of θ, one per row."""


@dataclass(frozen=True)
class Gaussian:
    """The posterior under Gaussian noise, where θ is N(0, σ²I) whatever β is."""

    of_coef: Posterior | Mixture | Recentred
    rank: int

    def marginals(self, columns: Array) -> tuple[Array, Array]:
        """See `Fitted`."""
        return self.of_coef.marginals(columns)

    def predictors(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """See `Fitted`."""
        means, variances = self.of_coef.components(rows)
        return means, variances + np.outer(self.of_coef.noise, np.sum(terms**2, axis=1))

    def draw(self, n_draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """See `Fitted`."""
        coef = self.of_coef.sample(n_draws, rng)
        noise = rng.choice(np.ravel(self.of_coef.noise), (n_draws, 1))
        return coef, np.sqrt(noise) * rng.standard_normal((n_draws, self.rank))
