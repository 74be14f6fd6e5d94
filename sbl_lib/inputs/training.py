"""The checked data of one call of `fit`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core import Array, Regression, Units, standardise
from ..exceptions import DependentRowsWarning, warn
from ..rows import Rows
from .columns import Columns
from .dependence import distinct_rows
from .options import check_rows, check_size
from .stamps import Stamps, is_dated, read_stamps, sorted_rows
from .tables import as_table, check_alignment, checked_vector


@dataclass(frozen=True)
class Training:
    """Numbers to fit, with the names of their rows and columns."""

    X: Array  # the design, with zeros in place of the covariates
    terms: Array  # the intercept and the coded covariates
    y: Array
    variances: Array  # of each row's noise over σ², as the weights give it
    positions: Array  # where these rows stand in the user's table
    index: pd.Index  # the labels of all that table's rows
    columns: Columns
    options: dict[str, Any]  # the estimator's
    stamps: Stamps | None = None  # by which the rows are then sorted

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        sample_weight: Any,
        options: dict[str, Any],
        read_response: Callable[[Any, int], Array],
    ) -> "Training":
        """Check a table, its response and its weights. Leave out rows of weight 0."""
        check_size(getattr(X, "shape", ()))
        table = as_table(X)
        response = read_response(y, len(table))
        weights = _checked_weights(sample_weight, len(table))
        check_alignment(X, y, "y")
        check_alignment(X, sample_weight, "sample_weight")
        index = getattr(table, "index", pd.RangeIndex(len(table)))
        dated = options.get("time", False) is None and is_dated(table)

        def encoded(table: Any) -> tuple[Array, Array, Columns]:
            columns = Columns.of(table, options, dated)
            width = len(columns.owners) + len(columns.terms) - len(columns.covariates)
            check_size((len(table), width), "With a column for each level, ")
            return *columns.read(table, fitting=True), columns

        design, terms, columns = encoded(table)  # a message then names the user's row
        used = np.flatnonzero(weights)
        if len(used) < len(table):
            table = table.take(used, axis=0)  # a level may go with the other rows
            design, terms, columns = encoded(table)
        variances = 1 / weights[used]
        self = cls(
            design, terms, response[used], variances, used, index, columns, options
        )
        if dated or {columns.groups, columns.time, columns.exposure} != {None}:
            stamps = read_stamps(table, columns)
            order = sorted_rows(stamps, self.y, columns)
            self = replace(self, stamps=stamps).take(order)
        if options.get("copies_count_once"):
            self = self._without_copies()
        self._check_rows(spare=1 + isinstance(options.get("noise_variance"), str))
        return self

    def take(self, rows: Array) -> "Training":
        """Keep some of the rows, in a new order."""
        names = "X", "terms", "y", "variances", "positions"
        kept = {name: getattr(self, name)[rows] for name in names}
        return replace(self, **kept, stamps=self.stamps and self.stamps.take(rows))

    def standardised(
        self, rows: Rows, keep_twins: bool = False
    ) -> tuple[Regression, Units]:
        """Whiten the rows, and return the problem in standard units, with the units."""
        covariance, weights = rows.covariance, 1 / rows.covariance.variances
        # A filter changes the constant too, which is then a term like any other.
        intercept = self.columns.intercept and covariance.is_diagonal
        return standardise(
            covariance.innovations(self.X),
            covariance.innovations(rows.response[:, None])[:, 0],
            covariance.innovations(self.terms[:, int(intercept) :]),
            None if np.all(weights == 1) else weights,
            fit_intercept=intercept,
            # Chains share a probability among copies; a selector takes the first.
            keep_twins=keep_twins or "random_state" in self.options,
            levels=len(self.columns.spread),
        )

    def name_rows(self, rows: Array) -> str:
        """Write the labels of some rows, at most ten."""
        labels = self.index[self.positions[rows[:10]]].tolist()
        written = (repr(own) if isinstance(own, str) else str(own) for own in labels)
        return ", ".join(written) + (" and more" if len(rows) > 10 else "")

    def _check_rows(self, spare: int) -> None:
        """Require some rows beyond the intercept, and any beyond the covariates."""
        (n, count), constant = self.terms.shape, int(self.columns.intercept)
        check_rows(n, constant + spare)
        if n < count + spare:
            raise ValueError(
                f"The covariates{' and the intercept' * constant} make {count} terms, "
                f"which leaves too few of the {n} rows to fit anything else. Use fewer "
                "covariates, or merge levels; text has one term per distinct value."
            )

    def _without_copies(self) -> "Training":
        """Count copied rows once, where they would pass for an absence of noise."""
        terms = self.terms[:, int(self.columns.intercept) :]
        rows, n = distinct_rows(self.X, terms, self.y), len(self.y)
        if rows is None:
            return self
        message = (
            f"{n - len(rows)} of the {n} rows are exact copies of others in both X and "
            "y. Each was counted once, because copies make the noise look smaller than "
            "it is."
        )
        warn(DependentRowsWarning(message))
        return self.take(rows)


def _checked_weights(sample_weight: Any, n: int) -> Array:
    if sample_weight is None or np.isscalar(sample_weight):
        sample_weight = np.full(n, 1.0 if sample_weight is None else sample_weight)
    weights = checked_vector(sample_weight, n, "sample_weight")
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight is negative at row position {weights.argmin()}. Weights "
            "are precisions, and must be at least 0."
        )
    if not weights.any():
        raise ValueError("Every weight in sample_weight is zero: no row is left.")
    return weights
