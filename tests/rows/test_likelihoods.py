"""The Gaussian rows that stand in for a likelihood, and what is inferred from them."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from slow_outcomes import cox, enumerated, negative_binomial
from statsmodels.duration.hazard_regression import PHReg

from sbl_lib import CountSBL, CoxSBL
from sbl_lib.rows import CountRows, MatchedRows, SurvivalRows, counts, survival

N = 24
rng = np.random.default_rng(0)
X, ETA = rng.standard_normal((N, 2)), rng.normal(0, 0.5, N)
TIMES, EVENTS = rng.exponential(size=N), rng.random(N) < 0.7
ONES, SETS = np.ones((N, 1)), np.arange(N) // 6


@pytest.fixture
def uncapped(monkeypatch):
    for module in (counts, survival):
        monkeypatch.setattr(module, "SURPRISE", np.inf)


def derivatives(rows):
    """Return the gradient and -Hessian in η of the Gaussian log-likelihood."""
    white = rows.covariance.whitened(np.eye(N))
    return white.T @ white @ (rows.response - rows.eta), white.T @ white


def test_counts_keep_their_gradient_and_hessian(uncapped):
    y, exposure = np.random.default_rng(1).negative_binomial(1, 0.2, N), 4 + TIMES
    rows = CountRows(X, ONES, y, exposure, None).at(ETA, ONES)
    _, *expected = negative_binomial(y, rows.dispersion)(ETA + np.log(exposure))
    assert rows.dispersion > 0.1
    for found, right in zip(derivatives(rows), expected, strict=True):
        assert_allclose(found, right, atol=1e-10)


def test_survival_times_keep_their_gradient_and_hessian(uncapped):
    rows = SurvivalRows(X, ONES[:, :0], TIMES, EVENTS, 0 * SETS).at(ETA, X)
    _, *expected = cox(TIMES, EVENTS)(ETA)
    for found, right in zip(derivatives(rows), expected, strict=True):
        assert_allclose(found, right, atol=1e-10)


def test_ties_within_strata_have_efrons_gradient():
    times, coef = np.ceil(TIMES), np.array([0.5, -0.3])
    rows = SurvivalRows(X, ONES[:, :0], times, EVENTS, SETS).at(X @ coef, X)
    peer = PHReg(times, X, EVENTS, strata=SETS, ties="efron")
    assert_allclose(derivatives(rows)[0] @ X, peer.score(coef))


@pytest.mark.parametrize(
    ("cases", "error"), [(1, 1e-6), (2, 0.02), (3, 0.02), (5, 1e-6)]
)
def test_matched_sets_against_every_choice_of_cases(uncapped, cases, error):
    y = np.arange(N) % 6 < cases
    gradient, hessian = derivatives(MatchedRows(X, ONES[:, :0], y, SETS).at(ETA, X))
    choices = np.array([np.isin(range(6), c) for c in combinations(range(6), cases)])
    for own in np.arange(N).reshape(-1, 6):
        chances = softmax(choices @ ETA[own])
        assert_allclose(gradient[own], y[own] - chances @ choices, atol=1e-10)
        exact = np.cov(choices.T, aweights=chances, bias=True)
        assert_allclose(hessian[np.ix_(own, own)], exact, atol=error)


def test_a_surprising_row_keeps_its_gradient_but_cannot_promise_much():
    eta, times = np.append(-8, ETA[1:]), np.append(0, TIMES[1:])
    events = np.append(True, EVENTS[1:])  # the first to fail was the least likely to
    rows = SurvivalRows(X, ONES[:, :0], times, events, 0 * SETS).at(eta, X)
    assert_allclose(derivatives(rows)[0], cox(times, events)(eta)[1], atol=1e-10)
    residuals = rows.covariance.whitened((rows.response - eta)[:, None])
    assert np.abs(residuals).max() == pytest.approx(survival.SURPRISE)


@pytest.mark.parametrize("kind", [CountSBL, CoxSBL])
def test_probabilities_are_those_of_enumeration_with_eight_columns(kind):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 8)) + rng.standard_normal((100, 1)) / 2
    eta = X[:, :3] @ [0.5, -0.3, 0.2]
    if kind is CountSBL:
        y = rng.poisson(np.exp(1 + eta) * rng.gamma(3, 1 / 3, 100))
    else:
        times, ends = rng.exponential(np.exp(-eta)), rng.exponential(2, 100)
        y = pd.DataFrame({"time": np.minimum(times, ends), "event": times < ends})
    model = kind(tol=0.005)
    expected = enumerated(model, X, y)
    assert np.any((expected > 0.2) & (expected < 0.8))  # or any method would agree
    assert_allclose(model.fit(X, y).inclusion_probability_, expected, atol=0.05)
