"""Many small effects: one Gaussian prior for all columns, by expectation propagation.

Every β_j is N(0, τ²/p), so together they add about τ² to the variance of the log odds.
Each row's likelihood is replaced by a Gaussian *site*, exp(νη - wη²/2). Leaving a site
out gives the *cavity*, which is what the other rows say about that row's margin η. The
site is chosen so that, times the cavity, it has the mean and the variance that the true
likelihood would give. The cavities are also leave-one-out predictions, at no cost.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import log_ndtr, logsumexp

from ..core import Array
from .model import PRIOR, Logistic

#: Sites that all move at once oscillate unless their steps are shortened. They have
#: settled when no margin would move by this many sds.
DAMPING, MOST_STEPS, SETTLED = 0.7, 50, 0.02

# A logistic variable is a Gaussian one whose sd is twice a Kolmogorov variable.
_SD, _K = np.geomspace(0.7, 8, 12)[:, None], np.arange(1, 20)
_SERIES = (-1) ** (_K + 1) * (_K * _SD) ** 2 * np.exp(-((_K * _SD) ** 2) / 2)
_LOG_SHARES = np.log(_SERIES.sum(axis=1, keepdims=True) / _SERIES.sum())


def log_mean_logistic(mean: Array, variance: Array) -> Array:
    """Return log E logistic(η) for Gaussian η."""
    return logsumexp(_LOG_SHARES + log_ndtr(mean / np.sqrt(_SD**2 + variance)), axis=0)


def _log_odds(mean: Array, variance: Array) -> Array:
    return log_mean_logistic(mean, variance) - log_mean_logistic(-mean, variance)


def _matched_sites(mean: Array, variance: Array) -> tuple[Array, Array]:
    """Return w and ν, from two derivatives of `log_mean_logistic` in the mean."""
    sd = np.sqrt(_SD**2 + variance)
    u, log_total = mean / sd, log_mean_logistic(mean, variance)
    parts = np.exp(_LOG_SHARES - u**2 / 2 - log_total) / (np.sqrt(2 * np.pi) * sd)
    slope = parts.sum(axis=0)
    curvature = np.maximum(slope**2 + np.sum(parts * u / sd, axis=0), 0)
    left = np.maximum(1 - curvature * variance, 1e-6)
    return curvature / left, (curvature * mean + slope) / left


class _Fit(NamedTuple):
    mean: Array
    root: Array  # R, with covariance R'R
    sites: Array
    cavities: Array
    log_evidence: float
    settled: bool


def _propagate(design: Array, widths: Array, sites: Array) -> _Fit:
    """Update all sites at once until they settle, for a prior with sds `widths`."""
    scaled = design * widths
    for step in range(1, MOST_STEPS + 1):
        w, nu = sites
        weighted = scaled * np.sqrt(w)[:, None]
        factor = np.linalg.cholesky(weighted.T @ weighted + np.eye(len(widths)))
        white = linalg.solve_triangular(
            factor, scaled.T, lower=True, check_finite=False
        )
        score = white @ nu
        m, v = score @ white, np.einsum("ai,ai->i", white, white)
        left = np.maximum(1 - w * v, 1e-9)
        cavities = np.array([m - v * nu, v]) / left
        change = np.array(_matched_sites(*cavities)) - sites
        dw, dnu = change
        # How far each margin would move, in its own standard deviations.
        moves = np.abs(dw) * v + np.abs(dnu - dw * m) * np.sqrt(v)
        settled = moves.max() < SETTLED
        if settled or step == MOST_STEPS:
            break
        sites = sites + change * (DAMPING if step < 15 else DAMPING / 2)
    mean = cavities[0]
    site_mass = (np.log(left) + nu * (m + mean) - w * m * mean) / 2
    log_evidence = np.sum(log_mean_logistic(*cavities) - site_mass)
    log_evidence += score @ score / 2 - np.log(factor.diagonal()).sum()
    root = linalg.solve_triangular(factor, np.diag(widths), lower=True)
    return _Fit(score @ root, root, sites, cavities, log_evidence, bool(settled))


@dataclass(frozen=True)
class Dense:
    """A Gaussian posterior for the terms' coefficients and for β."""

    basis: Array  # orthonormal directions of β, one per row, which span the rows of X
    mean: Array  # for the terms, and then for those directions
    root: Array  # likewise; the covariance is root' root
    unseen: float  # the variance in every other direction, where the prior still holds
    lengths: Array  # the singular values of X along the basis

    def log_odds(self, rows: Array, terms: Array) -> Array:
        """Return the log odds of each row's probability, averaged over β."""
        seen = rows @ self.basis.T
        design = np.hstack([terms, seen])
        outside = np.maximum(np.sum(rows**2, axis=1) - np.sum(seen**2, axis=1), 0)
        variance = np.sum((design @ self.root.T) ** 2, axis=1) + self.unseen * outside
        return _log_odds(design @ self.mean, variance)


def fit_dense(model: Logistic) -> tuple[Dense, Array]:
    """Fit at the most probable τ; also return each row's leave-one-out margin."""
    X, terms = model.parts()
    (n, p), q = X.shape, model.rank
    left, lengths, basis = np.linalg.svd(X, full_matrices=False)
    design = np.hstack([terms, left * lengths])
    sites, best = np.outer([0.25, 0.5], np.ones(n)), None
    for scale in PRIOR.dense_scales:
        # The terms stand in for what was projected out of the columns. If they could
        # not grow with τ, the other rows would give away a left-out row's class.
        sds = np.hypot(PRIOR.term_sd, scale / np.sqrt(n)), scale / np.sqrt(max(p, 1))
        fit = _propagate(design, np.repeat(sds, [q, len(basis)]), sites)
        # Each doubling of τ halves its prior probability.
        merit, sites = (fit.settled, fit.log_evidence - np.log(scale)), fit.sites
        if best is None or merit > best[0]:
            # Predictions take columns of length 1, where the model's have length √n.
            moments = fit.mean * n**0.5, fit.root * n**0.5, n * sds[1] ** 2
            best = merit, Dense(basis, *moments, lengths / n**0.5), fit.cavities
    assert best is not None
    return best[1], _log_odds(*best[2])
