"""How close an estimate is to the truth."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from sbl_lib.core import Array


def score(estimate: Array, selected: Array, truth: Array) -> dict[str, float]:
    """Score one fit. A ratio with nothing to divide by is NaN.

    Parameters
    ----------
    estimate, truth : ndarray of shape (p,)
    selected : ndarray of bool, shape (p,)

    Returns
    -------
    dict
        The relative error, the counts of true and false selections, and from them
        sensitivity (the paper's SEN), precision (its SPE) and F1.
    """

    def ratio(top: float, bottom: float) -> float:
        return float(top / bottom) if bottom else np.nan

    found = int(np.count_nonzero(truth[selected]))
    chosen, s = int(selected.sum()), int(np.count_nonzero(truth))
    error, size = np.linalg.norm([estimate - truth, truth], axis=1)
    return {
        "relative_error": ratio(error, size),
        "true_positives": found,
        "false_positives": chosen - found,
        "sensitivity": ratio(found, s),
        "precision": ratio(found, chosen),
        "f1": ratio(2 * found, chosen + s),
    }


def set_counts(sets: Sequence[Array], truth: Array) -> dict[str, int | str]:
    """Count credible sets, those that hold a true column, and the columns found."""
    causal = set(np.flatnonzero(truth))
    return {
        "sets": len(sets),
        "true_sets": sum(not causal.isdisjoint(found) for found in sets),
        "found": len(causal & set().union(*sets)),
        "sizes": str(sorted(map(len, sets))),
    }


def binned(edges: Sequence[float], stated: Array, *others: Array) -> Array:
    """Sum 1, `stated` and `others` in each bin of `stated`, over the item count."""
    bins, parts = np.digitize(stated, edges), (None, stated, *others)
    return np.array([np.bincount(bins, w, len(edges) + 1) for w in parts]) / len(bins)


def coverage(y: Array, mean: Array, sd: Array) -> float:
    """Return the share of y inside the Gaussian 90% intervals."""
    return float(np.mean(np.abs(y - mean) <= stats.norm.isf(0.05) * sd))
