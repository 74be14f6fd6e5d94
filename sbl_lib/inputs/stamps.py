"""Read the columns that say where a row belongs: its group, time and exposure."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core import Array, independent_columns
from ..exceptions import DependentRowsWarning, InputWarning, warn
from ..rows import Sequence
from .columns import Columns
from .factors import tidied
from .tables import as_numbers, check_values, holds_times


class Stamps(NamedTuple):
    """Each row's group and time, which are 0 if there are none, and its exposure."""

    groups: pd.Index
    times: Array
    exposure: Array

    def take(self, rows: Array | slice) -> "Stamps":
        """Keep some of the rows."""
        return Stamps(*(field[rows] for field in self))

    @property
    def step(self) -> float:
        """The typical gap between the times of sorted rows."""
        gaps = np.diff(self.times)[self.groups[1:] == self.groups[:-1]]
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0

    def freedom(self, terms: Array) -> Array:
        """Return each term's degrees of freedom, if it is constant within groups."""
        within = self.groups[1:] == self.groups[:-1]
        constant = ~np.diff(terms, axis=0)[within].any(axis=0)
        count = self.groups.nunique() - len(independent_columns(terms[:, constant]))
        return np.where(constant, count, np.inf)

    @property
    def sequence(self) -> Sequence:
        """Sorted rows, as the filter takes them."""
        times = (self.times - self.times.min()) / self.step
        return Sequence(pd.factorize(self.groups)[0], times)


def _index_dates(table: Any) -> pd.Series | None:
    """Return the dates in the index of a table, or in just one of its levels."""
    if not isinstance(table, pd.DataFrame):
        return None
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    dated = [own for own in levels if own.inferred_type.startswith(("date", "period"))]
    return dated[0].to_series() if len(dated) == 1 else None


def is_dated(table: Any) -> bool:
    """Say whether the index of a table gives each row a date."""
    dates = _index_dates(table)
    if dates is not None and dates.hasnans:
        message = (
            f"The index of X lacks a date at row position {dates.isna().argmax()}, so "
            "its dates are not used as times. Mend or drop that row."
        )
        warn(InputWarning(message))
    return dates is not None and not dates.hasnans


def _as_times(column: pd.Series, subject: str) -> Array:
    """Return numbers as they are, and dates or durations in seconds."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if holds_times(column):
        if column.dtype.kind != "m":
            column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
        column = column.dt.total_seconds()
    remedy = "Times must be numbers or dates; convert text with pandas.to_datetime."
    times = as_numbers(column, subject, remedy)
    check_values(times, subject)
    return times


def read_stamps(table: Any, columns: Columns) -> Stamps:
    """Read the groups and times of training rows or of new ones."""
    frame = pd.DataFrame(table, copy=False)
    groups, times = pd.Index(np.zeros(len(frame))), np.zeros(len(frame))
    if columns.groups is not None:
        groups = pd.Index(tidied(frame.iloc[:, columns.groups]).to_numpy(object))
        missing = np.where(groups.isna(), np.nan, 0)
        check_values(missing, columns.subject(columns.groups))
    if columns.time is not None:
        times = _as_times(frame.iloc[:, columns.time], columns.subject(columns.time))
    elif columns.dated and is_dated(frame):
        times = _as_times(_index_dates(frame), "The index of X")
    elif columns.dated:
        message = "X is not indexed by dates, as in fit, so no residual carries over."
        warn(InputWarning(message))
        times -= np.inf
    exposure = np.ones(len(frame))
    if columns.exposure is not None:
        column = frame.iloc[:, columns.exposure]
        subject = columns.subject(columns.exposure)
        exposure = as_numbers(column, subject, "An exposure is a positive number.")
        check_values(exposure, subject)
        if exposure.min() <= 0:
            raise ValueError(
                f"{subject} has the exposure {exposure.min():g} at row position "
                f"{exposure.argmin()}. It must be positive: give the time or the size "
                "itself, and not its logarithm."
            )
    return Stamps(groups, times, exposure)


def sorted_rows(stamps: Stamps, y: Array, columns: Columns) -> Array:
    """Order the rows by group, time and y, so that the table's order cannot matter."""
    groups = pd.factorize(stamps.groups, sort=True)[0]
    order = np.lexsort((*np.atleast_2d(y.T), stamps.times, groups))
    repeats = (np.diff(groups[order]) == 0) & (np.diff(stamps.times[order]) == 0)
    advice = (
        "If the table holds several series, name the column that tells them apart as "
        "groups."
    )
    if columns.time is not None and repeats.any():
        where = "" if columns.groups is None else " in one group"
        raise ValueError(
            f"{columns.subject(columns.time)} gives the same time to more than one "
            f"row{where}. {advice}"
        )
    if columns.dated and columns.groups is None and repeats.any():
        message = "Dates repeat in the index of X, and it is fitted as one series."
        warn(DependentRowsWarning(f"{message} {advice}"))
    return order


def group_positions(groups: pd.Index, known: list[Any]) -> Array:
    """Find each row's group among those that a fit saw; -1 for a new one."""
    found = pd.Index(known, dtype=object).get_indexer(groups.astype(object))
    # A file may give the group 7 back as text.
    as_text = {str(label): k for k, label in enumerate(known)}
    found[found < 0] = [as_text.get(str(group), -1) for group in groups[found < 0]]
    return found
