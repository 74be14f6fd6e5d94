"""The loop: fit the Gaussian model, let a row model restate the rows, and fit again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np

from ..core import Array, Regression, Units
from ..supports import SpikeSlab, stands_out, with_suspects
from .covariance import Covariance

#: The support usually repeats by the third round.
MOST_ROUNDS = 6
#: A hunt for outliers goes on while each round cuts the usual sd to this share.
PROGRESS = 0.9


@dataclass(frozen=True)
class Rows:
    """A working response, and the covariance of its noise up to the factor σ².

    Attributes
    ----------
    response : ndarray of shape (n,)
    covariance : Covariance
    outlier_probability : ndarray of shape (n,), optional
    errors : ndarray of shape (n,), optional
        Of each response, as the others predict it; a usual one has the variance σ².
    tamed : tuple of Rows
        Versions in which rows that may be outliers cannot hide the support.
    usual_sd : float
        That of the other rows.
    """

    response: Array
    covariance: Covariance
    outlier_probability: Array | None = None
    errors: Array | None = None
    tamed: tuple["Rows", ...] = ()
    usual_sd: float = np.nan

    def same_as(self, other: "Rows") -> bool:
        """Say whether the Gaussian model would be given the same data."""
        same_response = np.array_equal(self.response, other.response)
        return same_response and self.covariance.same_as(other.covariance)


class RowModel(Protocol):
    """A model for the response, which can pose as Gaussian near a fit."""

    def starts(self) -> list[Rows]:
        """Return the rows to start from, before any column has been selected."""

    def given(self, support: Array) -> Rows:
        """Fit the response to the terms and to some columns, and restate the rows."""


@dataclass(frozen=True)
class Problem:
    """Whitened rows in standard units, and what a search found in them.

    `maxima` holds probable supports, each after its score, with the best first.
    """

    rows: Rows
    data: Regression
    units: Units
    model: SpikeSlab
    maxima: list[tuple[float, Array]]

    @property
    def support(self) -> Array:
        """The best support, as sorted columns of the design."""
        return np.sort(self.units.kept[self.maxima[0][1]])

    @property
    def leads(self) -> Array:
        """That support and, unless it stands out, the columns that come closest."""
        best = self.maxima[0][1]
        if len(self.maxima) == 1 or stands_out(self.model, best):
            return self.support
        return self.units.kept[with_suspects(self.model, best)]

    @property
    def log_posterior(self) -> float:
        """That support's score, on a scale that other whitenings share."""
        root = self.units.root[self.units.root.any(axis=1)]
        return self.maxima[0][0] + self.units.log_jacobian + np.linalg.slogdet(root)[1]


#: Whitens some rows and searches them. The flag asks for a thorough search.
Search: TypeAlias = Callable[[Rows, bool], Problem]


def _alternate(row_model: RowModel, search: Search, start: Rows) -> Problem:
    """Fit the row model and the support in turn, until neither improves."""
    first = search(start, True)
    support = tried = first.support
    rows = row_model.given(tried)
    for _ in range(MOST_ROUNDS):
        trials = [own for own in rows.tamed or [rows] if not own.same_as(start)]
        if not trials:
            break
        found = [search(trial, False) for trial in trials]
        support = np.unique(np.concatenate([own.support for own in found]))
        # Outliers and weak columns hide each other, so try columns on mere suspicion.
        leads = np.union1d(support, found[0].leads) if rows.tamed else support
        if np.array_equal(leads, tried):
            break
        previous, rows, tried = rows, row_model.given(leads), leads
        if rows.usual_sd > PROGRESS * previous.usual_sd:
            break
    if not np.array_equal(support, tried):
        rows = row_model.given(support)
    return replace(first, rows=rows) if rows.same_as(start) else search(rows, True)


def settled(row_model: RowModel, search: Search) -> Problem:
    """Run the loop from each start, and return the best end, ready for one full fit.

    Rows that are ideal cost one search, as they would without the loop.
    """
    ends = [_alternate(row_model, search, start) for start in row_model.starts()]
    return max(ends, key=lambda end: end.log_posterior)
