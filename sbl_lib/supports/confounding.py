"""Adjust a covariate's effect for the columns that predict the covariate.

Selection drops a column that predicts y weakly. If that column predicts a covariate d
strongly, its effect is then credited to d. So let r be what the columns leave of d.
Given β, the effect is r'(y - Xβ)/r'd, with the sd σ‖r‖/|r'd|. An error in β now hardly
matters, since r is nearly orthogonal to the columns that could pass for d.

Once the terms are projected out, one row is left for d: the least-squares estimate of
its effect. In that row d is 1 and the columns have some *overlap*; in all others d is
0. We scale r to be 1 in that row, and call its other entries the *balancing weights*.
"""

import numpy as np

from ..core import Array, Regression
from .evidence import SpikeSlab
from .search import background_log_odds, local_maxima, with_suspects

#: At these log odds for many small effects on d, no short list of columns will do.
DIFFUSE = 2.0


def balancing_weights(X: Array, overlaps: Array) -> Array:
    """Return the least weights that cancel each row of overlaps, or NaN if none do."""
    weights = -np.linalg.lstsq(X.T, overlaps.T, rcond=1e-10)[0].T
    left = np.linalg.norm(weights @ X + overlaps, axis=1)
    weights[left > 1e-6 * (1 + np.linalg.norm(overlaps, axis=1))] = np.nan
    return weights


def confounders(data: Regression, overlap: Array) -> Array | None:
    """Search for the columns that predict one covariate.

    Parameters
    ----------
    data : Regression
        In standard units, with the terms projected out.
    overlap : ndarray of shape (p,)

    Returns
    -------
    ndarray of int, or None
        None if very many columns seem to predict it, each a little.
    """
    X = np.vstack([overlap, data.X])
    X /= np.linalg.norm(X, axis=0)
    d = np.eye(1, len(X))[0] * np.sqrt(data.n + 1)
    model = SpikeSlab(Regression(X, d, data.zero_rows), None)
    best = local_maxima(model, 0)[0][1]
    odds = background_log_odds(model, best)
    if odds > (0 if data.p <= model.prior.max_size else DIFFUSE):
        return None
    return with_suspects(model, best)
