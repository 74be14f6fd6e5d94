"""The Kalman filter, against the covariance matrix written out in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sbl_lib.rows import Covariance, Sequence

rng = np.random.default_rng(0)
GROUPS = np.repeat([0, 1, 2, 3], [5, 1, 7, 3])
TIMES, OWN = rng.exponential(size=16).cumsum(), rng.uniform(0.2, 3, 16)
DESIGN, Y = rng.standard_normal((16, 3)), rng.standard_normal(16)
parts = pytest.mark.parametrize(("between", "serial"), [(0, 0), (2, 0), (0, 3), (2, 3)])


def both(between, serial):
    fading = np.exp(-np.abs(TIMES - TIMES[:, None]) / 2.5)
    full = np.diag(OWN) + np.equal.outer(GROUPS, GROUPS) * (between + serial * fading)
    return Covariance(OWN, Sequence(GROUPS, TIMES), between, serial, 2.5), full


@parts
def test_whitening_inverts_the_covariance(between, serial):
    covariance, full = both(between, serial)
    white = covariance.whitened(np.eye(16))
    assert_allclose(white.T @ white, np.linalg.inv(full), atol=1e-10)


@parts
def test_left_out_errors_are_those_of_refitting(between, serial):
    covariance, full = both(between, serial)
    full, errors, variances = full + 1e7 * DESIGN @ DESIGN.T, [], []
    for i in range(16):
        rest = np.arange(16) != i
        weights = np.linalg.solve(full[np.ix_(rest, rest)], full[rest, i])
        errors.append(Y[i] - weights @ Y[rest])
        variances.append(full[i, i] - weights @ full[rest, i])
    found, precisions = covariance.left_out(DESIGN, Y)
    assert_allclose([found, 1 / precisions], [errors, variances], atol=1e-4)


def test_the_last_state_is_the_conditional_mean():
    covariance, full = both(2, 3)
    own = GROUPS == 2
    shared = np.array([2 * own, 3 * own * np.exp((TIMES - TIMES[12]) / 2.5)])
    means, covariances = covariance.last_states(Y[:, None])
    assert_allclose(means[2, :, 0], shared @ np.linalg.solve(full, Y))
    explained = shared @ np.linalg.solve(full, shared.T)
    assert_allclose(covariances[2], np.diag([2, 3]) - explained)
