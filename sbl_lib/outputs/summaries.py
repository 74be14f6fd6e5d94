"""The tables behind ``summary()`` and ``credible_sets()``."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..core import Array, Regression
from ..sampler import CredibleSet

NEAR_DUPLICATE = 0.95


def mixture_quantile(
    means: Array, variances: Array, weights: Array, probability: float
) -> Array:
    """Return a quantile of each column's mixture of Gaussians, by bisection.

    A component may have no variance, which is how a spike at zero enters.
    """
    sd = np.sqrt(variances) + 1e-150
    low, high = (means - 9 * sd).min(axis=0), (means + 9 * sd).max(axis=0)
    for _ in range(60):
        middle = (low + high) / 2
        above = np.sum(weights * ndtr((middle - means) / sd), axis=0) >= probability
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    on_spike = (low <= 0) & (high >= 0)
    return np.where(on_spike, 0.0, high)


def interval_table(
    means: Array, variances: Array, level: float, kept: Array | bool = True
) -> pd.DataFrame:
    """Describe each column's equal mixture, or the components of it that are `kept`."""
    weights = np.broadcast_to(kept, means.shape)
    weights = weights / np.maximum(weights.sum(axis=0), 1)
    mean = np.sum(weights * means, axis=0)
    return pd.DataFrame(
        {
            "estimate": mean,
            "sd": np.sqrt(np.sum(weights * (variances + (means - mean) ** 2), axis=0)),
            "lower": mixture_quantile(means, variances, weights, (1 - level) / 2),
            "upper": mixture_quantile(means, variances, weights, (1 + level) / 2),
        }
    )


def near_duplicates(
    data: Regression, kept: Array, twins: dict[int, int], listed: Array, owners: Array
) -> list[list[int]]:
    """List the user's columns that are nearly the same as each of some columns.

    Parameters
    ----------
    data : Regression
        In standard units, where a cosine is a correlation if there is an intercept.
    kept : ndarray of int
        The design's position of each standard column.
    twins : dict
        From the position of each copy that was left out to that of its original.
    listed : ndarray of int
        Some of the user's columns. A factor is compared level by level.
    owners : ndarray of int
        The user's position of each column of the design.
    """
    found, X = [], data.unit_columns
    for j in listed:
        cosines = np.abs(X[:, owners[kept] == j].T @ X).max(axis=0)
        close = set(kept[cosines >= NEAR_DUPLICATE].tolist())
        close |= {copy for copy, original in twins.items() if original in close}
        found.append(sorted(set(owners[list(close)].tolist()) - {j}))
    return found


def sets_table(
    sets: list[CredibleSet], labels: pd.Index, probability: Array
) -> pd.DataFrame:
    """Write one row per member of each set, the most probable member first."""
    members = [
        j
        for found in sets
        for j in found.members[np.argsort(-probability[found.members], kind="stable")]
    ]
    sizes = [len(found.members) for found in sets]
    return pd.DataFrame(
        {
            "set": np.arange(1, len(sets) + 1).repeat(sizes),
            "feature": labels[members].to_flat_index(),
            "inclusion_probability": probability[members],
            "coverage": np.repeat([found.coverage for found in sets], sizes),
            "purity": np.repeat([found.purity for found in sets], sizes),
        }
    )
