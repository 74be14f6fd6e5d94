"""The estimator for a response with two classes."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from ..binary import (
    Logistic,
    Sample,
    fit_dense,
    held_out_margins,
    logistic_chains,
    mixed_log_odds,
    weigh,
)
from ..core import Array, one_thread, threads_for
from ..inputs.dependence import interpolated
from ..inputs.labels import crowded, read_labels
from ..inputs.options import generator
from ..inputs.tables import check_alignment, training_table
from ..inputs.training import Training
from ..outputs.result import Result
from ..rows import Covariance, Rows
from ..sampler import joined
from ..supports import SpikeSlab, local_maxima, rivals
from .sampling import SampledModel

#: Larger log odds would soon give a probability that rounds to 1.
MOST_LOG_ODDS = 30.0


class SBLClassifier(ClassifierMixin, SampledModel):
    """Logistic regression for two classes, averaged over supports.

    Four Markov chains explore a spike and slab until they agree. The coefficients,
    the inclusion probabilities and the summaries describe that sparse model.

    Predictions also draw on a dense model, in which every column has a small effect.
    Held-out rows decide how to mix the two, and how confident the mixture should be.
    So `decision_function` is not ``X @ coef_ + intercept_``.

    Parameters
    ----------
    covariates : list of str or int, optional
        Names or positions of columns of X that are always in the model. They may hold
        text or categories. Their prior is nearly flat: 10 in log odds per standard
        deviation. See `covariate_summary`.
    fit_intercept : bool
        Include an intercept, with the same prior.
    max_iter : int, optional
        The most sweeps per chain after the warm-up: by default p, kept between
        2,000 and 4,000. It takes at least 64 to show agreement.
    tol : float, optional
        The largest Monte Carlo error of an inclusion probability (0.03). That of a
        selected coefficient may be four times this many posterior sds.
    random_state : int, Generator, RandomState or None
        The same seed gives the same answer.
    n_jobs : int, optional
        How many chains run at once, in threads; -1 uses every core. The answer does
        not depend on it.
    verbose : bool
        Show a progress bar.
    prior_weights : array-like of shape (p,) or dict, optional
        How likely each column is to matter beforehand, as relative odds. A dict maps
        some names to numbers, and the other columns get 1.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The labels, sorted.
    coef_ : ndarray of shape (p,)
        The posterior mean, in log odds of ``classes_[1]`` per unit of the column. For a
        categorical column, see `SBL`.
    intercept_ : float
    inclusion_probability_ : ndarray of shape (p,)
    support_ : ndarray of bool, shape (p,)
        Where `inclusion_probability_` exceeds 1/2.
    dense_weight_ : float
        The dense model's share in predictions. It is about 1/2 when the two predict
        equally well, and near 1 when no short list of columns will do.
    sharpness_ : float
        The factor on the log odds of the mixture.
    n_iter_ : int
    converged_ : bool
        Whether the chains agreed to within `tol`. If not, `fit` warns.
    """

    _posterior: Sample

    def __init__(
        self,
        *,
        covariates: Any = None,
        fit_intercept: bool = True,
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        prior_weights: Any = None,
    ) -> None:
        self.covariates = covariates
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.prior_weights = prior_weights

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model. The inputs are not changed.

        Parameters
        ----------
        X : array-like of shape (n, p)
            With no missing values. Columns may be on any scale. One that holds text or
            unordered categories is a factor.
        y : array-like of shape (n,)
            Two distinct labels: text, Booleans or numbers.

        Returns
        -------
        self
        """
        self._check_options()
        table, rng = training_table(X), generator(self.random_state)
        classes, signs = read_labels(y, len(table))
        check_alignment(X, y, "y")
        training = Training.read(
            table, signs, None, self.covariates, self.fit_intercept
        ).without_copies()  # a copy of a held-out row would give its class away
        training.check_size(spare_rows=1)
        X, signs, terms = training.X, training.y, training.terms
        with threads_for(*table.shape):
            data, units = training.standardised(training.as_given, keep_twins=True)
        units, terms = units.of_columns_alone(), training.columns.with_constant(terms)
        variables = training.variables(self.prior_weights, units)
        owners = training.columns.owners[units.kept]
        with threads_for(*table.shape), self._sampler(training) as sampler:
            model = Logistic.of(
                units.rows(X, terms), terms @ units.root, signs, variables
            )
            # A linear fit to the labels is crude, so it gets few guesses. But its
            # search sees columns that only count together.
            linear = SpikeSlab(data, None, variables)
            chains = logistic_chains(
                model, rivals(linear, local_maxima(linear, 1)), rng
            )
            with one_thread():
                run = sampler.run(chains, owners)
                margins = held_out_margins(chains, run, signs, rng, sampler.apply)
            dense, dense_margins = fit_dense(model)
            blend, every = (
                weigh(margins, dense_margins),
                Sample.of(model, joined(run.chains)),
            )
            doubts = crowded(len(signs), units.rank) + interpolated(X, signs)
        result = Result(
            training.as_given,
            data,
            units,
            Sample.of(model, run.states),
            every.coefficients().mean(axis=0),
            run.probability[owners] > 0.5,
            run.n_iter,
            sampler.cautions + doubts,
            on_terms=every.terms.mean(axis=0),
            probability=run.probability,
            run=run,
            prior=(model.prior.log_support, variables.weights),
        )
        self.classes_, self._dense = classes, dense
        self.dense_weight_, self.sharpness_ = blend
        return self._publish(result, training)

    @property
    def _positive_class(self) -> str:
        return repr(self.classes_.tolist()[1])

    def _as_gaussian(self, result: Result, training: Training) -> tuple[Rows, float]:
        log_odds = training.X @ self._coef
        log_odds += training.columns.with_constant(training.terms) @ self._effects
        margins = (training.y * log_odds).clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)
        working = log_odds + training.y / expit(margins)
        return Rows(working, Covariance(1 / (expit(margins) * expit(-margins)))), 1.0

    def _supports_and_design(self) -> tuple[Array, Array]:
        lengths, basis = self._dense.lengths, self._dense.basis
        design = basis[:0] if lengths is None else lengths[:, None] * basis
        return self._posterior.supports, design

    def _log_odds(self, design: Array, terms: Array) -> Array:
        rows = self._units.rows(design, terms), terms @ self._units.root
        sparse, dense = self._posterior.log_odds(*rows), self._dense.log_odds(*rows)
        return self.sharpness_ * mixed_log_odds(sparse, dense, self.dense_weight_)

    def decision_function(self, X: ArrayLike) -> Array:
        """Return the log odds of ``classes_[1]`` that go with `predict_proba`.

        Parameters
        ----------
        X : array-like of shape (m, p)

        Returns
        -------
        ndarray of shape (m,)
        """
        _, design, terms = self._new_rows(X)
        log_odds = self._in_batches(
            len(design), lambda part: self._log_odds(design[part], terms[part])
        )
        return log_odds.clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return probabilities that allow for the uncertainty of the coefficients.

        Parameters
        ----------
        X : array-like of shape (m, p)

        Returns
        -------
        ndarray of shape (m, 2)
            One column for each of `classes_`.
        """
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: ArrayLike) -> Array:
        """Return the more probable class.

        Parameters
        ----------
        X : array-like of shape (m, p)

        Returns
        -------
        ndarray of shape (m,)
        """
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]
