import literal
import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose

from sbl_lib.core import column_statistics
from sbl_lib.variances import solve_em


def iterates(data, noise, steps):
    """Return the first state, and the one after each step."""
    states = [solve_em(data, noise, max_iter=0, tol=0)]
    for _ in range(steps):
        last = states[-1].gamma, states[-1].noise
        states.append(solve_em(data, noise, start=last, max_iter=1, tol=0))
    return states


def likelihoods(data, states):
    return [column_statistics(data, s.gamma, s.noise).log_likelihood for s in states]


@given(literal.points())
def test_a_step_is_algorithm_1(point):
    data, gamma, noise = point
    X, y, gamma = data.X, data.y, gamma + 0.1
    V = np.linalg.inv(X.T @ X + noise * np.diag(1 / gamma))
    mean = V @ X.T @ y
    new_noise = (np.sum((y - X @ mean) ** 2) + noise * np.trace(V @ X.T @ X)) / len(y)
    found = solve_em(data.compressed(), None, start=(gamma, noise), max_iter=1, tol=0)
    assert_allclose(found.gamma, mean**2 + noise * np.diag(V))
    assert_allclose(found.noise, new_noise)


@given(literal.points())
def test_the_likelihood_never_falls(point):
    data, _, noise = point
    for given_noise in (noise, None):
        assert np.diff(likelihoods(data, iterates(data, given_noise, 30))).min() > -1e-8


def test_twenty_thousand_steps_stay_finite_and_positive_with_p_above_n():
    data = literal.problem(20, 60)
    states = iterates(data, None, 20_000)
    values = likelihoods(data, states)
    assert np.isfinite(values).all()
    assert min(state.gamma.min() for state in states) > 0
    assert states[-1].noise < 1e-9
    assert np.diff(values).min() > -1e-7


def test_it_stops_at_the_first_small_gain():
    data = literal.problem(20, 10)
    found = solve_em(data, 1.0, tol=1e-3)
    gains = np.diff(likelihoods(data, iterates(data, 1.0, found.n_iter)))
    assert found.converged
    assert gains[-1] < 1e-3 <= gains[:-1].min()
    assert not solve_em(data, 1.0, tol=1e-3, max_iter=found.n_iter - 1).converged
    assert_allclose(found.gamma, iterates(data, 1.0, found.n_iter)[-1].gamma)
