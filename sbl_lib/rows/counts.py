"""The row model for counts: negative binomial, with a random intercept for groups.

A count has the mean μ = exposure × exp(η), and the variance μ + αμ². So its working
response η + (y - μ)/μ has the variance 1/μ + α. Poisson's is the dispersion α = 0. Both
α and the groups' variance maximise the restricted likelihood of the working response,
as in Breslow and Clayton (1993).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from ..core import Array
from .covariance import Covariance, Sequence
from .model import SURPRISE, Likelihood, Rows
from .outliers import gross_errors, robust_sd, untied


def _deviances(y: Array, mean: Array, dispersion: float) -> Array:
    """Return twice the log-likelihood that each row would gain from an exact fit."""
    size = 1 / max(dispersion, 1e-100)
    return 2 * (xlogy(y, y / mean) - (y + size) * np.log1p((y - mean) / (mean + size)))


@dataclass(frozen=True)
class CountRows(Likelihood):
    """Counts, with their exposures and any groups."""

    y: Array
    exposure: Array
    groups: Sequence | None
    weights: Array | float = 1.0  # by which `without` has scaled y and the exposures

    def at(self, eta: Array, design: Array) -> Rows:
        """See `Likelihood`."""
        mean = self.exposure * np.exp(np.clip(eta, -200, 200))
        response = eta + (self.y - mean) / mean
        least = 1e-3 / np.mean(mean)  # so little would not show beside Poisson's 1/μ

        def variances(logs: Array) -> Array:
            return least * np.expm1(logs)

        def covariance(logs: Array) -> Covariance:
            dispersion, between = variances(logs)
            return Covariance(1 / mean + dispersion, self.groups, between)

        def deviance(logs: Array) -> float:
            # The last term drops a part that the data cannot see, as with one group.
            return sum(covariance(logs).restricted(design, response)) + 0.01 * logs[1]

        most = np.log1p(100 / least) * np.array([1, self.groups is not None])
        start = min(np.outer(np.linspace(0, 1, 12), most), key=deviance)
        best = minimize(deviance, start, bounds=[(0, end) for end in most]).x
        dispersion, between = variances(best)
        # The rows get the observed curvature, where the estimates used its mean.
        slope = (self.y - mean) / (1 + dispersion * mean)
        curvature = mean * (1 + dispersion * self.y) / (1 + dispersion * mean) ** 2
        # A large count can truly gain more than SURPRISE allows.
        most_gain = np.maximum(SURPRISE**2, _deviances(self.y, mean, dispersion))
        curvature = np.maximum(curvature, slope**2 / most_gain)
        noise = Covariance(1 / curvature, self.groups, between)
        return Rows(eta + slope / curvature, noise, 1.0, eta=eta, dispersion=dispersion)

    def random_effects(self, rows: Rows, residual: Array) -> Array | float:
        """See `Likelihood`."""
        if self.groups is None:
            return 0.0
        intercepts = rows.covariance.last_states(residual[:, None])[0][:, 0, 0]
        return intercepts[self.groups.groups]

    def starts(self) -> list[Rows]:
        """See `RowModel`. The log of a count is a far better start than a constant."""
        counts = self.y + 0.5 * self.weights
        rough = Covariance(1 / counts + 1, self.groups, float(self.groups is not None))
        return [Rows(np.log(counts / self.exposure), rough)]

    def without(self, rows: Array) -> "CountRows":
        """Set some rows aside: one with almost no exposure says nothing."""
        weights = np.where(rows, 1e-9, 1)
        y, exposure = weights * self.y, weights * self.exposure
        centre = self.centre and np.log((y.sum() + 0.5) / exposure.sum())
        return replace(self, y=y, exposure=exposure, weights=weights, centre=centre)

    def wild(self, support: Array) -> Array:
        """Mark the counts that are far above what the other rows predict.

        They would swell α and recruit columns, and so hide. A fit to the logs hardly
        feels them, so it names suspects, and the true model without those judges them.
        """

        def gross(eta: Array, dispersion: float) -> Array:
            mean = self.exposure * np.exp(np.clip(eta, -200, 200))
            sds = np.sqrt(1 + dispersion * mean) / 2  # of √y, which is nearly Gaussian
            errors = (np.sqrt(self.y) - np.sqrt(mean)) / sds
            marked, counted = errors > 0, untied(self.y)
            marked[counted] &= gross_errors(errors[counted], 1.0, len(support))
            return marked & counted

        logs = self.starts()[0]
        errors = logs.covariance.left_out(self.design(support), logs.response)[0]
        suspects = gross(logs.response - errors, robust_sd(errors) ** 2)
        if not suspects.any():
            return suspects
        others = self.without(suspects).given(support)
        return suspects & gross(others.eta, others.dispersion)
