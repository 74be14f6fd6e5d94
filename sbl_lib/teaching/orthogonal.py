"""Closed forms for orthogonal columns and a known σ².

Everything is a function of the z-scores u_j = x_j'y / (σ‖x_j‖), which are
N(θ_j, 1) with θ_j = ‖x_j‖β*_j / σ. Plain SBL is the threshold z = 0.
"""

import numpy as np
from scipy.stats import chi2

from ..core import Array, Regression


def z_scores(data: Regression, noise: float) -> Array:
    """Return the u_j."""
    return data.y @ data.X / np.sqrt(noise * data.squared_norms)


def gamma_hat(data: Regression, noise: float) -> Array:
    """Return the maximiser of ℓ: the limit in Proposition 3."""
    norms = data.squared_norms
    cosines = data.X.T @ data.X / np.sqrt(np.outer(norms, norms))
    if not np.allclose(cosines, np.eye(data.p), rtol=0, atol=1e-8):
        raise ValueError("The closed form needs nonzero, orthogonal columns.")
    return np.maximum(z_scores(data, noise) ** 2 - 1, 0) * noise / norms


def shrink(u: Array, z: float = 0.0) -> Array:
    """Return η(u), the estimate of θ: u - 1/u where u² > 1 + z, and else 0."""
    kept = u**2 > 1 + z
    return np.where(kept, u - 1 / np.where(kept, u, 1), 0.0)


def soft_threshold(u: Array, level: float) -> Array:
    """Return lasso's estimate of θ, for comparison."""
    return np.sign(u) * np.maximum(np.abs(u) - level, 0)


def null_cdf(w: Array | float) -> Array:
    """Return P(‖x_j‖²γ̂_j/σ² ≤ w) when β*_j = 0. At w = 0 it is Proposition 2."""
    return np.where(np.less(w, 0), 0.0, chi2.cdf(np.add(w, 1), df=1))
