"""The checked data of one call of `fit`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core import Array, Regression, Units, standardise
from ..exceptions import DependentRowsWarning
from ..rows import Covariance, Rows
from ..sampler import Variables
from .columns import Columns, position_of
from .dependence import distinct_rows
from .options import SIZE_LIMIT
from .prior_weights import weighted_variables
from .sequence import Stamps, is_dated, read_stamps, sorted_rows
from .tables import checked_vector
from .warn import warn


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
    stamps : Stamps or None
        The groups and times, by which the rows are then sorted.
    """

    X: Array
    terms: Array
    y: Array
    weights: Array | None
    positions: Array
    index: pd.Index
    columns: Columns
    stamps: Stamps | None = None

    @classmethod
    def read(
        cls,
        table: Any,
        y: Array,
        sample_weight: Any,
        covariates: Any,
        intercept: bool,
        groups_and_time: tuple[Any, Any] | None = None,
    ) -> "Training":
        """Check a table and its weights, and leave out the rows of weight zero.

        `groups_and_time` holds those two options, for a method that has them.
        """
        n, named = len(y), isinstance(table, pd.DataFrame)
        index, positions = table.index if named else pd.RangeIndex(n), np.arange(n)
        groups, time = groups_and_time or (None, None)
        dated = bool(groups_and_time) and time is None and is_dated(table)
        groups = position_of(groups, table, "groups")
        time = position_of(time, table, "time")
        columns = Columns.of(table, covariates, intercept, groups, time, dated)
        _check_width(columns, n)
        X, terms = columns.read(table, fitting=True)
        weights = _checked_weights(sample_weight, n)
        if weights is not None and not weights.all():
            positions = np.flatnonzero(weights)
            table = table.take(positions, axis=0)  # a level may go with these rows
            columns = Columns.of(table, covariates, intercept, groups, time, dated)
            X, terms = columns.read(table, fitting=True)
            y, weights = y[positions], weights[positions]
        training = cls(X, terms, y, weights, positions, index, columns)
        if groups is None and time is None and not dated:
            return training
        stamps = read_stamps(table, columns)
        return replace(training, stamps=stamps).take(sorted_rows(stamps, y, columns))

    def take(self, rows: Array) -> "Training":
        """Keep some of the rows, in a new order."""
        return replace(
            self,
            X=self.X[rows],
            terms=self.terms[rows],
            y=self.y[rows],
            weights=None if self.weights is None else self.weights[rows],
            positions=self.positions[rows],
            stamps=self.stamps and self.stamps.take(rows),
        )

    @property
    def variances(self) -> Array:
        """Each row's noise variance over σ², as the weights give it."""
        return np.ones(len(self.y)) if self.weights is None else 1 / self.weights

    @property
    def as_given(self) -> Rows:
        """The rows, taken to be independent and Gaussian."""
        return Rows(self.y, Covariance(self.variances))

    def standardised(self, rows: Rows, keep_twins: bool) -> tuple[Regression, Units]:
        """Whiten the rows, and return the problem in standard units, with the units."""
        covariance, columns = rows.covariance, self.columns
        terms, intercept = self.terms, columns.intercept
        if not covariance.is_diagonal:  # then the constant is filtered like any term
            terms, intercept = columns.with_constant(terms), False
        weights = 1 / covariance.variances
        return standardise(
            covariance.innovations(self.X),
            covariance.innovations(rows.response[:, None])[:, 0],
            covariance.innovations(terms),
            None if np.all(weights == 1) else weights,
            fit_intercept=intercept,
            keep_twins=keep_twins,
            levels=len(columns.spread),
        )

    def by_row(self, values: Array | float) -> Array:
        """Return one value per row of the user's table; NaN for a row left out."""
        full = np.full(len(self.index), np.nan)
        full[self.positions] = values
        return full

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
        written = (repr(own) if isinstance(own, str) else str(own) for own in labels)
        return ", ".join(written) + (" and more" if len(rows) > 10 else "")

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
        return self.take(rows)


def _check_width(columns: Columns, n: int) -> None:
    """Refuse a table whose levels make it too large, before they become columns."""
    width = len(columns.owners) + len(columns.terms) - len(columns.covariates)
    if min(n, width) > SIZE_LIMIT:
        raise ValueError(
            f"With a column for each level of its factors and covariates, X is {n} x "
            f"{width}, but the smaller side may be at most {SIZE_LIMIT}. Merge levels, "
            "or give a column with very many as groups."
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
