"""The estimator for several responses, real or complex."""

from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..core import (
    Array,
    Projection,
    Regression,
    find_twins,
    squared_lengths,
    threads_for,
)
from ..exceptions import NotSparseWarning
from ..inputs.columns import Columns
from ..inputs.options import check_flag, check_option, check_size
from ..inputs.tables import (
    check_alignment,
    check_values,
    checked_vector,
    real_and_imaginary,
)
from ..inputs.warn import warn
from ..multitask import Point, Tasks, fit_variances, reduced
from .base import TableModel
from .regressor import known_noise

NOT_CONVERGED = "The variances did not converge, so the fit is only approximate."
UNFOUNDED = (
    "No sparse fit stands out, so the selection cannot be trusted. There may be too "
    "many true columns for so few rows, as with more sources than sensors. Or there "
    "may be only noise, or more of it than a given noise_variance."
)


class MultiTaskSBL(MultiOutputMixin, RegressorMixin, TableModel):
    """SBL for several responses that share one support. The data may be complex.

    The responses, such as snapshots or time points, may be in any units, and their
    noises may be correlated: the fit estimates that covariance, and whitens them. The
    rows' noises must be independent and alike, but for a projection that is applied to
    both X and y. It selects one support, with no sampler. With n rows and m responses,
    that has at most (n + m)/2 columns, and fewer than n.

    Parameters
    ----------
    threshold : float or "auto"
        ``"auto"`` searches for the most probable support and maximises γ on it. A
        number z keeps column j when γ_j > σ²z/‖x_j‖², so 0 is the classical method.
        If the noise is ``"auto"``, that rule applies to the whitened responses.
    noise_variance : float or "auto"
        A number is the known σ² of every response, which for complex noise is the mean
        of its squared modulus. The noises are then taken to be independent, and nothing
        is whitened. ``"auto"`` uses the residuals on the most probable support.
    fit_intercept : bool
        Include an intercept for each response. For a sensor array pass False, since a
        constant looks like a source straight ahead.

    Attributes
    ----------
    coef_ : ndarray of shape (m, p)
        The posterior mean, with one row per response; NaN for a categorical column.
    intercept_ : ndarray of shape (m,)
    noise_variance_ : float
        The mean of the responses' noise variances, leaving out constant responses.
    gamma_ : ndarray of shape (p,)
        The prior variances, likewise as means, which are the sources' powers. One that
        lies between columns shares its power among the nearest. They are 0 for a
        constant column, and for a multiple of an earlier one.
    support_ : ndarray of bool, shape (p,)
        Where `gamma_` is positive.
    n_iter_ : int
    converged_ : bool
    """

    def __init__(
        self,
        *,
        threshold: float | str = "auto",
        noise_variance: float | str = "auto",
        fit_intercept: bool = True,
    ) -> None:
        self.threshold = threshold
        self.noise_variance = noise_variance
        self.fit_intercept = fit_intercept

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            Real or complex, with no missing values. Columns may be on any scale.
        y : array-like of shape (n, m) or (n,)
            One column per response.

        Returns
        -------
        self
        """
        check_flag("fit_intercept", self.fit_intercept)
        check_option("threshold", self.threshold, ["auto"], Real, zero_allowed=True)
        check_option("noise_variance", self.noise_variance, ["auto"], Real)
        check_size(X)
        table, imaginary = real_and_imaginary(X)
        columns = Columns.of(table, None, self.fit_intercept)
        # Each level of a factor will be a column.
        check_size(np.broadcast_to(0, (len(table), len(columns.owners))))
        design = _design(columns, table, imaginary, fitting=True)
        Y, least = _responses(y, len(design)), 2 + self.fit_intercept
        check_alignment(X, y, "y")
        if len(Y) < least:
            raise ValueError(
                f"This fit needs at least {least} rows; got {len(Y)} sample(s)."
            )
        with threads_for(*design.shape):
            cautions = self._fit(design, Y, columns)
        self._flat = np.asarray(y).ndim == 1
        warn(*cautions)
        return self

    def _fit(self, design: Array, Y: Array, columns: Columns) -> list[Warning]:
        projection = Projection(np.empty((len(Y), 0)), None, self.fit_intercept)
        (X, x_mean), (Y, y_mean) = _centred(projection, design), _centred(projection, Y)
        X, kept, scale = _unit_columns(X)
        data = reduced(X, Y)
        noise = known_noise(self.noise_variance, data.mean_square)
        threshold = None if isinstance(self.threshold, str) else self.threshold
        found, ratios = fit_variances(data, noise, threshold)
        given = Tasks(Regression(X, Y), Y.shape[1], found.noise)
        point = Point(given, np.arange(data.p), ratios)
        chosen, scale = kept[point.support], scale[point.support]

        self._take_columns(columns)
        coef = np.zeros((Y.shape[1], design.shape[1]), np.result_type(design, Y))
        coef[:, chosen] = point.mean(Y).T / scale
        gamma = np.zeros(design.shape[1])
        gamma[chosen] = found.gamma[point.support] / np.abs(scale) ** 2
        self._coef, self.intercept_ = coef, y_mean - coef @ x_mean
        shown = columns.one_each(coef, coef) if columns.factors else coef
        self.coef_, self.gamma_ = shown, self._by_column(gamma, 0)
        self.support_, self.noise_variance_ = self.gamma_ > 0, found.noise
        self.n_iter_, self.converged_ = max(found.n_iter, 1), found.converged
        cautions: list[Warning] = []
        if found.unfounded:
            cautions.append(NotSparseWarning(UNFOUNDED))
        if not found.converged:
            cautions.append(ConvergenceWarning(NOT_CONVERGED))
        return cautions

    def predict(self, X: ArrayLike) -> Array:
        """Predict the responses.

        Parameters
        ----------
        X : array-like of shape (rows, p)

        Returns
        -------
        ndarray of shape (rows, m), or (rows,) if y was a vector
        """
        check_is_fitted(self)
        table, imaginary = real_and_imaginary(X)
        self._columns.check_names(table, type(self).__name__)
        mean = _design(self._columns, table, imaginary) @ self._coef.T + self.intercept_
        return mean[:, 0] if self._flat else mean

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: Any = None) -> float:
        """Return the mean of the responses' R², in which an error is a modulus.

        Parameters
        ----------
        X : array-like of shape (rows, p)
        y : array-like of shape (rows, m) or (rows,)
        sample_weight : array-like of shape (rows,), optional

        Returns
        -------
        float
        """
        mean = self.predict(X)
        if not (np.iscomplexobj(mean) or np.iscomplexobj(y)):
            return super().score(X, y, sample_weight)
        Y, how = _responses(y, len(mean)), {"multioutput": "variance_weighted"}
        parts = (np.stack([own.real, own.imag]).T for own in (Y, mean.reshape(Y.shape)))
        pairs = zip(*parts, strict=True)
        return float(
            np.mean(
                [r2_score(*own, sample_weight=sample_weight, **how) for own in pairs]
            )
        )


def _design(
    columns: Columns, table: Any, imaginary: Array | None, **how: bool
) -> Array:
    design = columns.read(table, **how)[0]
    if imaginary is None:
        return design
    for j in np.flatnonzero(~np.isfinite(imaginary).all(axis=0))[:1]:
        check_values(imaginary[:, j], f"Column {columns.name(j)!r} of X")
    design = design.astype(complex)
    design.imag[:, : imaginary.shape[1]] = imaginary
    return design


def _responses(y: Any, n: int) -> Array:
    """Return a matrix of finite numbers, with one column per response."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None.")
    if np.asarray(y).ndim == 1:
        y = (
            y[:, None]
            if isinstance(y, np.ndarray)
            else pd.DataFrame({"y": np.asarray(y)})
        )
    table, imaginary = real_and_imaginary(y)
    if len(table) != n:
        raise ValueError(
            f"X and y have inconsistent lengths: {n} and {len(table)} rows. y needs "
            "one row per row of X, and one column per response. Is it transposed?"
        )

    def numbers(part: Any) -> Array:
        named = pd.DataFrame(part).items()
        return np.transpose(
            [checked_vector(v, f"Column {k!r} of y", n) for k, v in named]
        )

    return (
        numbers(table)
        if imaginary is None
        else numbers(table) + 1j * numbers(imaginary)
    )


def _centred(projection: Projection, values: Array) -> tuple[Array, Array]:
    """Project out the intercept, if any; return what is left, and the means."""
    if values.dtype.kind == "c":
        left, means = _centred(projection, np.ascontiguousarray(values).view(float))
        return np.ascontiguousarray(left).view(complex), means.view(complex)
    left, means, rounding = projection.split(values)
    left *= squared_lengths(left) > rounding**2
    return left, means.sum(axis=0)


def _unit_columns(X: Array) -> tuple[Array, Array, Array]:
    """Return the distinct columns at length 1, with their positions and factors."""
    kept = np.flatnonzero(X.any(axis=0))
    X = np.asfortranarray(X[:, kept])
    largest = X[np.abs(X).argmax(axis=0), np.arange(len(kept))]
    scale = np.sqrt(squared_lengths(X)) * largest / np.abs(largest)
    X /= scale
    if np.abs(X.imag).max(initial=0) < 1e-13:  # real columns, but for their phases
        X = np.asfortranarray(X.real)
    distinct = np.delete(np.arange(len(kept)), list(find_twins(X)))
    return X[:, distinct], kept[distinct], scale[distinct]
