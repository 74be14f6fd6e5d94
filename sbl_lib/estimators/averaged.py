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
    noise_variance : float or "auto"
        A number is the known σ². ``"auto"`` averages over σ² too.
    fit_intercept : bool
        Include an intercept with a flat prior.
    max_iter : int, optional
        The most sweeps per chain after the warm-up: by default 4,000. It takes at least
        64 to show agreement.
    tol : float, optional
        The largest Monte Carlo error of an inclusion probability (0.03). That of a
        selected coefficient, or of log σ², may be four times this many posterior sds.
    random_state : int, Generator, RandomState or None
        The same seed gives the same answer.
    n_jobs : int, optional
        How many of the four chains run at once, in threads; -1 uses every core, and
        None as many as BLAS would. The answer does not depend on it.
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
        Where `inclusion_probability_` exceeds 1/2, and for a covariate.
    outlier_probability_ : ndarray of shape (n,)
        With ``noise="auto"`` it is 1 for a row that was set aside, and else 0. It is
        NaN for a row of weight zero, and absent with ``noise="gaussian"``.
    group_variance_ : float
        The variance of the groups' intercepts; only with `groups`.
    autocorrelation_ : float
        That of the noise, one typical step apart; only with times.
    n_iter_ : int
        The sweeps of each chain.
    converged_ : bool
        Whether the chains agreed to within `tol`. If not, `fit` warns.

    Examples
    --------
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
