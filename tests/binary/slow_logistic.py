"""Logistic regression by slow and simple means, to check the fast ones against."""

from itertools import product

import numpy as np
from scipy import stats
from scipy.special import comb, expit, log_expit, logsumexp, softmax

from sbl_lib.core import Array


def laplace(X: Array, y: Array, gamma: Array) -> tuple[Array, Array]:
    """Return the posterior's mode for prior variances γ, and its inverse curvature."""
    mode = np.zeros(X.shape[1])
    for _ in range(200):
        chance = expit(X @ mode)
        covariance = np.linalg.inv(X.T * chance * (1 - chance) @ X + np.diag(1 / gamma))
        step = covariance @ ((y - chance) @ X - mode / gamma)
        reach = np.abs(X @ step).max()
        mode += step / max(reach / 3, 1)  # a long Newton step can overshoot
        if reach < 1e-8:
            return mode, covariance
    raise RuntimeError("Newton's method did not reach the mode.")


def integrated_inclusion(X: Array, y: Array, points: int = 4096) -> Array:
    """Integrate the sparse model of `SBLClassifier` over every support of a small X.

    The prior is written out again here, and no Markov chain is used. Each integral is
    a weighted sum over quasi-random points, spread more widely than the posterior.
    """
    (n, p), X = X.shape, (X - X.mean(axis=0)) / X.std(axis=0)
    edges = np.geomspace(min(4 / np.sqrt(n), 1), 30, 41)
    slabs, shares = np.sqrt(edges[1:] * edges[:-1]), np.diff(stats.t.cdf(edges, 10))
    each = np.arange(1, p + 2) ** -2.0 / comb(p, np.arange(p + 1))
    each = np.cumprod([1, *np.minimum(each[1:] / each[:-1], 1 / 2)])
    uniform = stats.qmc.Sobol(p + 1, seed=0).random(points)
    spread = stats.t.ppf(uniform, 3)
    supports, log_mass = np.array(list(product([False, True], repeat=p))), []
    for support in supports:
        k, design = support.sum(), np.column_stack([np.ones(n), X[:, support]])
        mode, covariance = laplace(design, y, np.append(100, np.full(k, 2.0)))
        root = 1.5 * np.linalg.cholesky(covariance)  # separation makes long tails
        coef = mode + spread[:, : k + 1] @ root.T
        squares = np.sum(coef[:, 1:] ** 2, axis=1, keepdims=True)
        given_slab = -(squares / slabs**2 + k * np.log(2 * np.pi * slabs**2)) / 2
        log_ratio = logsumexp(given_slab, axis=1, b=shares)
        log_ratio += stats.norm.logpdf(coef[:, 0], scale=10)
        log_ratio += log_expit(coef @ design.T * (2 * y - 1)).sum(axis=1)
        log_ratio -= stats.t.logpdf(spread[:, : k + 1], 3).sum(axis=1)
        log_mass.append(logsumexp(log_ratio) + np.log(each[k] * root.diagonal().prod()))
    return softmax(log_mass) @ supports
