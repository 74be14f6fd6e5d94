"""The estimator for a response with two classes."""

from dataclasses import dataclass, replace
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
from ..core import Array, one_thread
from ..exceptions import FewRowsWarning
from ..fit import Problem
from ..inputs.dependence import interpolated
from ..inputs.options import generator
from ..inputs.responses import FEW, read_labels
from ..outputs.fitted import Result
from ..outputs.progress import sample, threads
from ..rows import Covariance, Rows
from ..spike_slab import with_pairs
from .base import Estimator
from .reports import Sampled

#: Larger log odds would soon give a probability that rounds to 1.
MOST_LOG_ODDS = 30.0


def _crowded(n: int, rank: int) -> list[Warning]:
    """Object to a term for every m rows, which inflates log odds by m/(m - 1)."""
    message = (
        f"The covariates make {rank} terms for {n} rows, so log odds would come out "
        "too large and noise be selected. Merge levels. For matched sets, use "
        "CoxSBL(strata=...), which conditions on them."
    )
    if rank >= 10 and n <= 6 * rank:
        raise ValueError(message)
    return [FewRowsWarning(message)] if rank >= 3 and n < FEW * rank else []


@dataclass(kw_only=True, eq=False, repr=False)
class SBLClassifier(ClassifierMixin, Sampled, Estimator):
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
    {inherited: prior_weights, max_iter, tol, random_state, n_jobs, verbose}

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The labels, sorted.
    coef_ : ndarray of shape (p,)
        The posterior mean, in log odds of ``classes_[1]`` per unit of the column. For a
        categorical column, see `SBL`.
    dense_weight_ : float
        The dense model's share in predictions. It is about 1/2 when the two predict
        equally well, and near 1 when no short list of columns will do.
    sharpness_ : float
        The factor on the log odds of the mixture.
    {inherited: intercept_, inclusion_probability_, support_}
    {inherited: n_iter_, converged_, n_features_in_, feature_names_in_}

    Examples
    --------
    >>> import numpy as np
    >>> from sbl_lib import SBLClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 50))
    >>> y = np.where(3 * X[:, 7] + rng.logistic(size=100) > 0, "ill", "well")
    >>> np.flatnonzero(SBLClassifier().fit(X, y).support_)
    array([7])
    """

    fit_intercept: bool = True

    @property
    def _scale(self) -> str:
        return f"odds of {self.classes_.tolist()[1]!r}"

    def _options(self) -> dict[str, Any]:
        # A copy of a held-out row would give its class away.
        return super()._options() | {"copies_count_once": True}

    def _read_response(self, y: Any, n: int) -> Array:
        self._next_classes, signs = read_labels(y, n)  # adopted if the fit succeeds
        return signs

    def _method(self, problem: Problem) -> Result:
        training, rng = problem.training, generator(self.random_state)
        units, signs = problem.units.of_columns_alone(), training.y
        crowded = _crowded(len(signs), units.rank)
        X, terms = units.rows(training.X, training.terms), training.terms @ units.root
        model = Logistic.of(X, terms, signs, problem.variables)
        # A linear fit to the labels is crude, but its search sees pairs that cancel.
        candidates = with_pairs(problem.model, problem.candidates)
        chains = logistic_chains(model, candidates, rng)
        run, cautions = sample(chains, problem.owners, problem.options)
        with one_thread(), threads(problem.options["threads"]) as apply:
            margins = held_out_margins(chains, run, signs, rng, apply)
        dense, dense_margins = fit_dense(model)
        weight, sharpness = weigh(margins, dense_margins)

        every, posterior = Sample.of(model, run.draws), Sample.of(model, run.states)
        mean, on_terms = every.coefficients().mean(axis=0), every.terms.mean(axis=0)
        # The covariates are adjusted in the Gaussian model that matches this fit.
        log_odds = X @ mean + terms @ on_terms
        right = expit((signs * log_odds).clip(-MOST_LOG_ODDS, MOST_LOG_ODDS))
        rows = Rows(log_odds + signs / right, Covariance(1 / (right * (1 - right))))
        result = problem.result(
            posterior=posterior,
            mean=mean,
            on_terms=on_terms,
            noise=1.0,
            selected=run.probability[problem.owners] > 0.5,
            probability=run.probability,
            n_iter=run.n_iter,
            cautions=cautions + crowded + interpolated(training.X, signs),
            sampled=(posterior.supports, run.errors.probability, model.prior),
        )
        result.attributes.update(dense_weight_=weight, sharpness_=sharpness)
        result.attributes.update(_dense=dense, classes_=self._next_classes)
        del self._next_classes
        return replace(result, rows=rows, units=units)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the model to a table, as for `SBL`, and to n labels of two kinds."""
        return self._fit(X, y)

    def _standard_columns(self) -> Array:
        lengths = self._dense.lengths
        return lengths[:, None] * self._dense.basis[: len(lengths)]

    def _log_odds(self, design: Array, terms: Array, _: None) -> Array:
        units, posterior = self._fitted.units, self._fitted.posterior
        rows = units.rows(design, terms), terms @ units.root
        sparse, dense = posterior.log_odds(*rows), self._dense.log_odds(*rows)
        return self.sharpness_ * mixed_log_odds(sparse, dense, self.dense_weight_)

    def decision_function(self, X: ArrayLike) -> Array:
        """Return each row's log odds of ``classes_[1]``, as in `predict_proba`."""
        return self._in_batches(X, self._log_odds).clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return one column of probabilities for each of `classes_`.

        They allow for the uncertainty of the coefficients.
        """
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: ArrayLike) -> Array:
        """Return each row's more probable class."""
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]
