"""The columns that a fit saw: their names, and which of them are covariates."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..core import Array
from ..exceptions import InputWarning
from .tables import (
    LARGEST,
    SMALLEST,
    as_numbers,
    check_scale,
    check_values,
    holds_times,
)
from .warn import warn

ENCODE = "Drop it, name it in covariates=, or encode it with pandas.get_dummies."
NO_NAMES = (
    " X has no names: pass a DataFrame, or give positions. In a Pipeline, call "
    'set_output(transform="pandas"), so that earlier steps keep the names.'
)


def _labels_of(table: Any) -> pd.Index:
    named = isinstance(table, pd.DataFrame)
    return table.columns if named else pd.RangeIndex(table.shape[1])


def _mismatch(ours: pd.Index, theirs: pd.Index) -> str:
    message = "The feature names should match those that were passed during fit.\n"
    for title, first, second in [
        ("unseen at fit time", theirs, ours),
        ("seen at fit time, yet now missing", ours, theirs),
    ]:
        if names := sorted(map(str, set(first) - set(second))):
            listed = names[:5] + ["..."] * (len(names) > 5)
            message += f"Feature names {title}:\n" + "".join(f"- {n}\n" for n in listed)
    return message + "Feature names must be in the same order as they were in fit.\n"


def _positions(covariates: Any, labels: pd.Index) -> list[int]:
    """Find each covariate by its name or, failing that, as a position."""
    if covariates is None:
        return []
    several = isinstance(covariates, Iterable) and not isinstance(covariates, str)
    by_name, found = {name: j for j, name in enumerate(labels.tolist())}, []
    for name in covariates if several else [covariates]:
        if isinstance(name, bool | np.bool_) or np.ndim(name) > isinstance(name, tuple):
            raise ValueError(
                "covariates must list names or positions of columns of X, and not a "
                "mask or the values. Add the values to X as columns."
            )
        if name in by_name:
            found.append(by_name[name])
        elif isinstance(name, Integral) and -len(labels) <= int(name) < len(labels):
            found.append(int(name) % len(labels))
        else:
            shown = name.item() if isinstance(name, np.generic) else name
            unnamed = isinstance(labels, pd.RangeIndex) and isinstance(name, str)
            raise ValueError(
                f"The covariate {shown!r} is not a column of X." + NO_NAMES * unnamed
            )
    return list(dict.fromkeys(found))


def _levels(column: pd.Series) -> list[Any] | None:
    """List the levels that occur in text or categories; return None for numbers."""
    if column.dtype != "category":
        if holds_times(column) or infer_dtype(column) not in (
            "string",
            "bytes",
            "mixed",
            "mixed-integer",
        ):
            return None
        column = column.astype("category")
    return column.cat.remove_unused_categories().cat.categories.tolist()


@dataclass(frozen=True)
class Columns:
    """How to turn a table into candidate columns and covariate terms.

    Attributes
    ----------
    labels : Index
        The names of the columns, or else their positions.
    covariates : dict
        From each covariate's position to its levels, or to None if it is numeric.
    intercept : bool
    """

    labels: pd.Index
    covariates: dict[int, list[Any] | None]
    intercept: bool

    @classmethod
    def of(cls, table: Any, covariates: Any, intercept: bool) -> "Columns":
        """Learn the columns of a table that `as_table` returned."""
        labels, mixed = _labels_of(table), isinstance(table, pd.DataFrame)
        levels = {
            j: _levels(table.iloc[:, j]) if mixed else None
            for j in _positions(covariates, labels)
        }
        return cls(labels, levels, bool(intercept))

    @property
    def terms(self) -> list[tuple[int, int | None]]:
        """List each covariate term's column, and the position of its level if any.

        A first level is the reference and has no term, unless nothing else gives the
        model a constant.
        """
        terms, constant = list[tuple[int, int | None]](), self.intercept
        for j, levels in self.covariates.items():
            if levels is None:
                terms.append((j, None))
            else:
                terms += [(j, k) for k in range(int(constant), len(levels))]
                constant = True
        return terms

    @property
    def term_names(self) -> list[Any]:
        """Name the terms as in ``age`` and ``batch[B]``."""
        names = self.labels.tolist()
        return [
            names[j] if k is None else f"{names[j]}[{(self.covariates[j] or [])[k]}]"
            for j, k in self.terms
        ]

    def _subject(self, j: int) -> str:
        return f"Column {self.labels[[j]].tolist()[0]!r} of X"

    def check_names(self, table: Any, owner: str) -> None:
        """Refuse a table whose names are not the fit's, in scikit-learn's words."""
        labels = _labels_of(table)
        ours, theirs = self.labels.tolist(), labels.tolist()
        if ours == theirs:
            return
        had, has = (names != list(range(len(names))) for names in (ours, theirs))
        unnamed = not isinstance(table, pd.DataFrame) or (
            not has and infer_dtype(ours) == "string"
        )
        if had and unnamed:
            message = (
                f"X does not have valid feature names, but {owner} was fitted with"
            )
            warn(InputWarning(f"{message} feature names"))
        elif not had and set(ours) != set(theirs):
            if has:
                message = f"X has feature names, but {owner} was fitted without"
                warn(InputWarning(f"{message} feature names"))
        else:
            raise ValueError(_mismatch(self.labels, labels))
        if len(ours) != len(theirs):
            raise ValueError(
                f"X has {len(theirs)} features, but {owner} is expecting {len(ours)} "
                "features as input."
            )

    def _level_positions(self, column: pd.Series, j: int, levels: list[Any]) -> Array:
        check_values(np.where(column.isna(), np.nan, 0), self._subject(j))
        found = pd.Index(levels, dtype=object).get_indexer(column.astype(object))
        if (found < 0).any():
            raise ValueError(
                f"{self._subject(j)} has the level {column[found < 0].tolist()[0]!r}, "
                "which fit never saw, so its effect is unknown."
            )
        return found

    def _numbers(self, table: Any) -> Array:
        """Return the table as floats, with each level replaced by its position."""
        if not isinstance(table, pd.DataFrame):
            if not any(self.covariates.values()):
                return table
            table = pd.DataFrame(table)
        plain = np.array([kind.kind in "biuf" for kind in table.dtypes])
        plain[[j for j, levels in self.covariates.items() if levels is not None]] = (
            False
        )
        if plain.all():
            return table.to_numpy(dtype=float, na_value=np.nan)
        values = np.empty(table.shape, order="F")
        values[:, plain] = table.iloc[:, plain].to_numpy(dtype=float, na_value=np.nan)
        for j in np.flatnonzero(~plain).tolist():
            column, levels = table.iloc[:, j], self.covariates.get(j)
            if levels is None:
                values[:, j] = as_numbers(column, self._subject(j), ENCODE)
            else:
                values[:, j] = self._level_positions(column, j, levels)
        return values

    def read(self, table: Any, *, fitting: bool = False) -> tuple[Array, Array]:
        """Return X, with zeros in place of the covariates, and their terms."""
        X = self._numbers(table)
        if not -LARGEST < X.min() <= X.max() < LARGEST:
            j = int(np.argmin((np.abs(X) < LARGEST).all(axis=0)))
            check_values(X[:, j], self._subject(j))
        if fitting:
            doubtful = np.flatnonzero(np.abs(X[0]) < SMALLEST)  # one row rules most out
            size = np.abs(X[:, doubtful]).max(axis=0)
            for j in doubtful[(size > 0) & (size < SMALLEST)]:
                check_scale(X[:, j], self._subject(j))
        terms = np.empty((len(X), len(self.terms)))
        for term, (j, k) in zip(terms.T, self.terms, strict=True):
            term[:] = X[:, j] if k is None else X[:, j] == k
        if self.covariates:
            X = X.copy(order="K")
            X[:, list(self.covariates)] = 0
        return X, terms

    def with_effects(self, coef: Array, effects: Array) -> Array:
        """Put the terms' coefficients among the columns'; NaN if categorical."""
        coef = coef.copy()
        coef[..., list(self.covariates)] = np.nan
        for place, (j, level) in enumerate(self.terms, int(self.intercept)):
            if level is None:
                coef[..., j] = effects[..., place]
        return coef

    def with_constant(self, terms: Array) -> Array:
        """Put the intercept's term, if there is one, before the covariates' terms."""
        return np.hstack([np.ones((len(terms), int(self.intercept))), terms])
