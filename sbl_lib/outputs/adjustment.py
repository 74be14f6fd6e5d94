"""Adjust a covariate's effect for the columns that predict the covariate.

Selection drops a column that predicts y weakly. If that column predicts a covariate d
strongly, its effect is then credited to d. So let r be what the columns leave of d.
Given β, the effect is r'(y - Xβ)/r'd, with the sd σ‖r‖/|r'd|. An error in β now hardly
matters, since r is nearly orthogonal to the columns that could pass for d.

Once the terms are projected out, one row is left for d: the least-squares estimate of
its effect. In that row d is 1 and the columns have some *overlap*; in all others d is
0. We scale r to be 1 in that row, and call its other entries the *balancing weights*.
"""

from dataclasses import dataclass

import numpy as np

from ..core import Array, Regression, Units, threads_for
from ..inputs.training import Training
from ..rows import Covariance, Rows
from ..spike_slab import SpikeSlab, background_log_odds, local_maxima, with_suspects

#: With this many rows per column, adjusting for every column costs little precision.
FEW_COLUMNS = 4
#: At these log odds for many small effects on d, no short list of columns will do.
DIFFUSE = 2.0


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


def _balancing_weights(X: Array, overlaps: Array) -> Array:
    """Return the least weights that cancel each row of overlaps, or NaN if none do."""
    weights = -np.linalg.lstsq(X.T, overlaps.T, rcond=1e-10)[0].T
    left = np.linalg.norm(weights @ X + overlaps, axis=1)
    weights[left > 1e-6 * (1 + np.linalg.norm(overlaps, axis=1))] = np.nan
    return weights


def _confounders(versions: list[tuple[Regression, Units]], term: int) -> Array:
    """Search for the design's columns that predict a term; all, if very many do."""
    for data, units in versions:
        X = np.vstack([_overlaps(units, term), data.X])
        X /= np.linalg.norm(X, axis=0)
        d = np.eye(1, len(X))[0] * np.sqrt(data.n + 1)
        model = SpikeSlab(Regression(X, d, data.zero_rows), None)
        best = local_maxima(model)[0][1]
        wide = data.p > model.prior.max_size
        if background_log_odds(model, best) <= DIFFUSE * wide:
            return units.kept[with_suspects(model, best)]
    return units.kept


def adjustment(
    training: Training, rows: Rows, selected: Array, noise: float
) -> Adjustment:
    """Balance each term for the `selected` columns of the design, and its confounders.

    `noise` is σ², in the user's units.
    """
    with threads_for(*training.X.shape):
        data, units = training.standardised(rows, keep_twins=True)
        spread = np.linalg.norm(units.root, axis=1)
        terms = np.flatnonzero(spread)
        terms = terms[terms >= training.columns.intercept]
        weights = np.zeros((len(spread), len(data.y)))
        if FEW_COLUMNS * data.p <= data.n:
            weights[terms] = _balancing_weights(data.X, _overlaps(units, terms))
        else:
            # Rows that are scaled alike in d and X make the two look related. A real
            # relation shows both in the whitened rows and in the plain ones.
            plain = Rows(rows.response, Covariance(np.ones(len(rows.response))))
            versions = [(data, units)]
            if not rows.same_as(plain):
                versions.append(training.standardised(plain, keep_twins=True))
            for term, overlap in zip(terms, _overlaps(units, terms), strict=True):
                confounders = _confounders(versions, int(term))
                used = np.isin(units.kept, [*selected, *confounders])
                weights[term] = _balancing_weights(data.X[:, used], overlap[None, used])
    weights *= spread[:, None]
    return Adjustment(
        units.y_scale * weights @ data.y,
        -units.expand(weights @ data.X) * units.x_scale,
        noise * np.sum(weights**2, axis=1),
    )
