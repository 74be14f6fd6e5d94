"""Rank columns by expectation propagation, to propose supports for the search.

Each coefficient's spike-and-slab prior is replaced by a Gaussian "site" N(m_j, γ_j),
so that a step needs only S and Q. The slab has two bumps, at ±μ, and is symmetric in
sign. The method may fail to settle, which is harmless: it only proposes. Ranking by
SBL's own variances takes longer, and loses more crowded supports.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit

from ..core import Array, Regression, column_statistics
from .evidence import SpikeSlab

#: The steps oscillate unless they are shortened to this share.
DAMPING = 0.75
#: A site may be this many times wider than what the data say about its coefficient.
WIDEST = 10.0
#: The share of the slab's second moment that lies in μ². Bumps suit equal effects,
#: which are the hardest to find.
BUMP = 0.95


def _slab_moments(
    estimate: Array, variance: Array, power: float
) -> tuple[Array, Array, Array]:
    """Observe β with noise; return the slab's log Bayes factor, E β and E β²."""
    bump, width = (BUMP * power) ** 0.5, (1 - BUMP) * power
    total = variance + width
    tilt = bump * estimate / total
    log_cosh = np.abs(tilt) + np.log1p(np.exp(-2 * np.abs(tilt))) - 0.693
    pull, trust = bump * variance / total, width / total
    log_factor = trust * estimate**2 / variance - bump**2 / total
    log_factor = (log_factor + np.log(variance / total)) / 2 + log_cosh
    centre, side = trust * estimate, pull * np.tanh(tilt)
    second = centre**2 + 2 * centre * side + pull**2 + trust * variance
    return log_factor, centre + side, second


def _coarse(values: Any) -> Any:
    """Keep three digits. Steps that do not settle would magnify the rounding error."""
    fraction, exponent = np.frexp(values)
    # Clipped steps often land on an exact half, so the boundary is irrational.
    return np.ldexp(np.floor(1024 * fraction + 5**-0.5), exponent - 10)


def rankings(model: SpikeSlab) -> Iterator[Array]:
    """Yield two orders of the columns, with the best first.

    The first run learns the noise. That can stall, blaming the noise for signals that
    it has not found. So the second holds the noise low, on eight columns per row.
    """
    data, prior = model.data, model.supports
    y = data.y / np.sqrt(data.n * data.mean_square)
    share = min(0.3 * data.n / data.p, 0.5)
    prior_odds = np.log(prior.weights * prior.levels * share / (1 - share))
    # A moment estimate of E β², which a dominant direction of X cannot swamp.
    spread = np.mean(y**2 / (model.eigenvalues + 0.05 * data.p / data.n))
    power, noise = spread / share, 0.05 * spread * np.median(model.eigenvalues)
    low_noise, columns, X = noise / 20, np.arange(data.p), data.X
    site_mean, gamma = np.zeros(data.p), np.full(data.p, spread)

    for steps, learns_noise in [(12, True), (30, False)]:
        for _ in range(steps):
            noise = noise if learns_noise else low_noise
            noise = max(noise, 1e-6 * gamma.sum())  # keeps C well conditioned
            at = column_statistics(Regression(X, y - X @ site_mean), gamma, noise)
            noise = _coarse((at.residual_sum + noise * gamma @ at.S) / data.n)
            # The cavity: what the data and the other sites say about each coefficient.
            estimate = site_mean + at.Q / at.S
            cavity = np.maximum(1 / at.S - gamma, 1e-3 * gamma)
            log_factor, first, second = _slab_moments(estimate, cavity, power)
            log_odds = prior_odds[columns] + log_factor
            probability = expit(log_odds)
            power = _coarse(probability @ second / (probability.sum() + 1e-20))
            # Move each site toward the one that gives the true mean and variance.
            mean = probability * first
            kept = (probability * second - mean**2) / cavity
            kept = np.clip(kept, 1e-6, WIDEST / (1 + WIDEST))
            widening = kept / (1 - kept)
            gamma = _coarse(gamma + DAMPING * (cavity * widening - gamma))
            target = mean + widening * (mean - estimate)
            site_mean = _coarse(site_mean + DAMPING * (target - site_mean))
        order = np.argsort(-log_odds)
        yield columns[order]
        best = np.sort(order[: 8 * data.n])
        columns, X = columns[best], X[:, best]
        site_mean, gamma = site_mean[best], gamma[best]
