"""The posterior of a whole linear predictor, in standard units."""

from dataclasses import dataclass

import numpy as np

from ..core import Array, Posterior
from ..spike_slab import Mixture, Recentred


@dataclass(frozen=True)
class Gaussian:
    """An equal mixture of Gaussians, over β and the coefficients θ of the terms.

    The terms have an orthonormal basis, so θ is N(0, σ²I) whatever β is. Means and
    variances come with one row per part of the mixture.
    """

    of_coef: Posterior | Mixture | Recentred
    rank: int

    def marginals(self, columns: Array) -> tuple[Array, Array]:
        """Return the means and variances of some β_j."""
        return self.of_coef.marginals(columns)

    def predictors(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """Return the means and variances of x'β + t'θ, for some rows x and t."""
        means, variances = self.of_coef.components(rows)
        return means, variances + np.outer(self.of_coef.noise, np.sum(terms**2, axis=1))

    def draw(self, n_draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return draws of β and of θ, one per row."""
        coef = self.of_coef.sample(n_draws, rng)
        noise = rng.choice(np.ravel(self.of_coef.noise), (n_draws, 1))
        return coef, np.sqrt(noise) * rng.standard_normal((n_draws, self.rank))
