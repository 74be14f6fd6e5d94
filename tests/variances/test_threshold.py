import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from notebooks import definitions
from numpy.testing import assert_allclose
from scipy.stats import norm

from sbl_lib import SBL, ThresholdedSBL
from sbl_lib.core import Regression
from sbl_lib.study import orthogonal_design
from sbl_lib.variances.threshold import BIC_GRID, largest_correlation


@given(st.integers(2, 100), st.integers(0, 999))
def test_largest_correlation_equals_the_full_matrix(p, seed):
    X = literal.problem(15, p, seed=seed).X
    expected = np.abs(np.corrcoef(X.T) - np.eye(p)).max()
    assert_allclose(
        largest_correlation(Regression(X - X.mean(axis=0), X[:, 0])), expected
    )


@pytest.mark.parametrize("seed", range(4))
def test_bic_picks_the_largest_minimiser_of_the_literal_criterion(seed):
    data = literal.problem(30, 50, 0.3, seed)
    X, y = literal.without_intercept(data.X, data.y)
    gamma = SBL(noise_variance=0.5).fit(data.X, data.y).gamma_
    levels = (
        BIC_GRID * (1 + np.abs(np.corrcoef(data.X.T) - np.eye(50)).max()) * np.log(50)
    )
    means = [
        literal.posterior(X, y, gamma * (gamma > 0.5 * z / np.sum(X**2, axis=0)), 0.5)[
            0
        ]
        for z in levels
    ]
    bic = [
        np.sum((y - X @ m) ** 2) / 0.5 + np.count_nonzero(m) * np.log(29) for m in means
    ]
    best = np.flatnonzero(bic == min(bic))[-1]
    model = ThresholdedSBL(threshold="bic", noise_variance=0.5).fit(data.X, data.y)
    assert_allclose(model.threshold_, levels[best])
    assert_allclose(model.coef_, means[best], atol=1e-9)


@given(st.floats(0, 10), st.integers(0, 999))
def test_the_estimator_is_the_shrinkage_rule_on_orthogonal_designs(z, seed):
    rng = np.random.default_rng(seed)
    X = orthogonal_design(30, 12, rng) * rng.uniform(0.1, 10, 12)
    data = Regression(X, X[:, 0] + 2 * rng.standard_normal(30))
    model = ThresholdedSBL(
        threshold=z, noise_variance=2.0, fit_intercept=False, tol=1e-10
    )
    expected = definitions("rates").shrink(data.y @ data.unit_columns / 2**0.5, z)
    assert_allclose(
        model.fit(X, data.y).coef_ * np.sqrt(data.squared_norms / 2),
        expected,
        atol=1e-7,
    )


@pytest.mark.parametrize("z", [0, 8])
def test_risk_equals_its_closed_form_at_zero_and_a_sum_elsewhere(z):
    tau, rates = np.sqrt(1 + z), definitions("rates")
    assert_allclose(
        rates.risk(0, z), 2 * (tau + 1 / tau) * norm.pdf(tau) - 4 * norm.sf(tau)
    )
    noise = norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    for theta in (-1, 3, 50):
        average = np.mean((rates.shrink(theta + noise, z) - theta) ** 2)
        assert_allclose(rates.risk(theta, z), average, rtol=1e-3)
