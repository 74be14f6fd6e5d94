"""The estimators that fit one variance per column."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..core import Posterior, Regression, Units
from ..exceptions import NoiseWarning, NotSparseWarning
from ..inputs.options import NOISES, check_option
from ..inputs.training import Training
from ..outputs.posteriors import Gaussian
from ..outputs.result import Result
from ..rows import Rows
from ..supports import Recentred, mixture_of, residual_variance, selection
from ..variances import (
    Solution,
    maximise,
    maximise_with_search,
    threshold_by_bic,
    thresholded,
)
from .regressor import SparseRegressor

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


def cautions_about(found: Solution, solver: str) -> tuple[Warning, ...]:
    """Say why a solver's answer should not be trusted."""
    shortfall = (
        f"The {solver!r} solver did not converge in {found.n_iter} steps. "
        "Raise max_iter or tol."
    )
    return (
        (NoiseWarning(COLLAPSED),) * bool(found.collapsed)
        + (NotSparseWarning(UNFOUNDED),) * bool(found.unfounded)
        + (ConvergenceWarning(shortfall),) * (not found.converged)
    )


class SBL(SparseRegressor):
    """Sparse Bayesian learning: one prior variance per coefficient, by likelihood.

    It keeps about a third of the irrelevant columns when n is well above p. To select
    variables use `ThresholdedSBL`, and to predict use `AveragedSBL`.

    Parameters
    ----------
    noise_variance : float, "auto" or "ml"
        A number is the known σ². ``"auto"`` is the residual variance on the most
        probable support, which stays sound when p > n. ``"ml"`` is the paper's joint
        maximum likelihood, which collapses when p > n and then warns.
    solver : {"newton", "em"}
        ``"newton"`` gives exact zeros and checks Proposition 1 on every column.
        ``"em"`` is the paper's Algorithm 1, whose iterates are never zero.
    fit_intercept : bool
        Include an intercept with a flat prior.
    max_iter : int, optional
        The most steps: by default 2,000 for Newton and 1,000 for EM.
    tol : float, optional
        For Newton, the relative tolerance on Proposition 1's conditions (1e-6). For
        EM, the least gain in log-likelihood per step (1e-4). With 0, every step is
        taken and `fit` warns.
    covariates : list of str or int, optional
        Names or positions of columns of X that are always in the model, with a flat
        prior. They may hold text or categories. See `covariate_summary`.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean. A categorical column has its second level's effect less its
        first's or, with more levels, the range of their effects.
    intercept_ : float
    noise_variance_ : float
    gamma_ : ndarray of shape (p,)
        The prior variances. They are 0 for a constant column, and for a column that
        repeats an earlier one up to sign and scale, and infinite for a covariate. A
        factor has the largest of its levels', each of which is raised to their mean.
    support_ : ndarray of bool, shape (p,)
        Where `gamma_` is positive.
    log_likelihood_ : float
        The marginal log-likelihood, without its 2π term.
    n_iter_ : int
    converged_ : bool
        Whether the solver met its stopping rule. If not, `fit` warns.
    """

    def __init__(
        self,
        *,
        noise_variance: float | str = "auto",
        solver: str = "newton",
        fit_intercept: bool = True,
        max_iter: int | None = None,
        tol: float | None = None,
        covariates: Any = None,
    ) -> None:
        self.noise_variance = noise_variance
        self.solver = solver
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.covariates = covariates

    def _check_options(self) -> None:
        super()._check_options()
        check_option("noise_variance", self.noise_variance, ["auto", "ml"], Real)
        check_option("solver", self.solver, ["newton", "em"])

    def _stopping_rule(self) -> dict[str, Any]:
        """Return the stopping options that the user set."""
        options = {"max_iter": self.max_iter, "tol": self.tol}
        return {name: value for name, value in options.items() if value is not None}

    def _result(
        self,
        rows: Rows,
        data: Regression,
        units: Units,
        training: Training,
        found: Solution,
    ) -> Result:
        # A level with no variance would be reported as surely equal to other such ones.
        owners = training.columns.owners[units.kept]
        usual = np.bincount(owners, found.gamma)[owners] / np.bincount(owners)[owners]
        found = replace(found, gamma=np.maximum(found.gamma, usual))
        posterior = Posterior(data, found.gamma, found.noise)
        return Result(
            rows,
            data,
            units,
            Gaussian(posterior, units.rank),
            posterior.mean,
            found.gamma > 0,
            found.n_iter,
            cautions_about(found, self.solver),
            noise=found.noise,
            gamma=found.gamma,
            log_likelihood=posterior.log_likelihood,
            threshold=found.threshold,
        )

    def _solve(self, data: Regression, noise: float | None) -> Solution:
        """Return the variances of the paper's method."""
        if self.noise_variance == "auto":
            return maximise_with_search(data, self.solver, **self._stopping_rule())
        return maximise(data, noise, self.solver, **self._stopping_rule())

    def _fit(self, training: Training) -> Result:
        rows = training.as_given
        data, units = training.standardised(rows, keep_twins=False)
        found = self._solve(data, self._known_noise(units))
        return self._result(rows, data, units, training, found)

    def _adopt(self, result: Result, training: Training) -> None:
        super()._adopt(result, training)
        units = result.units
        assert result.gamma is not None
        self.gamma_ = self._by_column(units.expand(result.gamma, 2), np.inf)
        self.log_likelihood_ = result.log_likelihood + units.log_jacobian


class ThresholdedSBL(SBL):
    """SBL that keeps only the columns with clear evidence, for selecting variables.

    Where the list is in doubt, short Markov chains weigh it against the others. The
    estimates are those of the list, but the intervals allow for the choice.

    Its attributes are those of `SBL`, after the threshold, and those below.

    Parameters
    ----------
    threshold : float, "auto" or "bic"
        ``"auto"`` searches for the most probable support and maximises γ on it. A
        number z keeps column j when γ_j > σ²z/‖x_j‖², and ``"bic"`` chooses z. These
        two are the paper's method: they take the rows as independent and Gaussian, and
        their intervals ignore the selection.
    noise_variance : float, "auto" or "ml"
        As for `SBL`. ``"ml"`` needs one of the paper's thresholds.
    solver : {"newton", "em"}
        As for `SBL`.
    fit_intercept : bool
        Include an intercept with a flat prior.
    max_iter : int, optional
        The solver's most steps, as for `SBL`.
    tol : float, optional
        The solver's tolerance, as for `SBL`.
    covariates : list of str or int, optional
        Columns that are always in the model, as for `SBL`.
    noise : {"auto", "gaussian", "robust"}
        How to treat outliers, as for `AveragedSBL`.
    groups, time : str or int, optional
        The columns that group and order the rows, as for `AveragedSBL`.
    prior_weights : array-like of shape (p,) or dict, optional
        How likely each column is to matter beforehand, as relative odds. A dict maps
        some names to numbers, and the other columns get 1.

    Attributes
    ----------
    threshold_ : float
        The z that was used; NaN for ``"auto"``.
    inclusion_probability_ : ndarray of shape (p,)
        Only for ``"auto"``. It is rougher than that of `AveragedSBL`.
    outlier_probability_, group_variance_, autocorrelation_
        As for `AveragedSBL`.
    """

    def __init__(
        self,
        *,
        threshold: float | str = "auto",
        noise_variance: float | str = "auto",
        solver: str = "newton",
        fit_intercept: bool = True,
        max_iter: int | None = None,
        tol: float | None = None,
        covariates: Any = None,
        noise: str = "auto",
        groups: Any = None,
        time: Any = None,
        prior_weights: Any = None,
    ) -> None:
        super().__init__(
            noise_variance=noise_variance,
            solver=solver,
            fit_intercept=fit_intercept,
            max_iter=max_iter,
            tol=tol,
            covariates=covariates,
        )
        self.threshold = threshold
        self.noise = noise
        self.groups = groups
        self.time = time
        self.prior_weights = prior_weights

    def _check_options(self) -> None:
        super()._check_options()
        check_option(
            "threshold", self.threshold, ["auto", "bic"], Real, zero_allowed=True
        )
        check_option("noise", self.noise, NOISES)
        beyond_the_paper = {
            "prior_weights": self.prior_weights is not None,
            "groups": self.groups is not None,
            "time": self.time is not None,
            'noise="robust"': self.noise == "robust",
        }
        for option, given in beyond_the_paper.items():
            if given and self.threshold != "auto":
                raise ValueError(f'{option} needs threshold="auto".')
        if self.threshold == "auto" and self.noise_variance == "ml":
            raise ValueError(
                'threshold="auto" does not go with noise_variance="ml". Use '
                'noise_variance="auto", or threshold="bic" for the paper\'s recipe.'
            )

    @property
    def _noise(self) -> str | None:
        return self.noise if self.threshold == "auto" else None

    def _solve(self, data: Regression, noise: float | None) -> Solution:
        level = threshold_by_bic if isinstance(self.threshold, str) else self.threshold
        return thresholded(data, super()._solve(data, noise), level)

    def _fit(self, training: Training) -> Result:
        if self.threshold != "auto":
            return super()._fit(training)
        problem = self._settled(training)
        data, units, model = problem.data, problem.units, problem.model
        chosen = selection(model, problem.maxima)
        noise = model.noise or residual_variance(data, chosen.support)
        part, gamma = data.columns(chosen.support), np.zeros(data.p)
        found = maximise(part, noise, self.solver, **self._stopping_rule())
        gamma[chosen.support] = found.gamma
        found = replace(found, gamma=gamma)
        result = self._result(problem.rows, data, units, training, found)
        if chosen.run:
            errors = Recentred(mixture_of(model, chosen.run.states), result.mean)
            result = replace(result, posterior=Gaussian(errors, units.rank))
        probability = np.zeros(len(training.columns.labels))
        probability[np.unique(training.columns.owners[units.kept])] = chosen.probability
        return replace(
            result,
            probability=probability,
            cautions=result.cautions + (NotSparseWarning(NOT_SPARSE),) * chosen.dense,
        )

    def _adopt(self, result: Result, training: Training) -> None:
        super()._adopt(result, training)
        self.threshold_ = result.threshold
