"""The paper's formulas, written the slow way, as oracles for the tests."""

from itertools import combinations

import numpy as np
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax

from sbl_lib.core import Regression
from sbl_lib.sampler import run_chains
from sbl_lib.spike_slab import gaussian_chains, local_maxima
from sbl_lib.study import equicorrelated


def covariance(X, gamma, noise):
    return noise * np.eye(len(X)) + X @ np.diag(gamma) @ X.T


def log_likelihood(X, y, gamma, noise):
    C = covariance(X, gamma, noise)
    return -(np.linalg.slogdet(C)[1] + y @ np.linalg.solve(C, y)) / 2


def posterior(X, y, gamma, noise):
    on = gamma > 0
    V = np.linalg.inv(X[:, on].T @ X[:, on] + noise * np.diag(1 / gamma[on]))
    mean, spread = np.zeros(len(gamma)), np.zeros((len(gamma), len(gamma)))
    mean[on], spread[np.ix_(on, on)] = V @ X[:, on].T @ y, noise * V
    return mean, spread


def violation(X, y, gamma, noise):
    solved = np.linalg.solve(covariance(X, gamma, noise), X)
    excess = (y @ solved) ** 2 / np.sum(X * solved, axis=0) - 1
    return np.where(gamma > 0, np.abs(excess), excess).max()


def without_intercept(X, y):
    basis = np.linalg.svd(np.ones((1, len(y))))[2][1:]
    return basis @ X, basis @ y


def problem(n, p, rho=0.0, seed=0, s=3):
    rng = np.random.default_rng(seed)
    X = equicorrelated(n, p, rho, rng)
    s = min(s, p)
    return Regression(X, X[:, :s] @ rng.uniform(2, 3, s) + rng.standard_normal(n))


@st.composite
def points(draw):
    """A small problem, wide or tall, with a γ that has zeros, and a σ²."""
    n, p, seed = (
        draw(st.integers(2, 12)),
        draw(st.integers(1, 15)),
        draw(st.integers(0, 999)),
    )
    data = problem(n, p, draw(st.sampled_from([0, 0.9])), seed)
    rng = np.random.default_rng(seed + 1)
    gamma = rng.exponential(size=p) * (
        rng.random(p) < draw(st.sampled_from([0, 0.5, 1]))
    )
    return data, gamma, draw(st.floats(0.01, 10))


def inclusion_probabilities(model):
    """Sum the spike and slab's posterior over every support."""
    p, sizes = model.data.p, range(model.prior.max_size + 1)
    every = [np.array(s, dtype=int) for k in sizes for s in combinations(range(p), k)]
    weights = softmax([logsumexp(model.log_posterior(support)) for support in every])
    return weights @ np.array([np.isin(np.arange(p), support) for support in every])


def sampled(model, seed, **options):
    chains = gaussian_chains(model, local_maxima(model), np.random.default_rng(seed))
    return run_chains(chains, model.supports.owners, **options)
