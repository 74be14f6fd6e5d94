"""What the three regressors share: Gaussian noise, and predictions."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from sklearn.base import RegressorMixin

from ..core import NOISE_FLOOR, Array, Units, threads_for
from ..exceptions import NoiseWarning
from ..inputs.options import check_level
from ..inputs.sequence import SharedNoise, read_stamps
from ..inputs.tables import check_alignment, checked_vector, training_table
from ..inputs.training import Training
from ..inputs.warn import warn
from ..outputs.influence import doubts
from ..outputs.posteriors import Gaussian
from ..outputs.result import Result
from ..rows import GaussianRows, Problem, Rows, settled
from ..supports import EFFORT, SpikeSlab, local_maxima
from .base import SparseModel


def known_noise(given: float | str, variance: float) -> float | None:
    """Return a noise variance that is a number, and not too far below that of y."""
    if isinstance(given, str):
        return None
    if given < NOISE_FLOOR * variance:
        message = (
            f"noise_variance was raised to {NOISE_FLOOR:g} times the variance of y, "
            "the least that double precision resolves."
        )
        warn(NoiseWarning(message))
    return max(float(given), NOISE_FLOOR * variance)


class SparseRegressor(RegressorMixin, SparseModel):
    """A sparse linear model for a numeric response."""

    noise_variance: float | str
    groups: Any
    time: Any
    prior_weights: Any

    _posterior: Gaussian
    _shared_noise: SharedNoise | None
    _keep_twins = False

    @abstractmethod
    def _fit(self, training: Training) -> Result:
        """Fit checked data."""

    @property
    def _noise(self) -> str | None:
        """The option `noise`, or None for a method that takes the rows as ideal."""
        return None

    def _known_noise(self, units: Units) -> float | None:
        """Return a numeric noise variance in standard units."""
        if isinstance(self.noise_variance, str):
            return None
        return max(self.noise_variance / units.y_scale**2, NOISE_FLOOR)

    def _settled(self, training: Training) -> Problem:
        """Find the outliers and the correlation of the noise, along with a support."""

        def search(rows: Rows, thorough: bool, known: bool = False) -> Problem:
            data, units = training.standardised(rows, self._keep_twins)
            variables = training.variables(self.prior_weights, units)
            noise = self._known_noise(units) if known else None
            model = SpikeSlab(data, noise, variables)
            maxima = local_maxima(model, EFFORT.guesses * thorough)
            return Problem(rows, data, units, model, maxima)

        given = self.noise_variance
        row_model = GaussianRows(
            training.X,
            training.columns.with_constant(training.terms),
            training.y,
            training.variances,
            self._noise or "gaussian",
            known_sd=0.0 if isinstance(given, str) else given**0.5,
            sequence=training.stamps.sequence if training.stamps else None,
            grouped=training.columns.groups is not None,
        )
        # Held to a known σ², the loop would fit the outliers with columns.
        problem = settled(row_model, search)
        return problem if isinstance(given, str) else search(problem.rows, True, True)

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the model. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            With no missing values. Columns may be on any scale. One that holds text or
            unordered categories is a factor.
        y : array-like of shape (n,)
        sample_weight : array-like of shape (n,), optional
            Precisions: row i has noise variance σ²/w_i. A weight of 0 drops the row.
            They are not counts, so a weight of 2 does not add an observation.

        Returns
        -------
        self
        """
        self._check_options()
        table = training_table(X)
        training = Training.read(
            table,
            checked_vector(y, "y", len(table)),
            sample_weight,
            self.covariates,
            self.fit_intercept,
            (self.groups, self.time) if self._noise else None,
        )
        check_alignment(X, y, "y")
        check_alignment(X, sample_weight, "sample_weight")
        if self.noise_variance == "auto":
            training = training.without_copies()
        training.check_size(spare_rows=1 + isinstance(self.noise_variance, str))
        with threads_for(*table.shape):
            result = self._fit(training)
            known_noise(self.noise_variance, result.units.y_scale**2)
            cautions = (*result.cautions, *doubts(training, result, self._noise))
            return self._publish(replace(result, cautions=cautions), training)

    def _adopt(self, result: Result, training: Training) -> None:
        super()._adopt(result, training)
        rows, covariance = result.rows, result.rows.covariance
        self.noise_variance_ = result.noise * result.units.y_scale**2
        self._freedom = max(result.data.n - int(result.selected.sum()), 1)
        self._error_sizes, self._shared_noise = np.zeros(1), None
        if rows.errors is not None and np.any(rows.outlier_probability):
            self._error_sizes = np.sort(np.abs(rows.errors)) / self.noise_variance_**0.5
        if self._noise in ("auto", "robust"):
            found = rows.outlier_probability
            self.outlier_probability_ = training.by_row(0.0 if found is None else found)
        if training.stamps is None:
            return
        typical = float(np.median(training.variances))
        if self._columns.groups is not None:
            self.group_variance_ = covariance.between * self.noise_variance_
        terms = self._columns.with_constant(training.terms)
        if self._columns.groups in self._columns.labelling:
            self._term_freedom = training.stamps.freedom(terms)
        if self._columns.time is not None or self._columns.dated:
            one_step = np.exp(-1 / covariance.memory)
            self.autocorrelation_ = covariance.serial / typical * one_step
        if not covariance.is_diagonal:
            values = np.column_stack([training.X, terms, rows.response])
            self._shared_noise = SharedNoise.of(
                covariance, training.stamps, values, typical
            )

    def _moments(self, X: Any, with_variance: bool) -> Array:
        """Return the mean of new responses and, if asked, their variance."""
        table, design, terms = self._new_rows(X)
        shared, units, posterior = self._shared_noise, self._units, self._posterior
        stamps = read_stamps(table, self._columns) if shared else None

        def moments(part: slice) -> Array:
            rows, own_terms, offset, noise = design[part], terms[part], 0, np.ones(1)
            if shared and stamps:
                carried, noise = shared.carried_to(stamps.take(part))
                of_rows, of_terms, of_y = np.hsplit(carried, [rows.shape[1], -1])
                rows, own_terms, offset = (
                    rows - of_rows,
                    own_terms - of_terms,
                    of_y.T[0],
                )
            mean = rows @ self._coef + own_terms @ self._effects + offset
            if not with_variance:
                return mean[None]
            means, variances = posterior.predictors(
                units.rows(rows, own_terms), own_terms @ units.root
            )
            variance = variances.mean(axis=0) + means.var(axis=0)
            variance += np.mean(posterior.of_coef.noise) * noise
            variance *= units.y_scale**2
            variance += self._columns.unseen_variance(design[part], self._coef)
            return np.array([mean, variance])

        return self._in_batches(len(design), moments)

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Array: ...

    @overload
    def predict(
        self, X: ArrayLike, return_std: Literal[True]
    ) -> tuple[Array, Array]: ...

    def predict(
        self, X: ArrayLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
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
        moments = self._moments(X, return_std)
        return (moments[0], np.sqrt(moments[1])) if return_std else moments[0]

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
        mean, variance = self._moments(X, True)
        gaussian = stdtrit(self._freedom, (1 + level) / 2)
        observed = np.quantile(self._error_sizes, level, method="higher")
        half = max(gaussian, observed) * np.sqrt(variance)
        return mean - half, mean + half
