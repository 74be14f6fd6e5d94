import literal
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from sbl_lib.core import Posterior, Regression, column_statistics


@given(literal.points())
def test_posterior_equals_the_literal_formulas(point):
    data, gamma, noise = point
    mean, spread = literal.posterior(data.X, data.y, gamma, noise)
    for form in (data, data.compressed()):
        fit = Posterior(form, gamma, noise)
        assert_allclose(fit.mean, mean, atol=1e-8)
        assert_allclose(
            fit.components(np.eye(data.p))[1][0], np.diag(spread), atol=1e-8
        )
        assert_allclose(
            fit.components(data.X)[1][0], np.diag(data.X @ spread @ data.X.T), atol=1e-8
        )
        assert_allclose(
            fit.residual_sum, np.sum((data.y - data.X @ mean) ** 2), atol=1e-8
        )
        assert_allclose(
            fit.log_likelihood, literal.log_likelihood(data.X, data.y, gamma, noise)
        )


@given(literal.points())
def test_leave_one_out_statistics_equal_their_definition(point):
    data, gamma, noise = point
    at = column_statistics(data.compressed(), gamma, noise)
    s, q = np.array([at.S, at.Q]) / (1 - gamma * at.S)
    for j, x in enumerate(data.X.T):
        others = np.where(np.arange(data.p) == j, 0, gamma)
        solved = np.linalg.solve(literal.covariance(data.X, others, noise), x)
        assert_allclose([s[j], q[j]], [x @ solved, data.y @ solved], rtol=1e-6)
    assert_allclose(
        at.log_likelihood, literal.log_likelihood(data.X, data.y, gamma, noise)
    )


def test_statistics_survive_a_tiny_noise():
    data = literal.problem(10, 30)
    gamma = np.r_[np.ones(4), np.full(26, 1e-14)]
    at, fit = column_statistics(data, gamma, 1e-14), Posterior(data, gamma, 1e-14)
    assert_allclose(gamma * at.Q, fit.mean, rtol=1e-2)
    assert_allclose(at.log_likelihood, fit.log_likelihood, rtol=1e-6)


def test_compression_keeps_a_residual_that_cholesky_would_lose():
    data = literal.problem(50, 3)
    y = data.X[:, 0] + 1e-9 * data.y
    rss = np.linalg.lstsq(data.X, y)[1][0]
    assert_allclose(Regression(data.X, y).compressed().y[-1] ** 2, rss, rtol=1e-4)


@pytest.mark.parametrize("n", [4, 20])
def test_draws_have_the_posterior_moments_and_exact_zeros(n):
    data, gamma = literal.problem(n, 7, 0.5), np.array([1, 2, 0, 0.1, 3, 1, 1])
    mean, spread = literal.posterior(data.X, data.y, gamma, 0.5)
    draws = Posterior(data, gamma, 0.5).sample(100_000, np.random.default_rng(0))
    sd = np.sqrt(np.diag(spread))
    assert not draws[:, 2].any()
    assert np.all(np.abs(draws.mean(axis=0) - mean) <= 0.015 * sd)
    assert np.all(np.abs(np.cov(draws.T) - spread) <= 0.02 * np.outer(sd, sd))


@pytest.mark.parametrize(
    ("gamma", "noise", "cause"),
    [([1, -1], 1, "at least 0"), ([1], 1, "shape"), ([1, 1], 0, "noise variance")],
)
def test_bad_variances_are_named(gamma, noise, cause):
    with pytest.raises(ValueError, match=cause):
        Posterior(literal.problem(5, 2), np.array(gamma, float), noise)


@pytest.mark.parametrize("zero", [0, 3, 5])
def test_compressing_keeps_inner_products_when_a_column_or_y_is_zero(zero):
    whole = np.random.default_rng(0).normal(size=(40, 6))
    whole[:, zero] = 0
    small = Regression(whole[:, :-1], whole[:, -1]).compressed()
    rotated = np.column_stack([small.X, small.y])
    assert len(rotated) == 6 and not rotated[:, zero].any()
    assert_allclose(rotated.T @ rotated, whole.T @ whole, atol=1e-12)
