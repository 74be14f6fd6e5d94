"""What all estimators share: names, units, summaries and storage."""

from abc import ABC
from collections.abc import Callable
from functools import partial
from inspect import signature
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..core import Array, batches, one_thread, squared_lengths
from ..exceptions import InputWarning, NotSparseWarning
from ..inputs.columns import Columns
from ..inputs.options import check_flag, check_level, check_option, generator
from ..inputs.tables import as_table
from ..inputs.training import Training
from ..inputs.warn import warn
from ..outputs.adjustment import adjustment
from ..outputs.effects import Effects, effects_of
from ..outputs.posteriors import Fitted
from ..outputs.report import report_of
from ..outputs.result import Result
from ..outputs.summaries import interval_table, near_duplicates
from ..rows import Rows
from ..sampler import SCHEDULE
from . import pickles

#: In a column that is not selected, a new value is held within this many sds of the
#: training mean, or within the training range if that is wider.
REMOTE = 10
#: The attributes that only some fits have.
OPTIONAL = (
    "inclusion_probability_",
    "outlier_probability_",
    "group_variance_",
    "autocorrelation_",
)
#: The columns of `summary`. pandas hides the middle of a wide table, so the probability
#: is first, and nothing that looks like an interval is last.
ORDER = (
    *("inclusion_probability", "estimate", "lower", "upper", "sd"),
    *("estimate_if_included", "lower_if_included", "upper_if_included"),
    *("monte_carlo_error", "prior_probability", "column_sd", "near_duplicates"),
)


def _limits(X: Array, selected: Array) -> Array:
    """Return the least and the greatest value that each column may take in a new row.

    An improbable column's coefficient is small only on the scale of the training rows.
    """
    mean = X.mean(axis=0)
    parts = (X[part] - mean for part in batches(*X.shape))
    reach = REMOTE * np.sqrt(sum(map(squared_lengths, parts)) / len(X))
    reach[selected] = np.inf
    low, high = mean - reach, mean + reach
    return np.array([np.minimum(low, X.min(axis=0)), np.maximum(high, X.max(axis=0))])


class TableModel(BaseEstimator):
    """An estimator that knows its table's columns, and whose pickles have a version."""

    def _take_columns(self, columns: Columns) -> None:
        self._columns, self.n_features_in_ = columns, len(columns.labels)
        self.__dict__.pop("feature_names_in_", None)
        if columns.labels.inferred_type == "string":
            self.feature_names_in_ = columns.labels.to_numpy(dtype=object)

    def _by_column(self, values: Array, for_covariates: float) -> Array:
        """Give each of the user's columns the largest value of its design columns."""
        full = np.zeros(len(self._columns.labels))
        np.maximum.at(full, self._columns.owners[: len(values)], values)
        full[list(self._columns.covariates)] = for_covariates
        return full

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.string = True
        tags.input_tags.categorical = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return pickles.stored(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An option that is newer than the pickle takes its default.
        options = signature(type(self)).parameters.values()
        defaults = {o.name: o.default for o in options if o.default is not o.empty}
        self.__dict__.update(defaults | pickles.restored(state))


class SparseModel(TableModel, ABC):
    """A linear predictor with a posterior, fitted in standard units."""

    covariates: Any
    fit_intercept: bool
    max_iter: int | None
    tol: float | None

    _posterior: Fitted
    _column_sd: Array | None
    _limits: Array | None
    inclusion_probability_: Array

    @property
    def _positive_class(self) -> str | None:
        """The class whose log odds are modelled, if any."""
        return None

    def _check_options(self) -> None:
        """Raise a ValueError for a bad option."""
        check_flag("fit_intercept", self.fit_intercept)
        check_option("max_iter", self.max_iter, [None], Integral)
        check_option("tol", self.tol, [None], Real, zero_allowed=True)

    def _publish(self, result: Result, training: Training) -> Self:
        """Replace any earlier fit by this one, and then give its warnings."""
        for name in OPTIONAL:
            self.__dict__.pop(name, None)
        self._adopt(result, training)
        # These can take as long as the fit, so they wait until they are asked for.
        self._near_duplicates = partial(
            near_duplicates,
            result.data,
            result.units.kept,
            result.units.twins,
            self._listed,
            training.columns.owners,
        )
        self._adjustment = None
        if training.terms.shape[1]:
            rows, noise = self._as_gaussian(result, training)
            selected = result.units.expand(result.selected) > 0
            self._adjustment = partial(adjustment, training, rows, selected, noise)
        if len(self._aliased):
            names = self._columns.labels[self._aliased].tolist()
            message = (
                f"The covariates determine {len(names)} of the other columns, so their "
                f"effects are not estimable: {', '.join(map(repr, names[:10]))}. If a "
                "covariate only says which rows belong together, give it as groups."
            )
            warn(InputWarning(message))
        warn(*result.cautions)
        return self

    def _adopt(self, result: Result, training: Training) -> None:
        """Set the attributes, in the user's units."""
        units, columns = result.units, training.columns
        self._posterior, self._units = result.posterior, units
        self._take_columns(columns)
        self._coef = units.expand(result.mean, 1)
        self._effects = units.term_coefficients(self._coef, result.on_terms)
        self._term_freedom = np.full(len(self._effects), np.inf)
        self.coef_ = columns.one_each(self._coef, self._effects)
        self.intercept_ = float(self._effects[0]) if columns.intercept else 0.0
        self.support_ = self._by_column(units.expand(result.selected), 1) > 0
        if result.probability is not None:
            self.inclusion_probability_ = self._by_column(result.probability, 1)
        self._listed = self._list(result)
        sds = training.X[:, self._listed].std(axis=0)
        self._column_sd = np.where(np.isin(self._listed, [*columns.factors]), 1, sds)
        self._limits = _limits(training.X, self.support_[columns.owners])
        varying = columns.owners[self._limits[0] < self._limits[1]]
        fitted = columns.owners[[*units.kept, *units.twins]]
        self._aliased = np.setdiff1d(varying, [*fitted, *columns.covariates])
        if not columns.covariates:  # then such a column is constant but for rounding
            self._aliased = self._aliased[:0]
        self.n_iter_ = max(result.n_iter, 1)  # scikit-learn counts the first check
        self.converged_ = result.converged

    def _as_gaussian(self, result: Result, training: Training) -> tuple[Rows, float]:
        """Return the rows of a Gaussian model that matches the fit, and its σ²."""
        return result.rows, result.noise * result.units.y_scale**2

    def _list(self, result: Result) -> Array:
        """Return the user's columns that `summary` lists, in its order."""
        return np.unique(self._columns.owners[self._units.kept[result.selected]])

    def _new_rows(self, X: Any) -> tuple[Any, Array, Array]:
        """Check new rows, and return their table, their design and their terms."""
        check_is_fitted(self)
        table = as_table(X)
        self._columns.check_names(table, type(self).__name__)
        design, terms = self._columns.read(table)
        if self._limits is not None:
            design = design.clip(*self._limits)
        return table, design, self._columns.with_constant(terms)

    def _in_batches(self, count: int, compute: Callable[[slice], Array]) -> Array:
        """Apply a function to batches of new rows, so that memory stays bounded."""
        parts = batches(count, SCHEDULE.kept_states)
        with one_thread():
            return np.hstack([compute(part) for part in parts])

    def _deferred(self, name: str) -> Any:
        """Compute an attribute that waits as a function, and let go of the data."""
        if callable(getattr(self, name, None)):
            setattr(self, name, getattr(self, name)())
        return getattr(self, name, None)

    def __getstate__(self) -> dict[str, Any]:
        self._deferred("_near_duplicates")
        self._deferred("_adjustment")
        return super().__getstate__()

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
        check_option("n_draws", n_draws, number=Integral)
        coef, on_terms = self._posterior.draw(n_draws, generator(random_state))
        coef = self._units.expand(coef, 1)
        effects = self._units.term_coefficients(coef, on_terms)
        return self._columns.with_effects(coef, effects)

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

            `AveragedSBL` and `SBLClassifier` list every column whose probability is
            above 0.05, the most probable first. Their estimates average over the chance
            of no effect, so they add ``estimate_if_included``, ``lower_if_included``
            and ``upper_if_included``, which assume one. They also add the
            probability's ``monte_carlo_error``, and the ``prior_probability``.
        """
        table = self._summary(level, reference=False)
        return self._titled(table[[name for name in ORDER if name in table]])

    def _summary(self, level: float, reference: bool) -> pd.DataFrame:
        check_is_fitted(self)
        check_level(level)
        fit = self._columns, self._units, self._posterior, self._coef
        with one_thread():
            return self._table(effects_of(self._listed, *fit, reference), level)

    def _titled(self, table: pd.DataFrame) -> pd.DataFrame:
        positive = self._positive_class
        return table.rename_axis(columns=positive and f"log odds of {positive}")

    def _table(self, rows: Effects, level: float) -> pd.DataFrame:
        table = interval_table(rows.means, rows.variances, level).set_axis(rows.names)
        labels, close = self._columns.labels, self._deferred("_near_duplicates")
        names = [tuple(labels[close[k]].tolist()) for k in rows.places]
        table["estimate"] = rows.estimates
        table["near_duplicates"] = pd.Series(names, dtype=object).to_numpy()
        if hasattr(self, "inclusion_probability_"):
            positions = self._listed[rows.places]
            table["inclusion_probability"] = self.inclusion_probability_[positions]
        if self._column_sd is not None:
            table["column_sd"] = self._column_sd[rows.places]
        return table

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
        check_is_fitted(self)
        check_level(level)
        units, own = self._units, slice(self._columns.intercept, None)
        offset, slopes, extra = units.y_fit, -units.x_fit, np.zeros(len(units.y_fit))
        estimates, change = self._effects, self._deferred("_adjustment")
        if change:
            offset, slopes = offset + change.offset, slopes + change.slopes
            estimates = estimates + change.offset + change.slopes @ self._coef
            extra = change.variance
        rows = np.nan_to_num(slopes[own][:, units.kept]) * units.coef_scale
        with one_thread():
            terms = units.y_scale * units.root[own]
            means, variances = self._posterior.predictors(rows, terms)
        table = interval_table(offset[own] + means, variances + extra[own], level)
        table.loc[~units.root[own].any(axis=1)] = np.nan
        table["estimate"] = estimates[own]
        # A term that only varies between groups is judged by their number, with t.
        freedom, tail = self._term_freedom[own], (1 + level) / 2
        widening = stdtrit(np.maximum(freedom, 1), tail) / ndtri(tail) - 1
        for end in ("lower", "upper"):
            table[end] += widening * (table[end] - table.estimate)
        table.loc[freedom < 1] = np.nan
        table.index = pd.Index(self._columns.term_names, tupleize_cols=False)
        if lost := table.index[table.estimate.isna()].tolist():
            message = (
                f"The effects of {len(lost)} of the covariates' terms are not "
                f"estimable: {', '.join(map(repr, lost[:10]))}. The groups, or very "
                "many other columns, predict them and could explain y in their place."
            )
            warn(NotSparseWarning(message))
        return self._titled(table)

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
            ``if_lower`` and ``if_upper`` assume that there is an effect. The classifier
            gives odds ratios, and has ``odds_ratio`` in place of ``estimate``.
        """
        candidates, columns = self._summary(level, reference=True), self._columns
        covariates = self.covariate_summary(level)
        covariates.loc[covariates.sd.isna(), "estimate"] = np.nan
        covariates.index = pd.Index(columns.terms_compared, tupleize_cols=False)
        aliased = pd.DataFrame({"estimate": np.nan}, columns.labels[self._aliased])
        return report_of([candidates, covariates, aliased], self._positive_class)
