"""Read groups and times, and carry what the rows share over to new rows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core import Array, independent_columns
from ..exceptions import DependentRowsWarning, InputWarning
from ..rows import Covariance, Sequence
from .columns import Columns
from .factors import tidied
from .tables import as_numbers, check_values, holds_times
from .warn import warn


class Stamps(NamedTuple):
    """Each row's group and time. Both are 0 throughout if there are none."""

    groups: pd.Index
    times: Array

    def take(self, rows: Array | slice) -> "Stamps":
        """Keep some of the rows."""
        return Stamps(self.groups[rows], self.times[rows])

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
    return Stamps(groups, times)


def sorted_rows(stamps: Stamps, y: Array, columns: Columns) -> Array:
    """Order the rows by group, time and y, so that the table's order cannot matter."""
    groups = pd.factorize(stamps.groups, sort=True)[0]
    order = np.lexsort((y, stamps.times, groups))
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
    if columns.groups is None and repeats.any():
        message = "Dates repeat in the index of X, and it is fitted as one series."
        warn(DependentRowsWarning(f"{message} {advice}"))
    return order


@dataclass(frozen=True)
class SharedNoise:
    """What a new row shares with the training rows of its group.

    That is the group's intercept and, after the last time, the fading serial part.
    Both are estimated from the residual, and so depend on the coefficients.

    Attributes
    ----------
    groups : list
        Each array has an entry for each of these, and a last one for a new group.
    ends : ndarray
        The last time in each.
    means, covariances : ndarray
        From `Covariance.last_states`, for the design, the terms and y.
    memory : float
        In the units of the times.
    own, serial : float
        The variances of those parts for a row of weight 1, over σ².
    """

    groups: list[Any]
    ends: Array
    means: Array
    covariances: Array
    memory: float
    own: float
    serial: float

    @classmethod
    def of(
        cls, covariance: Covariance, stamps: Stamps, values: Array, typical: float
    ) -> "SharedNoise":
        """Summarise sorted rows, whose median variance over σ² is `typical`."""
        last = ~stamps.groups.duplicated(keep="last")
        means, covariances = covariance.last_states(values)
        unseen = np.diag([covariance.between, covariance.serial])
        return cls(
            stamps.groups[last].tolist(),
            np.append(stamps.times[last], np.inf),
            np.concatenate([means, np.zeros_like(means[:1])]),
            np.concatenate([covariances, [unseen]]),
            covariance.memory * stamps.step,
            1 - covariance.serial / typical,
            covariance.serial,
        )

    def carried_to(self, stamps: Stamps) -> tuple[Array, Array]:
        """Return the part of `means` that reaches some rows, and their noise / σ²."""
        known = pd.Index(self.groups, dtype=object)
        group = known.get_indexer(stamps.groups.astype(object))
        # A file may give the group 7 back as text.
        as_text = {str(label): k for k, label in enumerate(self.groups)}
        group[group < 0] = [as_text.get(str(g), -1) for g in stamps.groups[group < 0]]
        gaps = stamps.times - self.ends[group]
        fading = np.exp(-np.where(gaps > 0, gaps, np.inf) / self.memory)
        reach = np.column_stack([np.ones(len(group)), fading])
        unsure = np.einsum("ia,iab,ib->i", reach, self.covariances[group], reach)
        noise = self.own + self.serial * (1 - fading**2) + unsure
        return np.einsum("ia,iaj->ij", reach, self.means[group]), noise
