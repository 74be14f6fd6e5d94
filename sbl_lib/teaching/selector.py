"""The bounds of Theorems E and F, on the default selector."""

from typing import NamedTuple

import numpy as np

from ..spike_slab import PRIOR, Prior
from .any_design import least_inflation


def noise_bound(p: int) -> float:
    """Return Theorem E's bound on the chance of selecting anything from pure noise."""
    ratio = np.exp(-PRIOR.charge)
    return float((-np.log1p(-ratio) / ratio - 1) / (p + 1) ** PRIOR.hurdle)


class Bounds(NamedTuple):
    """The terms of Theorem F for a shortfall of zero, with σ = 1."""

    applies: bool
    xi: float
    B: float
    size: float
    error: float
    least_noise: float
    most_noise: float


def selector_bounds(N: int, p: int, s: int, signal: float, delta: float) -> Bounds:
    """Compute Theorem F for unit columns and ‖β*‖² = `signal`."""
    prior, c, kappa = Prior(N, p), PRIOR.charge, least_inflation(p, delta)
    most, eta = prior.max_size, np.sqrt(2 / (N * delta))
    xi = 2 * most * (1 + np.log(p / most)) + N * np.log(2) - 2 * np.log(delta)
    xi /= N - s - most
    g = np.array(PRIOR.slabs)
    slab_cost = np.min((s / 2 * np.log1p(g) - prior.log_slab)[g >= signal])
    B = slab_cost - prior.supports.log_support[s] + s * (c + kappa) + 2
    K = (B - np.log(delta) + s * xi / 2) / c
    root = 2 * np.sqrt(kappa * (K + s)) + np.sqrt((1 + eta) * N * np.expm1(2 * B / N))
    most_noise = (1 + eta) * np.exp(2 * B / N) * N / (N - min(K, most))
    applies = bool(s + most < N and eta + kappa * s / N <= 0.5)
    least_noise = 1 - eta - kappa * (K + s) / N
    return Bounds(applies, xi, B, K, root**2, least_noise, most_noise)
