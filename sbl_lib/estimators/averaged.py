"""The estimator that averages over supports."""

from dataclasses import dataclass
from typing import Any

from ..fit import Problem, average
from ..outputs.fitted import Result
from .regressor import Regressor
from .reports import Sampled


@dataclass(kw_only=True, eq=False, repr=False)
class AveragedSBL(Sampled, Regressor):
    """An average over supports, for prediction and for inclusion probabilities.

    Each γ_j is a small shared background, plus a slab if column j is in the support.
    Four Markov chains explore the supports until they agree.

    Parameters
    ----------
    noise_variance : float or ``"auto"``
        A number is the known σ². ``"auto"`` averages over σ² too.
    {inherited: fit_intercept, covariates, prior_weights, noise, groups, time}
    {inherited: max_iter, tol, random_state, n_jobs, verbose}

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean, which is small but not zero outside `support_`. For a
        categorical column, see `SBL`.
    noise_variance_ : float
        The posterior median; with outliers, that of the other rows. It leaves out the
        groups' intercepts, and over time it is the variance in the long run.
    {inherited: intercept_, inclusion_probability_, support_}
    {inherited: outlier_probability_, group_variance_, autocorrelation_}
    {inherited: n_iter_, converged_, n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> from sbl_lib import AveragedSBL
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 500))
    >>> model = AveragedSBL().fit(X, 2 * X[:, 7] + rng.normal(size=100))
    >>> model.credible_sets().feature.tolist()
    [7]
    """

    noise_variance: float | str = "auto"
    fit_intercept: bool = True
    noise: str = "auto"
    groups: Any = None
    time: Any = None

    def _method(self, problem: Problem) -> Result:
        return self._with_noise(problem, average(problem))
