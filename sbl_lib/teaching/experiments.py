"""The small computations that more than one chapter runs."""

import numpy as np
from scipy.optimize import brentq, minimize

from ..core import Array, Posterior, Regression
from ..estimators import SBL


def scaled_variances(
    X: Array, coef: Array, noise: float, replications: int, rng: np.random.Generator
) -> Array:
    """Fit `SBL` to fresh Gaussian noise; return one row of ‖x_j‖²γ̂_j/σ² per fit."""
    model = SBL(noise_variance=noise, solver="newton", fit_intercept=False)
    responses = X @ coef + rng.normal(0, np.sqrt(noise), (replications, len(X)))
    gammas = np.array([model.fit(X, y).gamma_ for y in responses])
    return gammas * np.sum(X**2, axis=0) / noise


def least_inflation(p: int, delta: float) -> float:
    """Return Theorem A's κ, the root above 1 of κ - 1 - log κ = 2 log(2p/δ)."""
    L = np.log(2 * p / delta)
    return float(brentq(lambda k: k - 1 - np.log(k) - 2 * L, 1, 4 * L + 4))


def maximise_blindly(data: Regression, noise: float, start: Array) -> Array:
    """Maximise ℓ by SciPy's L-BFGS-B and finite differences, with no SBL theory."""

    def loss(gamma: Array) -> float:
        return -Posterior(data, gamma, noise).log_likelihood

    # γ varies over orders of magnitude, so restart in the units of the last answer.
    floor, gamma = noise / data.squared_norms, start
    for _ in range(4):
        unit = gamma + floor
        found = minimize(
            lambda scaled, unit=unit: loss(scaled * unit),
            gamma / unit,
            method="L-BFGS-B",
            bounds=[(0, None)] * data.p,
            options={"ftol": 1e-15, "gtol": 1e-7, "maxfun": 200_000},
        )
        gamma = found.x * unit
    return gamma
