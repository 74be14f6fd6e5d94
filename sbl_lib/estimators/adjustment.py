"""The covariates' effects, adjusted for the columns that could confound them."""

from dataclasses import dataclass

import numpy as np

from ..core import Array, Regression, Units, threads_for
from ..supports import balancing_weights


@dataclass(frozen=True)
class Adjustment:
    """What to add to each term's coefficient: `offset` + `slopes` β, with more noise.

    All three are in the user's units, and NaN for a term that is not estimable.
    """

    offset: Array
    slopes: Array
    variance: Array


def adjustment(
    data: Regression, units: Units, intercept: bool, selected: Array, noise: float
) -> Adjustment:
    """Balance each covariate's term, as `supports.confounding` explains.

    `selected` marks columns of the design, and `noise` is σ² in the user's units.
    """
    spread = np.linalg.norm(units.root, axis=1)
    own = np.flatnonzero(spread)[int(intercept) :]
    overlaps = units.x_fit[own][:, units.kept] / units.x_scale[units.kept]
    overlaps /= spread[own, None]
    weights = np.zeros((len(spread), len(data.y)))
    with threads_for(*data.X.shape):
        chosen = np.flatnonzero(selected[units.kept])
        weights[own] = spread[own, None] * balancing_weights(data, overlaps, chosen)
    return Adjustment(
        units.y_scale * weights @ data.y,
        -units.expand(weights @ data.X) * units.x_scale,
        noise * np.sum(weights**2, axis=1),
    )
