"""The estimator for counts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import nbinom
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from ..core import Array
from ..exceptions import OutlierWarning, warn
from ..fit import Problem, average
from ..inputs.options import check_level
from ..inputs.responses import read_counts
from ..inputs.training import Training
from ..outputs.fitted import Result
from ..rows import CountRows, RowModel
from .base import Estimator
from .reports import Sampled


@dataclass(kw_only=True, eq=False, repr=False)
class CountSBL(RegressorMixin, Sampled, Estimator):
    """Negative binomial regression, averaged over supports. Poisson is its limit.

    The log of the mean is linear in the columns, so `report` gives rate ratios.

    Parameters
    ----------
    exposure : str or int, optional
        The column of X to which the mean is proportional, such as the time at risk.
    {inherited: fit_intercept, covariates, prior_weights, groups}
    {inherited: max_iter, tol, random_state, n_jobs, verbose}

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean, in log rate per unit. For a categorical column, see `SBL`.
    dispersion_ : float
        The α in a count's variance, μ + αμ². It is 0 for Poisson counts.
    {inherited: intercept_, inclusion_probability_, support_, group_variance_}
    {inherited: n_iter_, converged_, n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> from sbl_lib import CountSBL
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 50))
    >>> model = CountSBL().fit(X, rng.poisson(np.exp(1 + X[:, 7] / 2)))
    >>> np.flatnonzero(model.support_)
    array([7])
    """

    exposure: Any = None
    groups: Any = None
    fit_intercept: bool = True

    _scale = "rate"

    def _read_response(self, y: Any, n: int) -> Array:
        return read_counts(y, n)

    def _row_model(self, training: Training) -> RowModel:
        y, stamps = training.y, training.stamps
        exposure = stamps.exposure if stamps else np.ones(len(y))
        centre = self.fit_intercept * np.log((y.sum() + 0.5) / exposure.sum())
        groups = stamps.sequence if stamps and self.groups is not None else None
        rows = CountRows(training.X, training.terms, y, exposure, groups, centre=centre)
        wild = rows.wild(Problem(training, rows.starts()[0]).support())
        if wild.any():
            message = (
                f"The counts of rows {training.name_rows(np.flatnonzero(wild))} are "
                "far above what the others predict, and were set aside. If they are "
                "right, add a column that says what is special about them."
            )
            warn(OutlierWarning(message))
        return rows.without(wild)

    def _method(self, problem: Problem) -> Result:
        result = average(problem)
        result.attributes["dispersion_"] = problem.rows.dispersion
        if self.groups is not None:
            result.attributes["group_variance_"] = problem.rows.covariance.between
        return result

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model to a table, as for `SBL`, and to n whole numbers from 0."""
        return self._fit(X, y)

    def _log_mean(self, rows: Array, terms: Array, stamps: Any) -> Array:
        """Return the log of each mean count, and the posterior variance of that."""
        fitted, exposure = self._fitted, stamps.exposure if stamps else 1
        mean, variance = fitted.predictor(rows, terms, stamps, spread=True)
        if fitted.shared_noise:  # average over what is unknown of the group's intercept
            mean += fitted.shared_noise.carried_to(stamps)[1] / 2
        return np.array([mean + np.log(exposure), variance]).clip(max=100)

    def predict(self, X: ArrayLike) -> Array:
        """Return the mean count of each row of a table, at its own exposure."""
        return np.exp(self._in_batches(X, self._log_mean)[0])

    def predict_interval(
        self, X: ArrayLike, level: float = 0.95
    ) -> tuple[Array, Array]:
        """Return whole numbers that hold each new count with at least this probability.

        Parameters
        ----------
        X : array-like of shape (m, p)
        level : float

        Returns
        -------
        lower, upper : ndarray of shape (m,)
        """
        check_level(level)
        log_mean, variance = self._in_batches(X, self._log_mean)
        # Doubt about the mean acts as further dispersion.
        size = 1 / ((1 + self.dispersion_) * np.exp(variance) - 1 + 1e-12)
        law = nbinom(size, size / (size + np.exp(log_mean)))
        return law.interval(level)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags
