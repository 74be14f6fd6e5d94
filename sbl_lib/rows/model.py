"""What the loop in `fit.py` asks of a row model, and how a likelihood answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from ..core import Array, independent_columns

#: A parabola would promise far more from one surprising row than the row can give.
#: So its curvature is raised until no working residual exceeds this many sds.
SURPRISE = 3.0


@dataclass(frozen=True)
class Rows:
    """A working response, and the covariance of its noise up to the factor σ²."""

    response: Array
    covariance: Any  # a `Covariance`, or a filter that stands in, as `RiskSets` does
    noise: float | None = None  # σ², if it is known
    outlier_probability: Any = 0.0
    errors: Any = None  # of each response, as the other rows predict it
    tamed: tuple["Rows", ...] = ()  # versions in which outliers cannot hide a support
    usual_sd: float = np.nan  # that of the rows that are no outliers
    eta: Any = None  # the linear predictor at which `Likelihood.given` ended
    dispersion: float = np.nan  # of counts

    def same_as(self, other: "Rows") -> bool:
        """Say whether the Gaussian model would be given the same data."""
        same = np.array_equal(self.covariance.variances, other.covariance.variances)
        return same and np.array_equal(self.response, other.response)


class RowModel(Protocol):
    """A model for the response, which can pose as Gaussian near a fit."""

    def starts(self) -> list[Rows]:
        """Return the rows to start from, before any column has been selected."""

    def given(self, support: Array) -> Rows:
        """Fit the response to the terms and to some columns, and restate the rows."""


@dataclass(frozen=True)
class Likelihood(ABC):
    """A row model for any concave log-likelihood of the linear predictor η.

    Near some η, with the gradient u and the Hessian -H there, the log-likelihood is
    that of a Gaussian *working response* η + H⁻¹u with the covariance H⁻¹.
    """

    X: Array
    terms: Array  # the intercept and the covariates
    centre: float = field(default=0.0, kw_only=True)  # a rough guess at η

    @abstractmethod
    def at(self, eta: Array, design: Array) -> Rows:
        """Return that Gaussian model, for an η that `design` was fitted to give."""

    def random_effects(self, rows: Rows, residual: Array) -> Array | float:
        """Return the part of a working residual that belongs to η."""
        return 0.0

    def starts(self) -> list[Rows]:
        """See `RowModel`."""
        return [self.given(np.arange(0))]

    def design(self, support: Array) -> Array:
        """Return the terms and some columns, each in units of its typical step."""
        design = np.hstack([self.terms, self.X[:, support]])
        varies = np.ptp(design, axis=0) > 0
        if not varies.all():
            design = design - varies * np.median(design, axis=0)
        design = design[:, independent_columns(design)]
        return design * np.count_nonzero(design, axis=0) / np.abs(design).sum(axis=0)

    def given(self, support: Array) -> Rows:
        """See `RowModel`. This is iteratively reweighted least squares.

        Each effect has a prior sd of 1. Without one, a level with no event would run
        off to where the weights vanish.
        """
        design = self.design(support)
        eta, prior = np.full(len(design), self.centre), np.eye(design.shape[1])
        for _ in range(100):
            rows = self.at(eta, design)
            both = np.column_stack([design, rows.response - self.centre])
            X, z = np.hsplit(rows.covariance.whitened(both), [-1])
            coef = np.linalg.solve(X.T @ X + prior, X.T @ z)[:, 0]
            fitted = self.centre + design @ coef
            step = fitted + self.random_effects(rows, rows.response - fitted) - eta
            reach = np.abs(step).max()
            if reach < 0.01:
                break
            eta += step * np.log1p(reach) / reach  # a full step can overshoot
        return replace(rows, eta=eta)
