"""The posterior of the spike and slab, as draws from the chains."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from ..core import Array, batches
from ..sampler import Draws, by_column
from .model import Logistic


@dataclass(frozen=True)
class Sample:
    """Equally likely states, one per row, for columns and terms of length 1."""

    supports: Array  # padded with -1
    values: Array  # the members' coefficients, padded with 0
    terms: Array  # the coefficients of the terms, which are always in the model
    p: int

    @classmethod
    def of(cls, model: Logistic, draws: Draws) -> "Sample":
        """Take draws from a model's chains."""
        n, p = model.parts()[0].shape
        return cls(draws.supports, draws.means * n**0.5, draws.parameters * n**0.5, p)

    def coefficients(self) -> sparse.csr_array:
        """Return β, with one row per state."""
        return by_column(self.supports, self.values, self.p)

    def predictors(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """Return the log odds of some rows by state, and their variances of 0."""
        draws = self.coefficients() @ rows.T + self.terms @ terms.T
        return draws, np.zeros_like(draws)

    def draw(self, n_draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return draws of β and of the terms' coefficients, one per row."""
        chosen = rng.integers(len(self.terms), size=n_draws)
        return self.coefficients()[chosen].toarray(), self.terms[chosen]

    def log_odds(self, rows: Array, terms: Array) -> Array:
        """Return the log odds of each row's probability, averaged over the states."""
        chances = []
        for part in batches(len(rows), len(self.terms)):
            draws = self.predictors(rows[part], terms[part])[0]
            chances.append(expit([draws, -draws]).mean(axis=1))
        yes, no = np.hstack(chances) + 1e-12
        return np.log(yes) - np.log(no)
