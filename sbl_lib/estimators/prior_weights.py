"""Read `prior_weights`: how likely each column is to matter beforehand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core import Array
from ..sampler import Variables


def weighted_variables(given: Any, labels: pd.Index, owners: Array) -> Variables:
    """Weigh the user's columns; `owners` has the position of each standard column."""
    used, owners = np.unique(owners, return_inverse=True)
    weights = _checked_prior_weights(given, labels)[used]
    return Variables(owners, weights * len(used) / (weights.sum() or 1))


def _checked_prior_weights(given: Any, labels: pd.Index) -> Array:
    """Return one weight per column, of which the largest is 1."""
    names = labels.tolist()
    if given is None:
        return np.ones(len(names))
    if isinstance(given, Mapping | pd.Series):
        if unknown := [name for name, _ in given.items() if name not in labels]:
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
    if not (fine := (weights > 0) & (weights < np.inf)).all():
        raise ValueError(
            f"prior_weights must be positive and finite; {names[fine.argmin()]!r} has "
            f"{weights[fine.argmin()]:g}. To exclude a column, drop it; to force one "
            "in, name it in covariates."
        )
    return np.maximum(weights / weights.max(), 1e-100)
