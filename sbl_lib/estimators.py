"""The public estimators."""

import warnings
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .averaging import average_supports
from .base import SparseRegressor
from .em import solve_em
from .mixture import Mixture
from .model import Array, Posterior, Regression, Solution
from .newton import solve_newton
from .selection import residual_variance, search_support
from .spike_slab import SpikeSlab
from .threshold import apply_threshold, threshold_by_bic
from .units import Units
from .validation import check_option, generator

LISTED_PROBABILITY = 0.05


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

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean.
    intercept_ : float
    noise_variance_ : float
    gamma_ : ndarray of shape (p,)
        The prior variances. They are 0 for a constant column, and for a column that
        repeats an earlier one up to sign and scale.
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
    ) -> None:
        self.noise_variance = noise_variance
        self.solver = solver
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol

    def _check_options(self) -> None:
        check_option("noise_variance", self.noise_variance, ["auto", "ml"], Real)
        check_option("solver", self.solver, ["newton", "em"])

    def _solve(self, data: Regression, noise: float | None) -> Solution:
        """Maximise ℓ over γ, and over σ² too if that is None."""
        if not data.p or not data.y.any():
            noise = noise or residual_variance(data, np.empty(0, dtype=int))
            return Solution(np.zeros(data.p), noise, 0, True)
        solve = solve_em if self.solver == "em" else solve_newton
        found = solve(data, noise, **self._stopping_rule())
        self._noise_collapsed = noise is None and _collapsed(data, found)
        return found

    def _maximise(self, data: Regression, noise: float | None) -> Solution:
        """Settle σ², then maximise over all columns."""
        if self.noise_variance == "auto":
            noise = residual_variance(data, search_support(SpikeSlab(data, None)))
        return self._solve(data, noise)

    def _fit(self, data: Regression, units: Units, noise: float | None) -> str | None:
        self._noise_collapsed = False
        found = self._maximise(data, noise)
        if self._noise_collapsed:
            warnings.warn(
                "The maximum-likelihood noise estimate collapsed: the fit nearly "
                "interpolates y, so its selection and intervals cannot be trusted. "
                'Use noise_variance="auto", or give the variance if you know it.',
                stacklevel=3,
            )
        posterior = self._posterior = Posterior(data, found.gamma, found.noise)
        self.coef_ = units.expand(posterior.mean, 1)
        self.gamma_ = units.expand(found.gamma, 2)
        self.support_ = self.gamma_ > 0
        self.noise_variance_ = found.noise * units.y_scale**2
        self.log_likelihood_ = units.log_likelihood(posterior.log_likelihood, data.n)
        self.n_iter_ = max(found.n_iter, 1)  # scikit-learn counts the first check
        if found.converged:
            return None
        return (
            f"The {self.solver!r} solver did not converge in {found.n_iter} steps. "
            "Raise max_iter or tol."
        )


def _collapsed(data: Regression, found: Solution) -> bool:
    """Say whether the fit spends nearly all of the data, or σ² reached its floor."""
    spent = Posterior(data, found.gamma, found.noise).degrees_of_freedom
    at_floor = found.noise < 2 * data.noise_floor
    return at_floor or (data.p >= data.n and spent > 0.8 * data.n)


class ThresholdedSBL(SBL):
    """SBL that keeps only the columns with clear evidence, for selecting variables.

    Its attributes are those of `SBL`, after the threshold, and `threshold_`.

    Parameters
    ----------
    threshold : float, "auto" or "bic"
        A number z keeps column j when γ_j > σ²z/‖x_j‖², as in the paper. ``"bic"`` is
        the paper's choice of z. ``"auto"`` searches for the most probable support and
        maximises γ on it; it does not go with ``noise_variance="ml"``.
    noise_variance : float, "auto" or "ml"
    solver : {"newton", "em"}
    fit_intercept : bool
    max_iter : int, optional
    tol : float, optional
        As for `SBL`.

    Attributes
    ----------
    threshold_ : float
        The z that was used; NaN for ``"auto"``.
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
    ) -> None:
        super().__init__(
            noise_variance=noise_variance,
            solver=solver,
            fit_intercept=fit_intercept,
            max_iter=max_iter,
            tol=tol,
        )
        self.threshold = threshold

    def _check_options(self) -> None:
        super()._check_options()
        check_option(
            "threshold", self.threshold, ["auto", "bic"], Real, zero_allowed=True
        )
        if self.threshold == "auto" and self.noise_variance == "ml":
            raise ValueError(
                'threshold="auto" does not go with noise_variance="ml". Use '
                'noise_variance="auto", or threshold="bic" for the paper\'s recipe.'
            )

    def _maximise(self, data: Regression, noise: float | None) -> Solution:
        if self.threshold == "auto":
            support = search_support(SpikeSlab(data, noise))
            noise = noise or residual_variance(data, support)
            found = self._solve(data.columns(support), noise)
            gamma, z = np.zeros(data.p), np.nan
            gamma[support] = found.gamma
        else:
            found = super()._maximise(data, noise)
            if self.threshold == "bic":
                z = threshold_by_bic(data, found.gamma, found.noise)
            else:
                z = float(self.threshold)
            gamma = apply_threshold(data, found.gamma, found.noise, z)
        self.threshold_ = z
        return replace(found, gamma=gamma)


class AveragedSBL(SparseRegressor):
    """An average over supports, for prediction and for inclusion probabilities.

    Each γ_j is a small shared background, plus a slab if column j is in the support.
    Four Markov chains explore the supports until they agree.

    Parameters
    ----------
    noise_variance : float or "auto"
        A number is the known σ². ``"auto"`` averages over σ² too.
    fit_intercept : bool
        Include an intercept with a flat prior.
    max_iter : int, optional
        The most sweeps per chain after the warm-up: by default 1,000. They are taken
        in batches of 20, and it takes two batches to show agreement.
    tol : float, optional
        The largest standard error of an inclusion probability (0.03).
    random_state : int, Generator, RandomState or None
        The same seed gives the same answer.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean, which is small but not zero outside `support_`.
    intercept_ : float
    noise_variance_ : float
        The posterior median.
    inclusion_probability_ : ndarray of shape (p,)
    support_ : ndarray of bool, shape (p,)
        Where `inclusion_probability_` exceeds 1/2.
    n_iter_ : int
    converged_ : bool
        Whether the chains agreed to within `tol`. If not, `fit` warns.
    """

    _keep_twins = True

    def __init__(
        self,
        *,
        noise_variance: float | str = "auto",
        fit_intercept: bool = True,
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = 0,
    ) -> None:
        self.noise_variance = noise_variance
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def _check_options(self) -> None:
        check_option("noise_variance", self.noise_variance, ["auto"], Real)

    def _fit(self, data: Regression, units: Units, noise: float | None) -> str | None:
        rng, model = generator(self.random_state), SpikeSlab(data, noise)
        average = average_supports(model, rng, **self._stopping_rule())
        self._posterior = Mixture(model, average.states)
        self.coef_ = units.expand(average.mean, 1)
        self.inclusion_probability_ = units.expand(average.probability)
        self.support_ = self.inclusion_probability_ > 0.5
        self.noise_variance_ = average.noise * units.y_scale**2
        self.n_iter_ = average.n_iter
        if average.converged:
            return None
        return (
            f"The chains were not shown to agree in {average.n_iter} sweeps: an "
            f"inclusion probability has standard error {average.error:.3f}. "
            "Raise max_iter."
        )

    def _reported(self) -> tuple[Array, dict[str, Array]]:
        probability = self.inclusion_probability_[self._units.kept]
        order = np.argsort(-probability, kind="stable")
        listed = order[probability[order] > LISTED_PROBABILITY]
        return listed, {"inclusion_probability": probability[listed]}
