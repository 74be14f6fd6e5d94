"""How close an estimate is to the truth, and how sure an average is."""

import numpy as np
from scipy import stats

from .model import Array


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


def coverage(y: Array, mean: Array, sd: Array) -> float:
    """Return the share of y inside the Gaussian 90% intervals."""
    return float(np.mean(np.abs(y - mean) <= stats.norm.isf(0.05) * sd))


def proportion_interval(events: Array, level: float = 0.95) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) interval for independent Boolean events."""
    test = stats.binomtest(int(np.sum(events)), np.size(events))
    low, high = test.proportion_ci(level)
    return float(low), float(high)
