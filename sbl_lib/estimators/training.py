"""The checked data of one call of `fit`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core import Array, Regression, Units, standardise
from ..exceptions import DependentRowsWarning
from ..sampler import Variables
from .columns import Columns
from .dependence import distinct_rows
from .options import check_size
from .prior_weights import weighted_variables
from .tables import checked_vector
from .warn import warn

#: Ties pass for an absence of noise from half of the rows on, less those that the
#: columns can fit. So this share is already too many.
TIED = 0.4


@dataclass(frozen=True)
class Training:
    """Numbers to fit, with the names of their rows and columns.

    Attributes
    ----------
    X : ndarray of shape (n, p)
        With zeros in place of the covariates.
    terms : ndarray of shape (n, c)
        The coded covariates.
    y : ndarray of shape (n,)
    weights : ndarray of shape (n,), or None
    positions : ndarray of shape (n,)
        Where these rows stand in the user's table.
    index : Index
        The labels of all that table's rows.
    columns : Columns
    """

    X: Array
    terms: Array
    y: Array
    weights: Array | None
    positions: Array
    index: pd.Index
    columns: Columns

    @classmethod
    def read(
        cls, table: Any, y: Array, sample_weight: Any, covariates: Any, intercept: bool
    ) -> "Training":
        """Check a table and its weights, and leave out the rows of weight zero."""
        n, named = len(y), isinstance(table, pd.DataFrame)
        index, positions = table.index if named else pd.RangeIndex(n), np.arange(n)
        columns = Columns.of(table, covariates, intercept)
        check_size(np.broadcast_to(0, (n, len(columns.owners))))  # levels add columns
        X, terms = columns.read(table, fitting=True)
        weights = _checked_weights(sample_weight, n)
        if weights is not None and not weights.all():
            positions = np.flatnonzero(weights)
            table = table.take(positions, axis=0)
            columns = Columns.of(table, covariates, intercept)  # a level may be gone
            X, terms = columns.read(table, fitting=True)
            y, weights = y[positions], weights[positions]
        return cls(X, terms, y, weights, positions, index, columns)

    @property
    def root_weights(self) -> Array:
        """The factor on each row that makes the noise equal."""
        return np.ones(len(self.y)) if self.weights is None else np.sqrt(self.weights)

    @property
    def ties(self) -> str:
        """Describe the commonest response, if it is too common for continuous noise."""
        values, counts = np.unique(self.y, return_counts=True)
        if len(values) == 1 or counts.max() < max(TIED * len(self.y), 2):
            return ""
        share = counts.max() / len(self.y)
        return f"{share:.0%} of y is exactly {values[counts.argmax()]:g}"

    def standardised(self, y: Array, keep_twins: bool) -> tuple[Regression, Units]:
        """Return the problem for some response in standard units, and those units."""
        options = {"fit_intercept": self.columns.intercept, "keep_twins": keep_twins}
        levels = len(self.columns.spread)
        return standardise(
            self.X, y, self.terms, self.weights, levels=levels, **options
        )

    def variables(self, prior_weights: Any, units: Units) -> Variables:
        """Return the variables of the standard problem, with their prior weights."""
        owners = self.columns.owners[units.kept]
        return weighted_variables(prior_weights, self.columns.labels, owners)

    def check_size(self, spare_rows: int) -> None:
        """Require some rows beyond the intercept, and any beyond the covariates."""
        n, constant = len(self.y), int(self.columns.intercept)
        if n < (least := constant + spare_rows):
            raise ValueError(
                f"This fit needs at least {least} rows; got {n} sample(s)."
            )
        if (count := constant + self.terms.shape[1]) + spare_rows > n:
            raise ValueError(
                f"The covariates{' and the intercept' * constant} make {count} terms, "
                f"which leaves too few of the {n} rows to fit anything else. Use fewer "
                "covariates, or merge levels; text has one term per distinct value."
            )

    def name_rows(self, rows: Array) -> str:
        """Write the labels of some rows, at most ten."""
        labels = self.index[self.positions[rows[:10]]].tolist()
        return ", ".join(map(repr, labels)) + (" and more" if len(rows) > 10 else "")

    def without_copies(self) -> "Training":
        """Count copied rows once, where they would pass for an absence of noise."""
        rows = distinct_rows(self.X, self.terms, self.y)
        if rows is None:
            return self
        n = len(self.y)
        message = (
            f"{n - len(rows)} of the {n} rows are exact copies of others in both X and "
            "y. Each was counted once, because copies make the noise look smaller than "
            "it is."
        )
        warn(DependentRowsWarning(message))
        return replace(
            self,
            X=self.X[rows],
            terms=self.terms[rows],
            y=self.y[rows],
            weights=None if self.weights is None else self.weights[rows],
            positions=self.positions[rows],
        )


def _checked_weights(sample_weight: Any, n: int) -> Array | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(n, sample_weight)
    weights = checked_vector(sample_weight, "sample_weight", n)
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight is negative at row position {weights.argmin()}. Weights "
            "are precisions, and must be at least 0."
        )
    if not weights.any():
        raise ValueError("Every weight in sample_weight is zero: no row is left.")
    return weights
