"""The base class of every estimator: its options, its attributes and its pickles."""

import inspect
import re
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..core import Array, batches, one_thread
from ..exceptions import warn
from ..fit import Problem, average, fit
from ..inputs.columns import Columns
from ..inputs.options import check_options
from ..inputs.stamps import read_stamps
from ..inputs.tables import as_table, checked_vector
from ..inputs.training import Training
from ..outputs.fitted import Fitted, Result
from ..rows import RowModel
from ..sampler.driver import KEPT_STATES
from . import pickles


class Estimator(BaseEstimator):
    """A dataclass of options. A subclass overrides the three steps that `fit` takes.

    In its docstring, a line such as ``{inherited: groups, intercept_}`` stands for
    those entries of its base classes' docstrings, so that each is written once.

    Parameters
    ----------
    fit_intercept : bool
        Include an intercept with a flat prior.
    covariates : list of str or int, optional
        Names or positions of columns of X that are always in the model, with a flat
        prior. They may hold text or categories. See `covariate_summary`.
    prior_weights : array-like of shape (p,) or dict, optional
        How likely each column is to matter beforehand, as relative odds. A dict maps
        some names to numbers, and the other columns get 1.
    groups : str or int, optional
        The column of X that says which rows belong together, such as a patient. Each
        group gets a random intercept. The column is no candidate.

    Attributes
    ----------
    intercept_ : float
        On the scale of `coef_`. It is 0 with ``fit_intercept=False``.
    group_variance_ : float
        The variance of the groups' intercepts; only with `groups`.
    n_features_in_ : int
        The number of columns of X, which is p.
    feature_names_in_ : ndarray of shape (p,)
        Their names; only if all are text.
    """

    #: A word that some option takes, beyond those that it always does.
    _more_words: ClassVar[dict[str, str]] = {}
    _fitted: Fitted

    def __init_subclass__(cls, **options: Any) -> None:
        """Write out the inherited entries of the docstring."""
        super().__init_subclass__(**options)
        entries = {}
        for base in reversed(cls.__mro__):
            text = inspect.cleandoc(base.__doc__ or "")
            for entry in re.finditer(r"(?m)^(\w+) : .*(\n    .*)+", text):
                entries[entry[1]] = entry[0]
        text = inspect.cleandoc(cls.__doc__ or "")
        for line, names in re.findall(r"(\{inherited: (.*)\})", text):
            inherited = [entries[name] for name in names.split(", ")]
            text = text.replace(line, "\n".join(inherited))
        cls.__doc__ = text or None

    def _read_response(self, y: Any, n: int) -> Array:
        return checked_vector(y, n)

    def _row_model(self, training: Training) -> RowModel | None:
        return None

    def _method(self, problem: Problem) -> Result:
        return average(problem)

    def _options(self) -> dict[str, Any]:
        """Return the checked options, as a fit is to take them."""
        options = self.get_params(deep=False)
        check_options(options, **self._more_words)
        return options | {"copies_count_once": options.get("noise_variance") == "auto"}

    def _fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        steps = self._read_response, self._row_model, self._method
        fitted, result = fit(X, y, sample_weight, self._options(), *steps)
        columns = fitted.columns
        attributes = {
            "_fitted": fitted,
            "coef_": columns.one_each(fitted.coef, fitted.effects),
            "intercept_": float(fitted.effects[0]) if columns.intercept else 0.0,
            "support_": columns.by_column(fitted.units.expand(result.selected), 1) > 0,
            "inclusion_probability_": fitted.probability,
            "n_iter_": result.n_iter,
        }
        return self._adopt(columns, attributes | result.attributes, result.cautions)

    def _adopt(
        self, columns: Columns, attributes: dict[str, Any], cautions: list[Warning]
    ) -> Self:
        """Replace any earlier fit, and then warn. None stands for no attribute."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self.__dict__.update({k: v for k, v in attributes.items() if v is not None})
        self.n_iter_ = max(attributes["n_iter_"], 1)  # scikit-learn counts one check
        self.converged_ = not any(isinstance(c, ConvergenceWarning) for c in cautions)
        self.n_features_in_ = len(columns.labels)
        if columns.labels.inferred_type == "string":
            self.feature_names_in_ = np.array(columns.labels, dtype=object)
        warn(*cautions)
        return self

    def _in_batches(self, X: Any, compute: Any) -> Array:
        """Check new rows, and call `compute` on batches, so that memory stays bounded.

        It is given their design, terms and stamps, and returns a column for each row.
        """
        check_is_fitted(self)
        fitted, columns, table = self._fitted, self._fitted.columns, as_table(X)
        columns.check_names(table, type(self).__name__)
        design, terms = columns.read(table)
        needed = fitted.shared_noise or columns.exposure is not None
        stamps = read_stamps(table, columns) if needed else None
        parts = []
        with one_thread():
            for part in batches(len(design), KEPT_STATES):
                rows = design[part]
                if fitted.limits is not None:
                    rows = rows.clip(*fitted.limits)
                parts.append(compute(rows, terms[part], stamps and stamps.take(part)))
        return np.hstack(parts)

    def _linear_predictor(self, X: Any, spread: bool = False) -> Array:
        """Return the mean of η for new rows; with `spread`, its variance below that."""
        check_is_fitted(self)
        return self._in_batches(X, partial(self._fitted.predictor, spread=spread))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.string = True
        tags.input_tags.categorical = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return pickles.stored(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An option that is newer than the pickle takes the class's default.
        self.__dict__.update(pickles.restored(state))
