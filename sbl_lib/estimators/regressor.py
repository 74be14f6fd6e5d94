"""The mixin for a numeric response: its row model, and its predictions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from sklearn.base import RegressorMixin

from ..core import NOISE_FLOOR, Array
from ..exceptions import NoiseWarning
from ..fit import Problem
from ..inputs.options import check_level
from ..inputs.training import Training
from ..outputs.fitted import Result
from ..outputs.residuals import doubts
from ..rows import GaussianRows, RowModel
from .base import Estimator
from .reports import Reports


def too_little_noise(given: float | str, variance: float) -> list[Warning]:
    """Say if a given noise variance is too far below that of y to be used."""
    if isinstance(given, str) or given >= NOISE_FLOOR * variance:
        return []
    message = (
        f"noise_variance was raised to {NOISE_FLOOR:g} times the variance of y, the "
        "least that double precision resolves."
    )
    return [NoiseWarning(message)]


class Regressor(RegressorMixin, Reports, Estimator):
    """A sparse linear model for a numeric response.

    Parameters
    ----------
    noise : ``"auto"``, ``"gaussian"`` or ``"robust"``
        ``"auto"`` is Gaussian, but sets aside and names any gross errors in y.
        ``"gaussian"`` trusts every row. ``"robust"`` also weighs down mild outliers,
        in up to a quarter of the rows.
    time : str or int, optional
        The column of X, of numbers or dates, that orders the rows within each group.
        The noise may then persist over time. A table that is indexed by dates needs no
        such column. It is no candidate; for a trend, add a column that counts the days.

    Attributes
    ----------
    outlier_probability_ : ndarray of shape (n,)
        With ``noise="auto"`` it is 1 for a row that was set aside, and else 0. It is
        NaN for a row of weight zero, and absent with ``noise="gaussian"``.
    autocorrelation_ : float
        That of the noise, one typical step apart; only with times.
    """

    noise_variance: float | str
    _freedom: float  # of the t distribution of an error of prediction
    _error_sizes: Array  # of the training rows, in sds, if there are outliers

    def _row_model(self, training: Training) -> RowModel | None:
        if "noise" not in training.options:  # the paper takes the rows as ideal
            return None
        given = self.noise_variance
        return GaussianRows(
            training.X,
            training.terms,
            training.y,
            training.variances,
            training.options["noise"],
            known_sd=0.0 if isinstance(given, str) else given**0.5,
            sequence=training.stamps.sequence if training.stamps else None,
            grouped=training.columns.groups is not None,
        )

    def _with_noise(self, problem: Problem, result: Result) -> Result:
        """Add what a result says of the noise and of the rows."""
        training, rows, found = problem.training, problem.rows, result.attributes
        columns, covariance = training.columns, rows.covariance
        y_variance = problem.units.y_scale**2
        noise = result.noise * y_variance
        found["noise_variance_"] = noise
        found["_freedom"] = max(problem.data.n - int(result.selected.sum()), 1)
        found["_error_sizes"] = np.zeros(1)
        if problem.options.get("noise") in ("auto", "robust"):
            by_row = np.full(len(training.index), np.nan)
            by_row[training.positions] = rows.outlier_probability
            found["outlier_probability_"] = by_row
        if np.any(rows.outlier_probability):
            found["_error_sizes"] = np.sort(np.abs(rows.errors)) / noise**0.5
        if columns.groups is not None:
            found["group_variance_"] = covariance.between * noise
        if columns.time is not None or columns.dated:
            share = covariance.serial / np.median(training.variances)
            found["autocorrelation_"] = share * np.exp(-1 / covariance.memory)
        result.cautions += too_little_noise(self.noise_variance, y_variance)
        result.cautions += doubts(training, result)
        return result

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the model, and return it. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            With no missing values. Columns may be on any scale. One that holds text or
            unordered categories is a factor.
        y : array-like of shape (n,)
        sample_weight : array-like of shape (n,), optional
            Precisions: row i has noise variance σ²/w_i. A weight of 0 drops the row.
            They are not counts, so a weight of 2 does not add an observation.
        """
        return self._fit(X, y, sample_weight)

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Predict the response.

        A group that `fit` saw is predicted with its own intercept. A row that is later
        than the training rows also gets what persists of their last residuals. One
        that lies among them does not, so validate a series on its later rows.

        Parameters
        ----------
        X : array-like of shape (m, p)
        return_std : bool
            Also return the standard deviation of a new observation that has weight 1
            and is no outlier. It includes the noise, and the uncertainty of the
            coefficients, the intercept and the covariates' effects.

        Returns
        -------
        mean : ndarray of shape (m,)
        sd : ndarray of shape (m,)
            Only with `return_std`.
        """
        found = self._linear_predictor(X, return_std)
        if not return_std:
            return found
        fitted = self._fitted
        noise = np.mean(fitted.posterior.of_coef.noise) * fitted.units.y_scale**2
        own = fitted.shared_noise.own if fitted.shared_noise else 1
        return found[0], np.sqrt(found[1] + own * noise)

    def predict_interval(
        self, X: ArrayLike, level: float = 0.95
    ) -> tuple[Array, Array]:
        """Return an interval for each new response, of weight 1.

        If the fit found outliers, the interval is wide enough to have held that share
        of the training rows, each predicted from the others.

        Parameters
        ----------
        X : array-like of shape (m, p)
        level : float
            The probability that the response lies inside.

        Returns
        -------
        lower, upper : ndarray of shape (m,)
        """
        check_level(level)
        mean, sd = self.predict(X, return_std=True)
        gaussian = stdtrit(self._freedom, (1 + level) / 2)
        observed = np.quantile(self._error_sizes, level, method="higher")
        half = max(gaussian, observed) * sd
        return mean - half, mean + half
