"""The estimator that averages over supports."""

from numbers import Real
from typing import Any

import numpy as np

from ..core import Array
from ..inputs.options import NOISES, check_option, generator
from ..inputs.training import Training
from ..outputs.posteriors import Gaussian
from ..outputs.result import Result
from ..sampler import joined
from ..supports import Mixture, chains_from, mixture_of, posterior_mean, rivals
from .regressor import SparseRegressor
from .sampling import SampledModel


class AveragedSBL(SparseRegressor, SampledModel):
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
        The most sweeps per chain after the warm-up: by default p, kept between
        2,000 and 4,000. It takes at least 64 to show agreement.
    tol : float, optional
        The largest Monte Carlo error of an inclusion probability (0.03). That of a
        selected coefficient, or of log σ², may be four times this many posterior sds.
    random_state : int, Generator, RandomState or None
        The same seed gives the same answer.
    n_jobs : int, optional
        How many of the four chains run at once, in threads; -1 uses every core. The
        answer does not depend on it.
    verbose : bool
        Show a progress bar.
    covariates : list of str or int, optional
        Names or positions of columns of X that are always in the model, with a flat
        prior. They may hold text or categories. See `covariate_summary`.
    noise : {"auto", "gaussian", "robust"}
        ``"auto"`` is Gaussian, but sets aside and names any gross errors in y.
        ``"gaussian"`` trusts every row. ``"robust"`` also weighs down mild outliers,
        in up to a quarter of the rows.
    groups : str or int, optional
        The column of X that says which rows belong together, such as a patient. Each
        group gets a random intercept.
    time : str or int, optional
        The column of X, of numbers or dates, that orders the rows within each group.
        The noise may then persist over time. A table that is indexed by dates needs no
        such column. Neither column is a candidate; for a trend, add a column that
        counts the days.
    prior_weights : array-like of shape (p,) or dict, optional
        How likely each column is to matter beforehand, as relative odds. A dict maps
        some names to numbers, and the other columns get 1.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean, which is small but not zero outside `support_`. For a
        categorical column, see `SBL`.
    intercept_ : float
    noise_variance_ : float
        The posterior median; with outliers, that of the other rows. It leaves out the
        groups' intercepts, and over time it is the variance in the long run.
    inclusion_probability_ : ndarray of shape (p,)
    support_ : ndarray of bool, shape (p,)
        Where `inclusion_probability_` exceeds 1/2.
    outlier_probability_ : ndarray of shape (n,)
        With ``noise="auto"`` it is 1 for a row that was set aside, and else 0. It is
        NaN for a row of weight zero, and absent with ``noise="gaussian"``.
    group_variance_ : float
        The variance of the groups' intercepts; only with `groups`.
    autocorrelation_ : float
        That of the noise, one typical step apart; only with times.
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
        n_jobs: int | None = None,
        verbose: bool = False,
        covariates: Any = None,
        noise: str = "auto",
        groups: Any = None,
        time: Any = None,
        prior_weights: Any = None,
    ) -> None:
        self.noise_variance = noise_variance
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.covariates = covariates
        self.noise = noise
        self.groups = groups
        self.time = time
        self.prior_weights = prior_weights

    def _check_options(self) -> None:
        super()._check_options()
        check_option("noise_variance", self.noise_variance, ["auto"], Real)
        check_option("noise", self.noise, NOISES)

    @property
    def _noise(self) -> str:
        return self.noise

    def _fit(self, training: Training) -> Result:
        rng = generator(self.random_state)
        with self._sampler(training) as sampler:
            problem = self._settled(training)
            model, units = problem.model, problem.units
            chains = chains_from(model, rivals(model, problem.maxima), rng)
            owners = training.columns.owners[units.kept]
            run = sampler.run(chains, owners)
        draws = joined(run.chains)
        return Result(
            problem.rows,
            problem.data,
            units,
            Gaussian(mixture_of(model, run.states), units.rank),
            posterior_mean(model, draws),
            run.probability[owners] > 0.5,
            run.n_iter,
            sampler.cautions,
            noise=np.exp(np.median(draws.watched[:, 0])),
            probability=run.probability,
            run=run,
            prior=(
                model.prior.log_support,
                training.variables(self.prior_weights, units).weights,
            ),
        )

    def _supports_and_design(self) -> tuple[Array, Array]:
        mixture = self._posterior.of_coef
        assert isinstance(mixture, Mixture)
        return mixture.supports, mixture.X
