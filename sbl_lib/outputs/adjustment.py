"""The covariates' effects, adjusted for the columns that could confound them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core import Array, Regression, Units, threads_for
from ..inputs.training import Training
from ..rows import Covariance, Rows
from ..supports import balancing_weights, confounders

#: With this many rows per column, adjusting for every column costs little precision.
FEW_COLUMNS = 4


@dataclass(frozen=True)
class Adjustment:
    """What to add to each term's coefficient: `offset` + `slopes` β, with more noise.

    All three are in the user's units, and NaN for a term that is not estimable.
    """

    offset: Array
    slopes: Array
    variance: Array


def _overlaps(units: Units, terms: Array | int) -> Array:
    """Return what the standard columns have in the rows that estimate some terms."""
    spread = np.linalg.norm(units.root[terms], axis=-1, keepdims=True)
    return units.x_fit[terms][..., units.kept] / units.x_scale[units.kept] / spread


def adjustment(
    training: Training, rows: Rows, selected: Array, noise: float
) -> Adjustment:
    """Balance each covariate's term, as `supports.confounding` explains.

    `selected` marks columns of the design, and `noise` is σ² in the user's units.
    """
    plain = Rows(rows.response, Covariance(np.ones(len(rows.response))))

    @cache
    def standard(whitened: bool) -> tuple[Regression, Units]:
        return training.standardised(rows if whitened else plain, keep_twins=True)

    def to_adjust_for(term: int) -> Array:
        # Rows that are scaled alike in d and X make the two look related. A real
        # relation shows both in the whitened rows and in the plain ones.
        for whitened in [True] if rows.same_as(plain) else [True, False]:
            own, its_units = standard(whitened)
            found = confounders(own, _overlaps(its_units, term))
            if found is not None:
                return selected[units.kept] | np.isin(units.kept, its_units.kept[found])
        return np.ones(data.p, bool)

    with threads_for(*training.X.shape):
        data, units = standard(True)
        spread = np.linalg.norm(units.root, axis=1)
        terms = np.flatnonzero(spread)[int(training.columns.intercept) :]
        overlaps = _overlaps(units, terms)
        weights = np.zeros((len(spread), len(data.y)))
        if FEW_COLUMNS * data.p <= data.n:
            weights[terms] = balancing_weights(data.X, overlaps)
        else:
            for term, overlap in zip(terms, overlaps, strict=True):
                used = to_adjust_for(term)
                weights[term] = balancing_weights(data.X[:, used], overlap[None, used])
    weights *= spread[:, None]
    return Adjustment(
        units.y_scale * weights @ data.y,
        -units.expand(weights @ data.X) * units.x_scale,
        noise * np.sum(weights**2, axis=1),
    )
