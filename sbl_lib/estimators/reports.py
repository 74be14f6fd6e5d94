"""The mixins that give an estimator its tables."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..core import Array, one_thread
from ..inputs.options import check_level, check_options, generator
from ..outputs import summaries
from ..outputs.fitted import Fitted
from ..outputs.report import report_of


class Reports:
    """For an estimator with a posterior."""

    _fitted: Fitted
    _scale: Any = None  # what the linear predictor is the logarithm of, if anything

    def _table(self, make: Any, level: float, *more: Any) -> pd.DataFrame:
        check_is_fitted(self)
        check_level(level)
        with one_thread():
            return make(self._fitted, level, *more)

    def report(self, level: float = 0.95) -> pd.DataFrame:
        """Return a short table of the fit, for a terminal or a paper.

        Parameters
        ----------
        level : float
            The posterior probability of each interval.

        Returns
        -------
        DataFrame
            The rows of `summary`, and then those of `covariate_summary`, which have no
            probability. Each level of a factor is compared with its first, as in
            ``race[black] vs white``. An effect that is not estimable is NaN.

            ``probability`` is that of any effect. ``estimate``, ``lower`` and ``upper``
            allow for the chance of none. Where a method averages, ``if_included``,
            ``if_lower`` and ``if_upper`` assume that there is an effect. Effects on a
            log scale become ratios, with ``odds_ratio``, ``rate_ratio`` or
            ``hazard_ratio`` in place of ``estimate``.
        """
        candidates = self._table(summaries.summary, level, True)
        columns, covariates = self._fitted.columns, self.covariate_summary(level)
        covariates.loc[covariates.sd.isna(), "estimate"] = np.nan
        covariates.index = columns.term_names(references=True)
        names = columns.labels[list(self._fitted.aliased)]
        aliased = pd.DataFrame({"estimate": np.nan}, names)
        return report_of([candidates, covariates, aliased], self._scale)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate all that is known of the selected columns; `report` is shorter.

        Parameters
        ----------
        level : float
            The posterior probability of each equal-tailed interval.

        Returns
        -------
        DataFrame
            Indexed by column name, with ``inclusion_probability`` if the method has
            one, ``estimate``, ``lower``, ``upper``, ``sd``, ``column_sd`` and
            ``near_duplicates``. Multiply by ``column_sd`` for an effect per standard
            deviation. Near duplicates are the other columns with a correlation of at
            least 0.95 in size (uncentred, if there is no intercept).

            A factor has a row for each level, such as ``race[white]``: its difference
            from the average over the rows, or with no intercept its own coefficient.
            With two levels it has one row, for the second less the first. The
            probabilities in these rows are the whole factor's.

            The estimators that sample list every column whose probability is above
            0.05, the most probable first. Their estimates average over the chance of no
            effect, so they add ``estimate_if_included``, ``lower_if_included`` and
            ``upper_if_included``, which assume one. They also add the probability's
            ``monte_carlo_error``, and the ``prior_probability``.
        """
        table = self._table(summaries.summary, level, False)
        return table.rename_axis(columns=self._scale and f"log {self._scale}")

    def covariate_summary(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the effects of the covariates, such as a treatment.

        Each is adjusted for the columns that predict the covariate, as well as for
        those that predict y. So it may differ from `coef_`, which is for predicting.

        Parameters
        ----------
        level : float
            The posterior probability of each equal-tailed interval.

        Returns
        -------
        DataFrame
            One row per term, with ``estimate``, ``sd``, ``lower`` and ``upper``. A term
            such as ``batch[B]`` is the difference from the first level. A term that
            the earlier ones explain has the estimate 0 and no interval. One that cannot
            be told from the other columns is NaN, with a warning.
        """
        table = self._table(summaries.covariate_summary, level)
        return table.rename_axis(columns=self._scale and f"log {self._scale}")

    def sample_posterior(self, n_draws: int = 1000, random_state: Any = None) -> Array:
        """Draw coefficients from the posterior.

        Parameters
        ----------
        n_draws : int
        random_state : int, Generator, RandomState or None

        Returns
        -------
        ndarray of shape (n_draws, p)
            With NaN for a categorical column.
        """
        check_is_fitted(self)
        check_options({"n_draws": n_draws})
        fitted = self._fitted
        coef, on_terms = fitted.posterior.draw(n_draws, generator(random_state))
        coef = fitted.units.expand(coef, 1)
        effects = fitted.units.term_coefficients(coef, on_terms)
        return fitted.columns.with_effects(coef, effects)


@dataclass(kw_only=True, eq=False, repr=False)
class Sampled(Reports):
    """For an estimator that averages over supports.

    Parameters
    ----------
    max_iter : int, optional
        The most sweeps per chain after the warm-up: by default 4,000. It takes at least
        64 to show agreement.
    tol : float, optional
        The largest Monte Carlo error of an inclusion probability (0.03). That of a
        selected coefficient, or of a parameter such as log σ², may be four times this
        many posterior sds.
    random_state : int, Generator, RandomState or None
        The same seed gives the same answer.
    n_jobs : int, optional
        How many of the four chains run at once, in threads; -1 uses every core, and
        None as many as BLAS would. The answer does not depend on it.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    inclusion_probability_ : ndarray of shape (p,)
        The posterior probability that each column is in the support; 1 for a covariate.
    support_ : ndarray of bool, shape (p,)
        True where `inclusion_probability_` exceeds 1/2, and so for a covariate.
    n_iter_ : int
        The sweeps of each chain.
    converged_ : bool
        Whether the chains agreed to within `tol`. If not, `fit` warns.
    """

    covariates: Any = None
    prior_weights: Any = None
    max_iter: int | None = None
    tol: float | None = None
    random_state: Any = 0
    n_jobs: int | None = None
    verbose: bool = False

    def _standard_columns(self) -> Array:
        """Return columns that have the inner products of the standard ones."""
        return self._fitted.posterior.of_coef.X

    def credible_sets(
        self, level: float = 0.95, min_correlation: float = 0.5
    ) -> pd.DataFrame:
        """Find groups of correlated columns of which at least one has an effect.

        Among near copies no one column may be probable, although one of them surely
        matters. The sets do not overlap, and exact copies share a set.

        Parameters
        ----------
        level : float
            The least posterior probability that a set holds a column with an effect.
        min_correlation : float
            The least size of the correlation between any two members of a set, after
            the intercept and covariates are projected out.

        Returns
        -------
        DataFrame
            One row per member, with ``set`` (from 1), ``feature`` and
            ``inclusion_probability``, and the set's ``coverage`` (its probability) and
            ``purity`` (its least correlation). It is empty if there is no such set.
        """
        check_is_fitted(self)
        if not (isinstance(min_correlation, Real) and 0 <= min_correlation <= 1):
            raise ValueError(
                f"min_correlation must lie between 0 and 1; got {min_correlation!r}."
            )
        X = self._standard_columns()
        if not len(X):
            raise ValueError("This pickle kept too little for sets. Fit it again.")
        return self._table(summaries.sets_table, level, min_correlation, X)
