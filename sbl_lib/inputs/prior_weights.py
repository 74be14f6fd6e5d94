"""Read `prior_weights`: how likely each column is to matter beforehand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core import Array
from ..sampler import Variables

#: A weight counts as at most this many times the median, so that a few huge ones do not
#: flatten the others, and as at least this share of the mean. No column's odds of
#: joining a support then fall much below that share of what equal weights give it.
MOST_TIMES_MEDIAN, LEAST_SHARE_OF_MEAN = 100.0, 0.1


def weighted_variables(given: Any, labels: pd.Index, owners: Array) -> Variables:
    """Weigh the user's columns; `owners` has the position of each standard column."""
    used, owners = np.unique(owners, return_inverse=True)
    if isinstance(given, pd.Series):
        _check_complete(given.index, labels[used])
    weights = _checked_prior_weights(given, labels)[used]
    if len(used):
        median = np.quantile(weights, 0.5, method="lower")
        weights = np.minimum(weights / MOST_TIMES_MEDIAN, median) / median
        weights /= weights.max()
        weights = np.maximum(weights, LEAST_SHARE_OF_MEAN * weights.mean())
        weights /= weights.mean()
    return Variables(owners, weights)


def _check_complete(names: pd.Index, candidates: pd.Index) -> None:
    """Require one weight for each candidate: a Series has no scale for a default."""
    if names.has_duplicates:
        twice = names[names.duplicated()].tolist()[0]
        raise ValueError(f"prior_weights names {twice!r} more than once.")
    missing = [repr(name) for name in candidates.tolist() if name not in names]
    if missing:
        listed = ", ".join(missing[:10]) + " and more" * (len(missing) > 10)
        raise ValueError(
            f"prior_weights is a Series that lacks {listed}. Give every candidate a "
            "weight, or pass a dict, in which the columns that are not named get 1."
        )


def _checked_prior_weights(given: Any, labels: pd.Index) -> Array:
    """Return one positive, finite weight per column."""
    names = labels.tolist()
    if given is None:
        return np.ones(len(names))
    if isinstance(given, Mapping | pd.Series):
        unknown = [name for name, _ in given.items() if name not in labels]
        if unknown:
            raise ValueError(
                f"prior_weights names {unknown[0]!r}, which is not a column of X."
            )
        given = [given.get(name, 1) for name in names]
    try:
        weights = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"prior_weights must hold numbers: {error}") from None
    if weights.shape != labels.shape:
        raise ValueError(
            f"prior_weights must have one number for each of the {len(names)} columns, "
            f"or map some of their names to numbers; its shape is {weights.shape}."
        )
    fine = (weights > 0) & (weights < np.inf)
    if not fine.all():
        raise ValueError(
            f"prior_weights must be positive and finite; {names[fine.argmin()]!r} has "
            f"{weights[fine.argmin()]:g}. To exclude a column, drop it; to force one "
            "in, name it in covariates."
        )
    return weights
