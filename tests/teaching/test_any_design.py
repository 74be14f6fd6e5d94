"""The proofs of the chapter on any design, inequality by inequality.

The theorems' constants are too loose for a simulation of their conclusions to find
a slip, so each step is checked, with literal matrices and every support listed.
"""

from itertools import combinations

import numpy as np
import pytest
from notebooks import definitions
from numpy.linalg import eigvalsh, inv, norm, pinv, slogdet
from scipy.stats import chi2
from sklearn.linear_model import lars_path

from sbl_lib.core import Posterior, Regression
from sbl_lib.study import equicorrelated
from sbl_lib.variances import solve_newton

chapter = definitions("any-design")
DELTA = 0.05
each_seed = pytest.mark.parametrize("seed", range(12))


def below(small, large):
    return np.all(small <= large + 1e-7 * (1 + np.abs(large)))


def projector(X, U):
    return X[:, list(U)] @ pinv(X[:, list(U)]) if len(U) else np.zeros((len(X),) * 2)


def hat_and_charge(X, gamma, working):
    scaled = np.eye(len(X)) + (X * gamma) @ X.T / working
    return np.eye(len(X)) - inv(scaled), slogdet(scaled)[1]


def subsets(columns):
    return [U for k in range(1, len(columns) + 1) for U in combinations(columns, k)]


@pytest.mark.parametrize("p", [1, 10, 10**6])
@pytest.mark.parametrize("delta", [1e-6, 0.05, 0.99])
def test_the_noise_event_is_as_probable_as_claimed(p, delta):
    kappa, L, k = (
        chapter.least_inflation(p, delta),
        np.log(2 * p / delta),
        np.arange(1, 15),
    )
    assert kappa > 1 and np.isclose(kappa - 1 - np.log(kappa), 2 * L)
    assert below(chi2.logsf(kappa * k, k), -k * L)
    assert np.expm1(p * np.log1p(np.exp(-L))) <= delta
    assert chi2.sf(2 * L, 1) <= np.exp(-L)


@each_seed
def test_theorem_a_step_by_step_on_a_wide_design_with_twins(seed):
    rng = np.random.default_rng(seed)
    X = equicorrelated(4, 6, 0.9, rng) * rng.uniform(0.2, 5, 6)
    X[:, 5] = X[:, 0]
    truth, T = np.r_[rng.normal(0, 5, 2), np.zeros(4)], {0, 1}
    noise = rng.standard_normal(4)
    y = X @ truth + noise
    data = Regression(X, y)
    # The least κσ² for which step 1 holds on this noise leaves the least slack.
    level = max(noise @ projector(X, V) @ noise / len(V) for V in subsets(range(6)))
    t = rng.uniform(0.1, 0.95)
    working, variance = level / t, level / chapter.least_inflation(6, DELTA)
    fitted = solve_newton(data, working).gamma
    for gamma in (fitted, truth**2, np.zeros(6), np.exp(rng.normal(0, 3, 6))):
        law, (H, D) = (
            chapter.support_law(X, gamma, working),
            hat_and_charge(X, gamma, working),
        )
        assert np.allclose(sum(law[U] * projector(X, U) for U in law), H)
        assert np.isclose(sum(law[U] * len(U) for U in law), np.trace(H))
        assert below(np.trace(H), D)

        gap = chapter.shortfall(data, gamma, truth, working)
        M = chapter.effective_size(X, truth, variance, working, DELTA, gap)
        F = y @ y - y @ H @ y + working * D
        assert below(F, noise @ noise + working * ((1 - t) * M - 2))
        errors = {U: norm(projector(X, U) @ y - X @ truth) ** 2 for U in law}
        spread = sum(law[U] * errors[U] for U in law)
        for c in (t, (1 + t) / 2, 1):
            for U in law:
                lost = t * working / c * len(T.union(U))
                floor = noise @ noise + (1 - c) * errors[U] - lost
                assert below(floor, y @ y - y @ projector(X, U) @ y)
            left = (1 - c) * spread + working * (1 - t / c) * D
            assert below(left, working * (1 - t) * M)

        coef, kept = Posterior(data, gamma, working).mean, gamma > 0
        scatter = working * np.sum(coef[kept] ** 2 / gamma[kept])
        assert np.isclose(norm(X @ (coef - truth)) ** 2 + scatter, spread)


@each_seed
def test_corollary_a_step_by_step_when_no_model_is_right(seed):
    rng = np.random.default_rng(seed)
    X, rival = equicorrelated(7, 6, 0.9, rng), np.r_[rng.normal(0, 5, 2), np.zeros(4)]
    miss, noise = rng.normal(0, 3.0 ** (seed % 4), 7), rng.standard_normal(7)
    mean = X @ rival + miss
    y = mean + noise
    data = Regression(X, y)
    level = max(noise @ projector(X, V) @ noise / len(V) for V in subsets(range(6)))
    t = rng.uniform(0.05, 0.9)
    working, variance = level / t, level / chapter.least_inflation(6, DELTA)
    fitted = solve_newton(data, working, start=(rival**2, working)).gamma
    for gamma in (np.exp(rng.normal(0, 3, 6)), rival**2, fitted):
        gap = chapter.shortfall(data, gamma, rival, working)
        M = chapter.effective_size(X, rival, variance, working, DELTA, gap)
        H, D = hat_and_charge(X, gamma, working)
        F, left = y @ y - y @ H @ y + working * D, norm(y - X @ rival) ** 2
        assert below(F, left + working * ((1 - t) * M - 2))
        for U in chapter.support_law(X, gamma, working):
            d = projector(X, U) @ y - X @ rival
            floor = left + (1 - t) * d @ d - 2 * miss @ d - working * (len(U) + 2)
            assert below(floor, y @ y - y @ projector(X, U) @ y)
        d, centre = H @ y - X @ rival, miss / (1 - t)
        assert below(norm(d - centre) ** 2, working * M + centre @ centre)
    assert gap <= 1e-9
    M = chapter.effective_size(X, rival, variance, working, DELTA)
    assert norm(H @ y - mean) <= (1 + t) / (1 - t) * norm(miss) + np.sqrt(working * M)


@each_seed
def test_theorem_b_step_by_step_at_the_weakest_signal_it_allows(seed):
    rng = np.random.default_rng(seed)
    n, p, s = 15, 30, 3
    X = equicorrelated(n, p, 0.8, rng)
    X *= np.sqrt(n) / norm(X, axis=0)
    reach = np.sqrt(2 * np.log(2 * p / DELTA))
    working = rng.uniform(1.2, 4) * reach**2
    truth = np.r_[rng.choice([-1.0, 1.0], s), np.zeros(p - s)]
    unit = chapter.recovery_terms(X, truth, 1.0, working, DELTA)
    truth *= 1 - unit.margin + 1.001 * unit.needed
    terms = chapter.recovery_terms(X, truth, 1.0, working, DELTA)

    true, inverse = X[:, :s], inv(X[:, :s].T @ X[:, :s])
    a = inverse @ true.T @ X[:, s:]
    v = X[:, s:] - true @ a
    # The loudest multiple of this noise that step 1 allows.
    noise = rng.standard_normal(n)
    scores = noise @ np.c_[true @ inverse, v] / norm(np.c_[true @ inverse, v], axis=0)
    noise *= reach / np.abs(scores).max()
    y = X @ truth + noise

    face = solve_newton(Regression(true, y), working, tol=1e-10).gamma
    precision = inv(working * np.eye(n) + (true * face) @ true.T)
    Q, S = y @ precision @ X, np.diag(X.T @ precision @ X)
    b, W = inverse @ true.T @ y, inv(working * inverse + np.diag(face))
    assert np.allclose(Q, np.r_[W @ b, noise @ v / working + b @ W @ a])
    assert np.allclose(S[s:], np.sum(v**2, 0) / working + np.diag(a.T @ W @ a))
    coef = face * Q[:s]
    assert np.allclose(coef, b - working * inverse @ Q[:s])
    assert below(terms.margin, coef * np.sign(truth[:s]))
    assert below(np.abs(Q[:s]), 1 / terms.margin) and np.all(coef**2 < face)
    assert below(np.abs(coef - b), terms.bias)
    ceiling = reach * norm(v, axis=0) / working + norm(a, 1, axis=0) / terms.margin
    assert below(np.abs(Q[s:]), ceiling)
    assert 0.99 < np.max(ceiling * np.sqrt(working) / norm(v, axis=0)) < 1
    gamma = np.r_[face, np.zeros(p - s)]
    assert np.allclose(
        chapter.lasso_penalties(Regression(X, y), gamma, working), working * S**0.5
    )


@each_seed
def test_theorem_c_step_by_step_on_a_wide_design(seed):
    rng = np.random.default_rng(seed)
    n, p = 9, 11
    X, truth = equicorrelated(n, p, 0.3, rng), np.r_[0.3, np.zeros(p - 1)]
    y = X @ truth + 0.2 * rng.standard_normal(n)
    # Not a fixed point: every variance is positive, and the truth's need not be large.
    gamma = 0.004 * rng.exponential(size=p) * np.r_[rng.choice([1, 20]), np.ones(p - 1)]
    coef = Posterior(Regression(X, y), gamma, 1.0).mean
    h, D = coef - truth, hat_and_charge(X, gamma, 1.0)[1]
    # The proof uses only these two bounds from Theorem A, so take them at their least.
    M = max(D, norm(X @ h) ** 2 + np.sum(coef**2 / gamma))
    m = int(np.ceil(M))
    sets = combinations(range(p), 1 + 3 * m)
    psi = min(eigvalsh(X[:, V].T @ X[:, V])[0] for V in sets)
    assert psi > 1e-6

    J = np.argsort(-gamma)[:m]
    K, g = np.isin(np.arange(p), [0, *J]), gamma[J].min()
    assert below(m * np.log1p(g * psi), D) and below(h[~K] @ h[~K], g * M)
    z, (H, charge) = X[:, K] @ h[K], hat_and_charge(X, gamma * ~K, 1.0)
    assert below(charge, D) and below(z @ z - z @ H @ z, M)
    small = {
        U: w
        for U, w in chapter.support_law(X, gamma * ~K, 1.0).items()
        if len(U) <= 2 * m
    }
    assert sum(small.values()) >= 1 / 2
    assert all(below(psi * h[K] @ h[K], z @ z - z @ projector(X, U) @ z) for U in small)
    assert below(h @ h, (1 + np.e) * M / psi)


@each_seed
def test_theorem_d_step_by_step_at_the_weakest_signal_it_allows(seed):
    rng = np.random.default_rng(seed)
    n, p, s = 12, 8, 2
    X = equicorrelated(n, p, 0.9, rng)
    psi, working = eigvalsh(X.T @ X)[0], 4 * chapter.least_inflation(p, DELTA)
    signs = truth = np.r_[rng.choice([-1.0, 1.0], s), np.zeros(p - s)]
    for _ in range(30):  # R depends on the signal, through a logarithm
        M = chapter.effective_size(X, truth, 1.0, working, DELTA)
        R = np.sqrt(4 * working * M / psi)
        truth = 3 * R * signs
    assert 6 * s < M and np.isclose(chapter.coefficient_radius(X, M, working), R)

    true, noise = X[:, :s], rng.standard_normal(n)
    v = X - projector(X, range(s)) @ X
    caught = [
        noise @ projector(A, V) @ noise / len(V)
        for A in (X, v[:, s:])
        for V in subsets(range(A.shape[1]))
    ]
    noise *= np.sqrt(working / 4 / max(caught))  # the loudest that both events allow
    y = X @ truth + noise
    data = Regression(X, y)
    gamma = solve_newton(data, working, start=(truth**2, working)).gamma
    coef = Posterior(data, gamma, working).mean
    assert chapter.shortfall(data, gamma, truth, working) <= 1e-9
    assert norm(coef - truth) <= R and np.all(gamma[:s] > 4 * R**2)

    b, C = pinv(true) @ y, working * np.eye(n) + (true * gamma[:s]) @ true.T
    W = true.T @ inv(C) @ true
    assert norm(b - truth[:s]) <= R and b @ W @ b <= 4 * s
    assert eigvalsh(np.diag(1 / gamma[:s]) - W)[0] > 0
    assert norm(W @ b) <= np.sqrt(s) / R
    white = inv(np.linalg.cholesky(C))
    for U in subsets(range(s, p)):
        assert norm(projector(white @ X, U) @ white @ y) ** 2 <= len(U)
        x = X[:, U] @ rng.standard_normal(len(U))
        a = pinv(true) @ x
        assert psi * a @ a <= norm(x - true @ a) ** 2
    nulls = np.r_[np.zeros(s), np.exp(rng.normal(0, 4, p - s))]
    H, D = hat_and_charge(white @ X, nulls, 1.0)
    after, before = (Posterior(data, gamma + g, working) for g in (nulls, 0 * nulls))
    change = 2 * (after.log_likelihood - before.log_likelihood)
    assert np.isclose(change, white @ y @ H @ white @ y - D) and change < 0


def test_what_lasso_can_select_is_what_its_path_visits():
    rng, answers = np.random.default_rng(0), []
    for _ in range(15):
        X = equicorrelated(12, 4, 0.7, rng)
        y = X @ [2, -1, 0, 0] + rng.standard_normal(12)
        knots = lars_path(X, y, method="lasso")[2]
        pieces = np.abs(knots[:, 1:] + knots[:, :-1]).T > 1e-10
        for U in subsets(range(4)):
            support = np.isin(range(4), U)
            answers.append(chapter.lasso_can_select(Regression(X, y), support))
            assert answers[-1] == (pieces == support).all(axis=1).any()
    assert 0.1 < np.mean(answers) < 0.9


def test_decoys_have_the_stated_lengths_and_loadings():
    X = chapter.decoy_design(7, 20, np.random.default_rng(0))
    assert np.allclose(np.sum(X**2, axis=0), 7) and abs(X[:, 0] @ X[:, 1]) < 1e-12
    assert np.allclose(pinv(X[:, :2]) @ X[:, 2:], 2 / 3)


def test_a_copy_of_a_true_column_is_never_excluded():
    terms = chapter.recovery_terms(
        np.ones((4, 2)), np.array([100.0, 0]), 0.0, 1.0, DELTA
    )
    assert terms.needed > terms.margin


ONE, COLUMNS = np.array([1.0, 0]), np.array([[1.0, 1], [1, -1]])
