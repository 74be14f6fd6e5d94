"""The estimator for survival times and for matched sets."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core import Array, batches
from ..fit import Problem, average
from ..inputs.responses import read_survival
from ..inputs.stamps import group_positions, read_stamps
from ..inputs.tables import as_table
from ..inputs.training import Training
from ..outputs.fitted import Result
from ..rows import MatchedRows, RowModel, SurvivalRows
from .base import Estimator
from .reports import Sampled


@dataclass(kw_only=True, eq=False, repr=False)
class CoxSBL(Sampled, Estimator):
    """Cox regression, or conditional logistic regression, averaged over supports.

    Tied times follow Efron's rule. Matched sets get their exact likelihood, with any
    number of cases. `report` gives hazard ratios, or odds ratios for matched sets.

    Parameters
    ----------
    strata : str or int, optional
        The column of X that names each row's stratum or matched set. Rows are compared
        only within one, and each has a baseline hazard of its own.
    {inherited: covariates, prior_weights, max_iter, tol, random_state, n_jobs, verbose}

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean, in log hazard or log odds per unit. There is no intercept.
        For a categorical column, see `SBL`.
    {inherited: inclusion_probability_, support_}
    {inherited: n_iter_, converged_, n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sbl_lib import CoxSBL
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 50))
    >>> time = rng.exponential(np.exp(-X[:, 7]))
    >>> y = pd.DataFrame({"time": time.clip(max=2), "event": time < 2})
    >>> np.flatnonzero(CoxSBL().fit(X, y).support_)
    array([7])
    """

    strata: Any = None

    @property
    def _scale(self) -> str:
        return "hazard" if self._baselines else "odds"

    def _read_response(self, y: Any, n: int) -> Array:
        return read_survival(y, n)

    def _row_model(self, training: Training) -> RowModel:
        y, stamps, given = training.y, training.stamps, (training.X, training.terms)
        strata = stamps.sequence.groups if stamps else np.zeros(len(y), int)
        if y.ndim == 1 and self.strata is None:
            raise ValueError(
                'y needs the columns "time" and "event". If it marks the cases of '
                "matched sets, name the sets as strata; if not, use SBLClassifier."
            )
        if y.ndim == 1:
            model: Any = MatchedRows(*given, y > 0, strata)
        else:
            model = SurvivalRows(*given, y[:, 0], y[:, 1] > 0, strata)
        if not len(model.at(np.zeros(len(y)), training.terms).covariance.variances):
            raise ValueError(
                "y has no event or case that can be compared with another row of its "
                "stratum, so it says nothing about the columns."
            )
        return model

    def _method(self, problem: Problem) -> Result:
        result, training, baselines = average(problem), problem.training, {}
        coef = problem.units.expand(result.mean, 1)
        eta = training.X @ coef + training.terms @ problem.units.term_coefficients(coef)
        model = self._row_model(training)
        if isinstance(model, SurvivalRows):
            labels = training.stamps.groups.unique() if training.stamps else [0.0]
            baselines = dict(
                zip(labels, model.baselines(eta - eta.mean()), strict=True)
            )
        result.attributes = dict(
            intercept_=None, _centre=eta.mean(), _baselines=baselines
        )
        return result

    def fit(self, X: ArrayLike, y: Any) -> Self:
        """Fit the model, and return it. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            As for `SBL`.
        y : table, structured array or array-like of shape (n,)
            The columns ``time`` and ``event``, where 1 or True is an event and 0 or
            False is censoring; or scikit-survival's array. With `strata`, one column of
            1 for a case and 0 for a control asks for conditional logistic regression.
        """
        return self._fit(X, y)

    def predict(self, X: ArrayLike) -> Array:
        """Return each row's log hazard or log odds, relative to the training mean."""
        return self._linear_predictor(X) - self._centre

    def predict_survival(self, X: ArrayLike, times: ArrayLike) -> Array:
        """Return the chance of no event up to each time, by Breslow's baseline.

        Parameters
        ----------
        X : array-like of shape (m, p)
        times : array-like of shape (t,)
            Beyond its stratum's last training time, a row's curve is NaN.

        Returns
        -------
        ndarray of shape (m, t)
        """
        eta, times = self.predict(X), np.array(times, dtype=float, ndmin=1)
        labels = read_stamps(as_table(X), self._fitted.columns).groups
        strata = group_positions(labels, list(self._baselines))
        if not self._baselines:
            raise ValueError("Matched sets have no times, and so no survival curve.")
        if strata.min() < 0:
            raise ValueError(f"fit never saw the stratum {labels[strata.argmin()]!r}.")
        log_hazards = [
            np.where(times <= seen[-1], logs[seen.searchsorted(times, "right")], np.nan)
            for seen, logs in self._baselines.values()
        ]
        return np.exp(
            -np.exp((np.array(log_hazards)[strata] + eta[:, None]).clip(max=9))
        )

    def score(self, X: ArrayLike, y: Any) -> float:
        """Return Harrell's concordance for a table and a y that are as in `fit`.

        Of the pairs within a stratum in which one row is known to fail first, it is the
        share in which that row has the higher prediction. A tie counts half.
        """
        eta = self.predict(X)
        y = read_survival(y, len(eta))
        times, events = (0 * y, y) if y.ndim == 1 else y.T
        strata = pd.factorize(read_stamps(as_table(X), self._fitted.columns).groups)[0]
        rank = 2 * np.unique(times, return_inverse=True)[1] - events  # events go first
        failed, pairs, agreement = np.flatnonzero(events)[:, None], 0, 0.0
        for first in (failed[part] for part in batches(len(failed), len(eta))):
            comparable = (rank[first] < rank) & (strata[first] == strata)
            pairs += comparable.sum()
            agreement += np.sign(eta[first] - eta)[comparable].sum()
        return float(0.5 + agreement / (2 * pairs)) if pairs else np.nan
