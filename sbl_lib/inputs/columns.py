"""The encoder: it learns a table's columns, and turns any such table into numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..core import Array
from ..exceptions import InputWarning, warn
from .factors import level_positions, level_shares, tidied
from .tables import LARGEST, SMALLEST, as_numbers, check_scale, check_values

ENCODE = (
    "Correct that value; decimal commas need decimal=',' when the file is read. If the "
    'values are labels, convert the column with astype("category").'
)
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
        names = sorted(map(str, set(first) - set(second)))
        if names:
            listed = names[:5] + ["..."] * (len(names) > 5)
            message += f"Feature names {title}:\n" + "".join(f"- {n}\n" for n in listed)
    return message + "Feature names must be in the same order as they were in fit.\n"


def _positions(covariates: Any, labels: pd.Index, option: str) -> list[int]:
    """Find each column of an option by its name or, failing that, as a position."""
    if covariates is None:
        return []
    several = isinstance(covariates, Iterable) and not isinstance(covariates, str)
    by_name, found = {name: j for j, name in enumerate(labels.tolist())}, []
    for name in covariates if several else [covariates]:
        if isinstance(name, bool | np.bool_) or np.ndim(name) > isinstance(name, tuple):
            raise ValueError(
                f"{option} must give names or positions of columns of X, and not a "
                "mask or the values. Add the values to X as columns. Only covariates "
                "may be several."
            )
        if name in by_name:
            found.append(by_name[name])
        elif isinstance(name, Integral) and -len(labels) <= int(name) < len(labels):
            found.append(int(name) % len(labels))
        else:
            shown = name.item() if isinstance(name, np.generic) else name
            unnamed = isinstance(labels, pd.RangeIndex) and isinstance(name, str)
            raise ValueError(
                f"In {option}, {shown!r} is not a column of X." + NO_NAMES * unnamed
            )
    return list(dict.fromkeys(found))


def _spread(effects: Array) -> Array:
    """Return the second level less the first or, of more levels, their range."""
    if effects.shape[-1] == 2:
        return effects[..., 1] - effects[..., 0]
    return np.hypot(np.ptp(effects.real, axis=-1), np.ptp(effects.imag, axis=-1))


@dataclass(frozen=True)
class Columns:
    """How to turn a table into candidate columns and covariate terms.

    The levels in `spread` have a column of their own, after the user's columns. They
    stand in the order in which the rows meet them, which no renaming changes. With an
    intercept, a factor of two levels has none: its own column marks one level.
    """

    labels: pd.Index  # the names of the columns, or else their positions
    covariates: dict[int, list[Any] | None]  # by position: the levels, if it has any
    intercept: bool
    #: From the position of each factor to its levels' shares of the rows.
    factors: dict[int, dict[Any, float]] = field(default_factory=dict)
    spread: list[tuple[int, Any]] = field(default_factory=list)  # (position, level)
    marked: dict[int, Any] = field(default_factory=dict)  # by position: that one level
    #: The positions of those columns. They are no candidates. Strata are groups.
    groups: int | None = None
    time: int | None = None
    exposure: int | None = None
    dated: bool = False  # whether the index gives the times

    @classmethod
    def of(cls, table: Any, options: dict[str, Any], dated: bool = False) -> "Columns":
        """Learn the columns of a table that `as_table` returned."""
        labels, named = _labels_of(table), dict[str, Any]()
        for option in options.keys() & {"groups", "strata", "time", "exposure"}:
            name = options[option]
            names = [name] if np.size(name) > 1 else name
            found = _positions(names, labels, option)
            named[option.replace("strata", "groups")] = found[0] if found else None
        covariates = _positions(options.get("covariates"), labels, "covariates")
        intercept = bool(options.get("fit_intercept", True))
        self = cls(labels, dict.fromkeys(covariates), intercept, **named, dated=dated)
        for j, kind in enumerate(getattr(table, "dtypes", [])):
            if kind.kind in "biuf" or j in self.labelling:
                continue
            shares = level_shares(table.iloc[:, j], self.subject(j), j in covariates)
            if shares and j in covariates:
                self.covariates[j] = list(shares)
            elif shares:
                self.factors[j] = shares
                met = tidied(table.iloc[:, j]).dropna().unique().tolist()
                if len(met) > 1 + intercept:
                    self.spread.extend((j, level) for level in met)
                elif len(met) == 2:
                    self.marked[j] = met[1]
        return self

    @property
    def labelling(self) -> list[int]:
        """The positions of the columns that only say where a row belongs."""
        named = (j for j in (self.groups, self.time, self.exposure) if j is not None)
        return [j for j in named if j not in self.covariates]

    def subject(self, j: int) -> str:
        """Name one of the user's columns, to begin a message."""
        return f"Column {self.labels[[j]].tolist()[0]!r} of X"

    @property
    def owners(self) -> Array:
        """The user's position for each column of the design."""
        return np.array([*range(len(self.labels)), *(j for j, _ in self.spread)])

    def name(self, j: int) -> Any:
        """Name a column of the design, as in ``age`` and ``race[white]``."""
        name = self.labels[self.owners[[j]]].tolist()[0]
        extra = j - len(self.labels)
        return name if extra < 0 else f"{name}[{self.spread[extra][1]}]"

    def coding(self, j: int) -> tuple[list[int], Array]:
        """Return a factor's columns in the design, and their values at each level.

        A last row is for a level that the fit never saw: the average of the others.
        """
        levels, first = list(self.factors[j]), len(self.labels)
        own = {k: level for k, (i, level) in enumerate(self.spread, first) if i == j}
        own = {j: self.marked[j]} if j in self.marked else own
        codes = np.eye(len(levels))[:, [levels.index(level) for level in own.values()]]
        return list(own), np.vstack([codes, [*self.factors[j].values()] @ codes])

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

    def term_names(self, references: bool = False) -> pd.Index:
        """Name the terms as in ``age`` and ``batch[B]``, or ``batch[B] vs A``."""
        names, labels, terms = [], self.labels.tolist(), self.terms
        for j, k in terms:
            levels = self.covariates[j] or []
            name = labels[j] if k is None else f"{labels[j]}[{levels[k]}]"
            compared = references and k and (j, 0) not in terms
            names.append(f"{name} vs {levels[0]}" if compared else name)
        return pd.Index(names, tupleize_cols=False)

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
            message = f"X does not have valid feature names, but {owner} was fitted"
            warn(InputWarning(f"{message} with feature names"))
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
        check_values(np.where(column.isna(), np.nan, 0), self.subject(j))
        found = level_positions(column, levels)
        if (found < 0).any():
            message = (
                f"{self.subject(j)} has the level "
                f"{column[found < 0].tolist()[0]!r}, which fit never saw, so its "
            )
            if j in self.covariates:
                raise ValueError(message + "effect is unknown.")
            warn(InputWarning(message + "effect is taken to be like the others'."))
        return found

    def _numbers(self, table: Any) -> Array:
        """Return the table as floats, with each level replaced by its position."""
        known = self.covariates | {j: list(own) for j, own in self.factors.items()}
        if not isinstance(table, pd.DataFrame):
            if not (any(known.values()) or self.labelling):
                return table
            table = pd.DataFrame(table)
        plain = np.array([kind.kind in "biuf" for kind in table.dtypes])
        plain[[j for j, levels in known.items() if levels is not None]] = False
        plain[self.labelling] = False
        if plain.all():
            return table.to_numpy(dtype=float, na_value=np.nan)
        values = np.empty(table.shape, order="F")
        values[:, plain] = table.iloc[:, plain].to_numpy(dtype=float, na_value=np.nan)
        for j in np.flatnonzero(~plain).tolist():
            column, levels = table.iloc[:, j], known.get(j)
            if j in self.labelling:
                values[:, j] = 0
            elif levels is None:
                values[:, j] = as_numbers(column, self.subject(j), ENCODE)
            else:
                values[:, j] = self._level_positions(column, j, levels)
        return values

    def read(self, table: Any, *, fitting: bool = False) -> tuple[Array, Array]:
        """Return the design, with zeros in place of the covariates, and the terms."""
        X = self._numbers(table)
        if not -LARGEST < X.min() <= X.max() < LARGEST:
            j = int(np.argmin((np.abs(X) < LARGEST).all(axis=0)))
            check_values(X[:, j], self.subject(j))
        if fitting:
            doubtful = np.flatnonzero(np.abs(X[0]) < SMALLEST)  # one row rules most out
            size = np.abs(X[:, doubtful]).max(axis=0)
            for j in doubtful[(size > 0) & (size < SMALLEST)]:
                check_scale(X[:, j], self.subject(j))
        terms = np.empty((len(X), len(self.terms)))
        for term, (j, k) in zip(terms.T, self.terms, strict=True):
            term[:] = X[:, j] if k is None else X[:, j] == k
        terms = np.hstack([np.ones((len(X), int(self.intercept))), terms])
        if not (self.covariates or self.factors):
            return X, terms
        design = np.pad(X, [(0, 0), (0, len(self.spread))])
        design[:, [*self.covariates, *self.factors]] = 0
        for j in self.factors:
            own, codes = self.coding(j)
            design[:, own] = codes[X[:, j].astype(int)]
        return design, terms

    def with_effects(self, coef: Array, effects: Array) -> Array:
        """Put the terms' coefficients among the columns'; NaN if categorical."""
        coef = coef[..., : len(self.labels)].copy()
        coef[..., [*self.covariates, *self.factors]] = np.nan
        for place, (j, level) in enumerate(self.terms, int(self.intercept)):
            if level is None:
                coef[..., j] = effects[..., place]
        return coef

    def one_each(self, coef: Array, effects: Array) -> Array:
        """Do as `with_effects`, but sum up a categorical column's levels in a number.

        That number lets scikit-learn's selectors rank the column.
        """
        shown = self.with_effects(coef, effects)
        for j in self.factors:
            own, codes = self.coding(j)
            shown[..., j] = _spread(coef[..., own] @ codes[:-1].T)
        terms = list(enumerate(self.terms, int(self.intercept)))
        for j, levels in self.covariates.items():
            if levels is not None:
                own = [place for place, (owner, _) in terms if owner == j]
                reference = np.zeros(len(levels) - len(own))
                shown[j] = _spread(np.append(reference, effects[own]))
        return shown

    def unseen_variance(self, design: Array, coef: Array) -> Array:
        """Return the variance that each row has from levels that the fit never saw."""
        total = np.zeros(len(design))
        for own, _ in map(self.coding, self.factors):
            total += design[:, own] @ coef[own] ** 2 - (design[:, own] @ coef[own]) ** 2
        return np.maximum(total, 0)

    def by_column(self, values: Array, for_covariates: float) -> Array:
        """Give each of the user's columns the largest value of its design columns."""
        full = np.zeros(len(self.labels))
        np.maximum.at(full, self.owners[: len(values)], values)
        full[list(self.covariates)] = for_covariates
        return full
