"""The estimators that fit one variance per column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..core import Array, Posterior
from ..exceptions import NoiseWarning, NotSparseWarning
from ..fit import Problem
from ..outputs.fitted import Gaussian, Result
from ..spike_slab import Recentred, mixture_of, selection
from ..variances import (
    Solution,
    maximise,
    maximise_with_search,
    threshold_by_bic,
    thresholded,
)
from .regressor import Regressor

COLLAPSED = (
    "The maximum-likelihood noise estimate collapsed: the fit nearly interpolates y, "
    'so its selection and intervals cannot be trusted. Use noise_variance="auto", or '
    "give the variance if you know it."
)
UNFOUNDED = (
    "No sparse fit stands out: other columns would explain y about as well, so the "
    "selection and its intervals cannot be trusted. The signal may be absent or not "
    "sparse, the rows too few for it, or a given noise variance too small."
)
NOT_SPARSE = (
    "The signal does not look sparse: many small effects explain y far better than the "
    "selected columns alone, so these may only stand in for others. Use AveragedSBL, "
    "which allows for that."
)


@dataclass(kw_only=True, eq=False, repr=False)
class SBL(Regressor):
    """Sparse Bayesian learning: one prior variance per coefficient, by likelihood.

    It keeps about a third of the irrelevant columns when n is well above p. To select
    variables use `ThresholdedSBL`, and to predict use `AveragedSBL`.

    Parameters
    ----------
    noise_variance : float, ``"auto"`` or ``"ml"``
        A number is the known σ². ``"auto"`` is the residual variance on the most
        probable support, which stays sound when p > n. ``"ml"`` is the paper's joint
        maximum likelihood, which collapses when p > n and then warns.
    solver : ``"newton"`` or ``"em"``
        ``"newton"`` gives exact zeros and checks Proposition 1 on every column.
        ``"em"`` is the paper's Algorithm 1, whose iterates are never zero.
    max_iter : int, optional
        The solver's most steps: by default 2,000 for Newton and 1,000 for EM.
    tol : float, optional
        For Newton, the relative tolerance on Proposition 1's conditions (1e-6). For
        EM, the least gain in log-likelihood per step (1e-4). With 0, every step is
        taken and `fit` warns.
    {inherited: fit_intercept, covariates}

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean. A categorical column has its second level's effect less its
        first's or, with more levels, the range of their effects.
    noise_variance_ : float
        The σ² that was used.
    gamma_ : ndarray of shape (p,)
        The prior variances. They are 0 for a constant column, and for a column that
        repeats an earlier one up to sign and scale, and infinite for a covariate. A
        factor has the largest of its levels', each of which is raised to their mean.
    support_ : ndarray of bool, shape (p,)
        True where `gamma_` is positive, and so for a covariate.
    log_likelihood_ : float
        The marginal log-likelihood, without its 2π term.
    n_iter_ : int
        The solver's steps.
    converged_ : bool
        Whether the solver met its stopping rule. If not, `fit` warns.
    {inherited: intercept_, n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> from sbl_lib import SBL
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 5))
    >>> model = SBL().fit(X, 2 * X[:, 3] + rng.normal(size=100))
    >>> print(model.gamma_.argmax())
    3
    """

    noise_variance: float | str = "auto"
    solver: str = "newton"
    fit_intercept: bool = True
    max_iter: int | None = None
    tol: float | None = None
    covariates: Any = None

    _more_words = {"noise_variance": "ml", "threshold": "bic"}

    def _variances(self, problem: Problem, support: Array | None = None) -> Solution:
        """Maximise ℓ over the variances of all columns, or of those in a support."""
        data, noise = problem.data, problem.noise
        given = {"max_iter": self.max_iter, "tol": self.tol}
        stopping = {name: value for name, value in given.items() if value is not None}
        if support is not None:
            noise = noise or data.residual_variance(support)
        elif self.noise_variance == "auto":
            return maximise_with_search(data, self.solver, **stopping)
        return maximise(data, noise, self.solver, support, **stopping)

    def _result(self, problem: Problem, found: Solution) -> Result:
        units, owners, columns = problem.units, problem.owners, problem.training.columns
        # A level with no variance would be reported as surely equal to other such ones.
        usual = np.bincount(owners, found.gamma)[owners] / np.bincount(owners)[owners]
        gamma = np.maximum(found.gamma, usual)
        posterior = Posterior(problem.data, gamma, found.noise)
        cut_short = (
            f"The {self.solver!r} solver did not converge in {found.n_iter} steps. "
            "Raise max_iter or tol."
        )
        cautions = [
            (found.collapsed, NoiseWarning(COLLAPSED)),
            (found.unfounded, NotSparseWarning(UNFOUNDED)),
            (not found.converged, ConvergenceWarning(cut_short)),
        ]
        result = problem.result(
            posterior=Gaussian(posterior, units.rank),
            mean=posterior.mean,
            noise=found.noise,
            selected=gamma > 0,
            n_iter=found.n_iter,
            cautions=[caution for applies, caution in cautions if applies],
        )
        result.attributes = {
            "gamma_": columns.by_column(units.expand(gamma, 2), np.inf),
            "log_likelihood_": posterior.log_likelihood + units.log_jacobian,
            "threshold_": found.threshold if "threshold" in problem.options else None,
        }
        return self._with_noise(problem, result)

    def _method(self, problem: Problem) -> Result:
        return self._result(problem, self._variances(problem))


@dataclass(kw_only=True, eq=False, repr=False)
class ThresholdedSBL(SBL):
    """SBL that keeps only the columns with clear evidence, for selecting variables.

    Where the list is in doubt, short Markov chains weigh it against the others. The
    estimates are those of the list, but the intervals allow for the choice.

    Parameters
    ----------
    threshold : float, ``"auto"`` or ``"bic"``
        ``"auto"`` searches for the most probable support and maximises γ on it. A
        number z keeps column j when γ_j > σ²z/‖x_j‖², and ``"bic"`` chooses z. These
        two are the paper's method: they take the rows as independent and Gaussian, and
        their intervals ignore the selection. Only they allow ``noise_variance="ml"``,
        and they refuse `prior_weights`, `groups`, `time` and ``noise="robust"``.
    {inherited: noise_variance, solver, max_iter, tol}
    {inherited: fit_intercept, covariates, prior_weights, noise, groups, time}

    Attributes
    ----------
    threshold_ : float
        The z that was used; NaN for ``"auto"``. The other attributes reflect it.
    inclusion_probability_ : ndarray of shape (p,)
        Only for ``"auto"``. It is rougher than that of `AveragedSBL`.
    {inherited: coef_, intercept_, noise_variance_, gamma_, support_, log_likelihood_}
    {inherited: outlier_probability_, group_variance_, autocorrelation_}
    {inherited: n_iter_, converged_, n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> from sbl_lib import ThresholdedSBL
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 500))
    >>> model = ThresholdedSBL().fit(X, 2 * X[:, 7] + rng.normal(size=100))
    >>> np.flatnonzero(model.support_)
    array([7])
    """

    threshold: float | str = "auto"
    noise: str = "auto"
    groups: Any = None
    time: Any = None
    prior_weights: Any = None

    def _options(self) -> dict[str, Any]:
        options = super()._options()
        if self.threshold == "auto" and self.noise_variance == "ml":
            raise ValueError(
                'threshold="auto" does not go with noise_variance="ml". Use '
                'noise_variance="auto", or threshold="bic" for the paper\'s recipe.'
            )
        if self.threshold != "auto":  # the paper's method has none of these
            if options.pop("noise") == "robust":
                raise ValueError('noise="robust" needs threshold="auto".')
            for name in ("prior_weights", "groups", "time"):
                if options.pop(name) is not None:
                    raise ValueError(f'{name} needs threshold="auto".')
        return options

    def _method(self, problem: Problem) -> Result:
        if self.threshold != "auto":
            found, z = self._variances(problem), self.threshold
            z = threshold_by_bic(problem.data, found) if isinstance(z, str) else z
            return self._result(problem, thresholded(problem.data, found, z))
        chosen = selection(problem.model, problem.candidates)
        result = self._result(problem, self._variances(problem, chosen.support))
        result.probability = np.zeros(len(problem.training.columns.labels))
        result.probability[np.unique(problem.owners)] = chosen.probability
        if chosen.run:
            mixture = mixture_of(problem.model, chosen.run.states)
            errors = Recentred(mixture, result.mean)
            result.posterior = Gaussian(errors, problem.units.rank)
        if chosen.dense:
            result.cautions.append(NotSparseWarning(NOT_SPARSE))
        return result
