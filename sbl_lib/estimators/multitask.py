"""The estimator for several responses, real or complex."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..core import NOISE_FLOOR, Array, standardise, threads_for
from ..exceptions import NotSparseWarning
from ..inputs.columns import Columns
from ..inputs.options import check_rows, check_size
from ..inputs.responses import read_responses
from ..inputs.tables import check_alignment, check_values, real_and_imaginary
from ..multitask import fit_responses, reduced
from .base import Estimator
from .regressor import too_little_noise

NOT_CONVERGED = "The variances did not converge, so the fit is only approximate."
UNFOUNDED = (
    "No sparse fit stands out, so the selection cannot be trusted. There may be too "
    "many true columns for so few rows, as with more sources than sensors. Or there "
    "may be only noise, or more of it than a given noise_variance."
)


@dataclass(kw_only=True, eq=False, repr=False)
class MultiTaskSBL(MultiOutputMixin, RegressorMixin, Estimator):
    """SBL for several responses that share one support. The data may be complex.

    The responses, such as snapshots or time points, may be in any units, and their
    noises may be correlated: the fit estimates that covariance, and whitens them. The
    rows' noises must be independent and alike, but for a projection that is applied to
    both X and y. It selects one support, with no sampler. With n rows and m responses,
    that has at most (n + m)/2 columns, and fewer than n.

    Parameters
    ----------
    threshold : float or ``"auto"``
        ``"auto"`` searches for the most probable support and maximises γ on it. A
        number z keeps column j when γ_j > σ²z/‖x_j‖², so 0 is the classical method.
        If the noise is ``"auto"``, that rule applies to the whitened responses.
    noise_variance : float or ``"auto"``
        A number is the known σ² of every response, which for complex noise is the mean
        of its squared modulus. The noises are then taken to be independent, and nothing
        is whitened. ``"auto"`` uses the residuals on the most probable support.
    fit_intercept : bool
        Include an intercept for each response. For a sensor array pass False, since a
        constant looks like a source straight ahead.

    Attributes
    ----------
    coef_ : ndarray of shape (m, p)
        The posterior mean, with one row per response. For a factor, see `SBL`.
    intercept_ : ndarray of shape (m,)
        One for each response.
    noise_variance_ : float
        The mean of the responses' noise variances, leaving out constant responses.
    gamma_ : ndarray of shape (p,)
        The prior variances, likewise as means, which are the sources' powers. One that
        lies between columns shares its power among the nearest. They are 0 for a
        constant column, and for a multiple of an earlier one.
    support_ : ndarray of bool, shape (p,)
        True where `gamma_` is positive.
    n_iter_ : int
        The steps of Newton's method.
    converged_ : bool
        Whether it met its stopping rule. If not, `fit` warns.
    {inherited: n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> from sbl_lib import MultiTaskSBL
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 500))
    >>> Y = X[:, [7, 8]] @ rng.normal(size=(2, 6)) + rng.normal(size=(100, 6))
    >>> np.flatnonzero(MultiTaskSBL().fit(X, Y).support_)
    array([7, 8])
    """

    threshold: float | str = "auto"
    noise_variance: float | str = "auto"
    fit_intercept: bool = True

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model, and return it. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            Real or complex, with no missing values. Columns may be on any scale.
        y : array-like of shape (n, m) or (n,)
            One column per response.
        """
        options = self._options()
        check_size(getattr(X, "shape", ()))
        table, imaginary = real_and_imaginary(X)
        columns = Columns.of(table, options)
        check_size((len(table), len(columns.owners)), "With a column for each level, ")
        design = _design(columns, table, imaginary, fitting=True)
        Y = read_responses(y, len(design))
        check_alignment(X, y, "y")
        check_rows(len(Y), 2 + self.fit_intercept)

        with threads_for(*design.shape):
            standard, units = standardise(design, Y, fit_intercept=self.fit_intercept)
            data = reduced(standard.X, standard.y)
            given, noise = self.noise_variance, None
            if not isinstance(given, str):
                noise = max(given / units.y_scale**2, NOISE_FLOOR * data.mean_square)
            threshold = None if isinstance(self.threshold, str) else self.threshold
            found, coef = fit_responses(data, standard, noise, threshold)

        coef = units.expand(coef.T, 1)
        gamma = columns.by_column(units.expand(found.gamma, 2), 0)
        attributes = {
            "_columns": columns,
            "_coef": coef,
            "_flat": np.asarray(y).ndim == 1,
            "coef_": columns.one_each(coef, coef),
            "intercept_": units.term_coefficients(coef).sum(axis=1),
            "gamma_": gamma,
            "support_": gamma > 0,
            "noise_variance_": found.noise * units.y_scale**2,
            "n_iter_": found.n_iter,
        }
        cautions = too_little_noise(given, data.mean_square * units.y_scale**2)
        if found.unfounded:
            cautions.append(NotSparseWarning(UNFOUNDED))
        if not found.converged:
            cautions.append(ConvergenceWarning(NOT_CONVERGED))
        return self._adopt(columns, attributes, cautions)

    def predict(self, X: ArrayLike) -> Array:
        """Return one column for each response, or a vector if y was one."""
        check_is_fitted(self)
        table, imaginary = real_and_imaginary(X)
        self._columns.check_names(table, type(self).__name__)
        mean = _design(self._columns, table, imaginary) @ self._coef.T + self.intercept_
        return mean[:, 0] if self._flat else mean

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: Any = None) -> float:
        """Return the mean of the responses' R², in which an error is a modulus."""
        mean = self.predict(X)
        Y, scores = read_responses(y, len(mean)), []
        for pair in zip(Y.T, mean.reshape(Y.shape).T, strict=True):
            parts = [np.column_stack([own.real, own.imag]) for own in pair]
            how = {"sample_weight": sample_weight, "multioutput": "variance_weighted"}
            scores.append(r2_score(*parts, **how))
        return float(np.mean(scores))


def _design(
    columns: Columns, table: Any, imaginary: Array | None, fitting: bool = False
) -> Array:
    design = columns.read(table, fitting=fitting)[0]
    if imaginary is None:
        return design
    for j in np.flatnonzero(~np.isfinite(imaginary).all(axis=0))[:1]:
        check_values(imaginary[:, j], columns.subject(j))
    design = design.astype(complex)
    design.imag[:, : imaginary.shape[1]] = imaginary
    return design
