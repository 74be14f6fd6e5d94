"""What the three estimators share: the input's way in, and the results' way out."""

import warnings
from abc import ABC, abstractmethod
from contextlib import nullcontext
from numbers import Integral, Real
from typing import Any, Literal, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from . import validation
from .mixture import Mixture
from .model import NOISE_FLOOR, Array, Posterior, Regression
from .reporting import interval_table, near_duplicates
from .threads import one_thread
from .units import Units, standardise

#: Beyond this many multiplications per factorisation, BLAS threads pay their way.
THREADS_HELP = 5e9


class SparseRegressor(RegressorMixin, BaseEstimator, ABC):
    """A linear model with a posterior, fitted in standard units."""

    noise_variance: float | str
    fit_intercept: bool
    max_iter: int | None
    tol: float | None

    coef_: Array
    intercept_: float
    noise_variance_: float
    support_: Array
    feature_names_in_: Array
    n_iter_: int
    converged_: bool

    _keep_twins = False
    _posterior: Posterior | Mixture

    @abstractmethod
    def _check_options(self) -> None:
        """Raise a ValueError for a bad option."""

    @abstractmethod
    def _fit(self, data: Regression, units: Units, noise: float | None) -> str | None:
        """Set the fitted attributes; return what fell short, if the fit did."""

    def _stopping_rule(self) -> dict[str, Any]:
        """Return the stopping options that the user set."""
        options = {"max_iter": self.max_iter, "tol": self.tol}
        return {name: value for name, value in options.items() if value is not None}

    def _known_noise(self, units: Units) -> float | None:
        """Return a numeric noise variance in standard units."""
        if isinstance(self.noise_variance, str):
            return None
        noise = float(self.noise_variance) / units.y_scale**2
        if noise < NOISE_FLOOR:
            warnings.warn(
                f"noise_variance was raised to {NOISE_FLOOR:g} times the variance of "
                "y, the least that double precision resolves.",
                stacklevel=3,
            )
        return max(noise, NOISE_FLOOR)

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            Dense, numeric and complete. Columns may be on any scale.
        y : array-like of shape (n,)

        Returns
        -------
        self
        """
        validation.check_common_options(self.fit_intercept, self.max_iter, self.tol)
        self._check_options()
        # Check on a stand-in, so that bad input leaves an earlier fit whole.
        stand_in = type(self)()
        design = validation.checked_design(stand_in, X, reset=True)
        response = validation.checked_response(y, X, len(design))
        labels = validation.column_labels(X, design.shape[1])
        if self.noise_variance == "auto":
            design, response = validation.without_copies(design, response)
        n, p = design.shape
        unknowns = int(self.fit_intercept) + isinstance(self.noise_variance, str)
        validation.check_size(n, p, least_rows=1 + unknowns)

        with one_thread() if n * p * min(n, p) < THREADS_HELP else nullcontext():
            data, units = standardise(
                design,
                response,
                fit_intercept=self.fit_intercept,
                keep_twins=self._keep_twins,
            )
            shortfall = self._fit(data, units, self._known_noise(units))
        self._data, self._units, self._labels = data, units, labels
        self.intercept_ = units.intercept(self.coef_)
        self.n_features_in_ = p
        if hasattr(stand_in, "feature_names_in_"):
            self.feature_names_in_ = stand_in.feature_names_in_
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        self.converged_ = shortfall is None
        if shortfall:
            warnings.warn(shortfall, ConvergenceWarning, stacklevel=2)
        return self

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

        Parameters
        ----------
        X : array-like of shape (m, p)
        return_std : bool
            Also return the standard deviation of a new observation, which includes
            the noise and the uncertainty of the coefficients and the intercept.

        Returns
        -------
        mean : ndarray of shape (m,)
        sd : ndarray of shape (m,)
            Only with `return_std`.
        """
        check_is_fitted(self)
        validation.check_labels(X, self._labels)
        design = validation.checked_design(self, X, reset=False)
        mean = design @ self.coef_ + self.intercept_
        if not return_std:
            return mean
        units, posterior = self._units, self._posterior
        with one_thread():
            variance = posterior.variance_of(units.rows(design))
        variance += posterior.noise * (1 + units.intercept_share)
        return mean, units.y_scale * np.sqrt(variance)

    def sample_posterior(self, n_draws: int = 1000, random_state: Any = None) -> Array:
        """Draw coefficients from the posterior.

        Parameters
        ----------
        n_draws : int
        random_state : int, Generator, RandomState or None

        Returns
        -------
        ndarray of shape (n_draws, p)
        """
        check_is_fitted(self)
        validation.check_option("n_draws", n_draws, number=Integral)
        draws = self._posterior.sample(n_draws, validation.generator(random_state))
        return self._units.expand(draws, 1)

    def _reported(self) -> tuple[Array, dict[str, Array]]:
        """Return the standard columns that `summary` lists, and any extra fields."""
        return np.flatnonzero(self.support_[self._units.kept]), {}

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the selected columns.

        Parameters
        ----------
        level : float
            The posterior probability of each equal-tailed interval.

        Returns
        -------
        DataFrame
            Indexed by column name, with ``estimate``, ``sd``, ``lower``, ``upper``
            and ``near_duplicates``: the other columns with a correlation of at least
            0.95 in size (uncentred, if there is no intercept). `AveragedSBL` adds
            ``inclusion_probability``, sorts by it and lists every column above 0.05.
        """
        check_is_fitted(self)
        if not (isinstance(level, Real) and 0 < level < 1):
            raise ValueError(f"level must lie strictly between 0 and 1; got {level!r}.")
        units, (columns, extra) = self._units, self._reported()
        table = interval_table(*self._posterior.marginals(columns), level)
        table = table.mul(units.coef_scale[columns], axis=0)
        table.insert(0, "estimate", self.coef_[units.kept[columns]])
        close = near_duplicates(self._data, units.kept, units.twins, columns)
        names = [tuple(self._labels[others].tolist()) for others in close]
        table = table.assign(**extra, near_duplicates=pd.Series(names, dtype=object))
        return table.set_axis(self._labels[units.kept[columns]])
