"""The paper's hard threshold on γ̂, and the choice of its level by BIC."""

from dataclasses import replace

import numpy as np

from ..core import Posterior, Regression, batches
from .em import Solution

#: The values of c that are tried in z = c (1 + |ρ̂|) log p.
BIC_GRID = np.geomspace(0.1, 10, 34)


def thresholded(data: Regression, found: Solution, z: float) -> Solution:
    """Set to zero each γ_j that does not exceed σ²z/‖x_j‖²."""
    passes = found.gamma * data.squared_norms > found.noise * z
    return replace(found, gamma=found.gamma * passes, threshold=float(z))


def largest_correlation(data: Regression) -> float:
    """Return the largest absolute cosine between two columns, or 0 for one column."""
    unit, largest = data.unit_columns, 0.0
    for part in batches(data.p, data.p):  # so that no p x p matrix is formed
        cosines = unit[:, part].T @ unit[:, part.start :]
        np.fill_diagonal(cosines, 0)
        largest = max(largest, cosines.max(), -cosines.min())
    return float(largest)


def threshold_by_bic(data: Regression, found: Solution, weight: float = 1.0) -> float:
    """Choose z = c (1 + |ρ̂|) log p to minimise RSS/σ² + ŝ log n.

    `found` is the estimate before thresholding. c is on `BIC_GRID`, and ties go to the
    largest. `weight` multiplies the penalty: one reading of the paper's formula has 2.
    """
    unit = (1 + largest_correlation(data)) * np.log(max(data.p, 1))
    best, best_z, last_size = np.inf, 0.0, -1
    for z in unit * BIC_GRID[::-1]:
        kept = thresholded(data, found, z).gamma
        size = int(np.count_nonzero(kept))
        if size == last_size:
            continue
        last_size = size
        misfit = Posterior(data, kept, found.noise).residual_sum / found.noise
        bic = misfit + weight * size * np.log(data.n)
        if bic < best:
            best, best_z = bic, float(z)
    return best_z
