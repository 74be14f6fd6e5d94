import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sbl_lib import SBL
from sbl_lib.core import Regression
from sbl_lib.study import Draw, orthogonal_design
from sbl_lib.variances import solve_newton


@given(
    st.integers(2, 60),
    st.integers(1, 150),
    st.sampled_from([0, 0.9, 0.99]),
    st.sampled_from([0.01, 1, 100]),
    st.integers(0, 999),
)
def test_the_certificate_holds_by_dense_algebra(n, p, rho, noise, seed):
    data = literal.problem(n, p, rho, seed)
    found = solve_newton(data, noise)
    assert found.converged
    assert literal.violation(data.X, data.y, found.gamma, noise) < 1e-6


@pytest.mark.parametrize("blur", [0, 1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("rho", [0, 0.99])
def test_duplicated_columns(rho, blur):
    data = literal.problem(50, 80, rho)
    noise = blur * np.random.default_rng(1).standard_normal((50, 80))
    X = np.hstack([data.X, noise - 2 * data.X])
    found = solve_newton(Regression(X, data.y), 1.0)
    assert found.converged
    assert literal.violation(X, data.y, found.gamma, 1.0) < 1e-6
    model = SBL(noise_variance=1.0).fit(X, data.y)
    assert (
        literal.violation(*literal.without_intercept(X, data.y), model.gamma_, 1.0)
        < 1e-6
    )


@pytest.mark.parametrize("cell", [(0, 25, 3), (0.9, 50, 9), (0.99, 15, 5)])
def test_the_estimator_is_certified_in_the_users_units(cell):
    data = Draw(*cell, 0).simulate()
    model = SBL(noise_variance=1.0).fit(data.X, data.y)
    X, y = literal.without_intercept(data.X, data.y)
    assert model.converged_
    assert literal.violation(X, y, model.gamma_, 1.0) < 1e-6
    assert_allclose(
        model.log_likelihood_, literal.log_likelihood(X, y, model.gamma_, 1.0)
    )


@given(st.integers(1, 40), st.integers(0, 999))
def test_it_equals_the_closed_form_on_orthogonal_designs(p, seed):
    rng = np.random.default_rng(seed)
    X = orthogonal_design(40, p, rng) * rng.uniform(0.1, 10, p)
    data = Regression(X, 3 * X[:, 0] + rng.standard_normal(40))
    found, norms = solve_newton(data, 2.0, tol=1e-10).gamma, data.squared_norms
    exact = np.maximum((data.y @ data.X) ** 2 - 2.0 * norms, 0) / norms**2
    assert np.array_equal(found == 0, exact == 0)
    assert_allclose(found, exact, rtol=1e-6)


def test_it_does_not_claim_convergence_when_cut_short():
    data = literal.problem(50, 200)
    found = solve_newton(data, 1.0, max_iter=2)
    assert not found.converged
    assert literal.violation(data.X, data.y, found.gamma, 1.0) > 1e-6


def test_both_solvers_find_the_same_noise_when_n_is_well_above_p():
    data = literal.problem(200, 5)
    newton = SBL(noise_variance="ml").fit(data.X, data.y)
    em = SBL(noise_variance="ml", solver="em", tol=1e-7, max_iter=10**4).fit(
        data.X, data.y
    )
    assert_allclose(newton.noise_variance_, em.noise_variance_, rtol=1e-3)
    assert 0 <= newton.log_likelihood_ - em.log_likelihood_ < 0.01
