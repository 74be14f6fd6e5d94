"""The row model for a numeric response: groups, time, and outliers."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

from ..core import Array, independent_columns
from .covariance import Covariance, Sequence
from .model import Rows
from .outliers import (
    OUTLIERS,
    averaged,
    fit_mixture,
    gross_errors,
    resolution,
    robust_sd,
    suspicious,
    untied,
)

#: While outliers may hide the support, errors beyond this many sds are tamed.
TAME = 1.5


@dataclass(frozen=True)
class GaussianRows:
    """A numeric response, whose noise may be correlated and may have outliers."""

    X: Array
    terms: Array  # the intercept and the covariates
    y: Array
    variances: Array  # one over the user's weights
    noise: str  # the option: allow for no outliers, gross errors alone, or all
    known_sd: float  # the user's σ, or 0
    sequence: Sequence | None
    grouped: bool  # whether each group has an intercept of its own

    def starts(self) -> list[Rows]:
        """See `RowModel`. Correlation and columns can each pass for the other."""
        independent = Rows(self.y, Covariance(self.variances))
        if self.sequence is None:
            return [independent]
        design = self._design(np.arange(0))
        return [Rows(self.y, self._correlation(design, 0.0)), independent]

    def given(self, support: Array) -> Rows:
        """See `RowModel`."""
        if self.noise == "gaussian" and self.sequence is None:
            return self.starts()[0]
        design = self._design(support)
        covariance = self._correlation(design, 0.0)
        rows = self._with_outliers(design, covariance)
        if self.sequence is None or not rows.tamed:
            return rows
        # Outliers distort the correlation, so estimate it again: first with all large
        # errors weighed down, and then with only the outliers that this shows up.
        extra = rows.tamed[0].covariance.own - covariance.own
        for _ in range(2):
            covariance = self._correlation(design, extra)
            rows = self._with_outliers(design, covariance)
            extra = rows.covariance.own - covariance.own
        return rows

    def _design(self, support: Array) -> Array:
        design = np.hstack([self.terms, self.X[:, support]])
        return design[:, independent_columns(design)]

    def _correlation(self, design: Array, extra: Array | float) -> Covariance:
        """Estimate the shared parts of the noise, given outliers' extra variances."""
        if self.sequence is None or len(self.y) <= design.shape[1]:
            return Covariance(self.variances)
        typical, times = float(np.median(self.variances)), self.sequence.times

        def covariance(point: Array) -> Covariance:
            # Each of the first two is -log of the share that it leaves to the rest.
            between, own, memory = np.expm1(point[0]), np.exp(-point[1]), point[2]
            shared = typical * between, typical * (1 - own), np.exp(memory)
            return Covariance(own * self.variances, self.sequence, *shared)

        def cost(point: Array) -> float:
            plain = covariance(point)
            whole = replace(plain, own=plain.own + extra)
            log_det, misfit = whole.restricted(design, self.y)
            deviance = log_det + (len(design) - design.shape[1]) * np.log(misfit)
            # The last term drops a part that the data cannot see, as with one group.
            return deviance + 0.01 * sum(point[:2])

        timed = bool(np.ptp(times))
        grids = [
            [0, 0.3, 1, 3, 20] if self.grouped else [0],
            [0, 0.7, 3, 12] if timed else [0],
            np.linspace(-1, np.log(10 * np.ptp(times)), 6) if timed else [0],
        ]
        start = min(map(np.array, product(*grids)), key=cost)
        bounds = [(grid[0], grid[-1]) for grid in grids]
        return covariance(minimize(cost, start, bounds=bounds).x)

    def _with_outliers(self, design: Array, covariance: Covariance) -> Rows:
        """Give the outliers their extra variances."""
        plain, n = Rows(self.y, covariance), len(self.y)
        if self.noise == "gaussian":
            return plain
        errors, precisions = covariance.left_out(design, self.y)
        counted, scale = untied(self.y) & (precisions > 0), np.sqrt(precisions)
        if OUTLIERS.most_share * counted.sum() < 1:
            return plain
        least_sd = resolution(self.y) / np.median(self.variances) ** 0.5
        least_sd = max(least_sd, self.known_sd)
        if self.noise == "auto" and not suspicious((errors * scale)[counted], least_sd):
            return plain
        usual = 1 / np.where(precisions, precisions, np.inf)

        def inflated(inflation: Array) -> Covariance:
            return replace(covariance, own=covariance.own + usual * (inflation - 1))

        def errors_given(inflation: Array) -> Array:
            return scale * inflated(inflation).left_out(design, self.y)[0]

        found = fit_mixture(errors_given, np.ones(n), counted, least_sd)
        # Weighing large errors down frees the most signal. Cutting them off instead
        # keeps a column that would explain them, such as a rare treatment.
        z = found.errors / max(robust_sd(found.errors[counted]), least_sd) / TAME
        excess = found.errors * (1 - 1 / np.maximum(np.abs(z), 1))
        tamed = (
            Rows(self.y, inflated(1 + np.minimum(np.abs(z), 1e20) ** 4)),
            Rows(self.y - excess * np.sqrt(usual), covariance),
        )
        if self.noise == "auto":
            probability = np.zeros(n)
            errors = found.errors[counted]
            probability[counted] = gross_errors(errors, least_sd, design.shape[1])
            inflation = np.where(probability, found.errors / found.sd, 1) ** 2
        else:
            # Remote rows can drag the fit along, and half of a batch can outvote the
            # other half. So start also without the former, and with the outvoted.
            leverage = 1 - precisions * covariance.variances
            remote = leverage > np.quantile(leverage, 1 - OUTLIERS.most_share)
            starts = np.where([remote, found.probability < 0.5], 1e6, 1.0)
            others = [fit_mixture(errors_given, s, counted, least_sd) for s in starts]
            found = averaged([found, *others])
            probability, inflation = found.probability, found.inflation
        return Rows(
            self.y,
            inflated(inflation),
            outlier_probability=probability,
            errors=found.errors,
            tamed=tamed,
            usual_sd=found.sd,
        )
