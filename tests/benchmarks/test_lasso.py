from functools import cache

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.cases import Simulated
from benchmarks.lasso import ConcavePath, ElasticNetPath, refitted_lasso
from benchmarks.storage import read_results
from sbl_lib.study.designs import Draw

REFERENCE = read_results("glmnet_reference")
CONVERGED = REFERENCE[REFERENCE.thresh == REFERENCE.thresh.min()]


@cache
def trial(rho, s, a):
    return Simulated(rho, s, a, 0).trial()


@pytest.mark.parametrize(
    "row", list(CONVERGED.itertuples()), ids=lambda r: f"{r.method}-{r.rho}-{r.s}"
)
def test_it_equals_converged_cv_glmnet_on_the_same_folds(row):
    fit = trial(row.rho, row.s, row.a).lassos[row.method]
    expected = np.zeros(500)
    for pair in row.coef.split():
        column, value = pair.split(":")
        expected[int(column)] = float(value)
    assert fit.path_length == row.path_length
    # At the far end of the long path even this glmnet run is not quite converged,
    # and its flat error curve can put the minimum one grid step away.
    hardest = (row.method, row.rho, row.s) == ("lasso_long", 0.9, 25)
    assert_allclose(fit.penalty, row.penalty, rtol=0.1 if hardest else 1e-6)
    gap = np.linalg.norm(fit.coef - expected) / np.linalg.norm(expected)
    assert gap < (1e-2 if hardest else 1e-3)


@pytest.mark.parametrize("rho", [0, 0.9])
def test_the_path_satisfies_the_optimality_conditions(rho):
    data = literal.problem(40, 100, rho, s=10)
    path = ElasticNetPath(data.X, data.y)
    centred = data.X - data.X.mean(axis=0)
    grid = path.largest * np.geomspace(1, 1e-4, 100)[5::10]
    for penalty, coef in zip(grid, path.solve(grid), strict=True):
        pull = (data.y - centred @ coef) @ centred / data.X.std(axis=0) / 40 / penalty
        assert np.abs(pull).max() < 1 + 1e-6
        assert_allclose(pull[coef != 0], np.sign(coef[coef != 0]), atol=1e-6)


def test_mcp_is_stationary_and_does_not_shrink_large_effects():
    data = Draw(0.5, 3, 5, 0).simulate(60, 100)
    path = ConcavePath(data.X, data.y)
    grid = path.largest * np.geomspace(1, 0.03, 20)
    coef, level = path.solve(grid)[-1], grid[-1] / path.y_scale
    pull = (path.y - path.X @ path.beta) @ path.X
    slopes = np.maximum(level - abs(path.beta) / 3, 0)
    assert np.all(abs(pull) < slopes + 2e-3 * level)
    assert np.allclose(coef, data.coef, atol=0.5) and not slopes[data.coef != 0].any()


def test_the_refitted_lasso_is_least_squares_on_a_clear_support():
    data = Draw(0.0, 3, 5, 0).simulate()
    true = data.X[:, data.coef != 0]
    expected = np.linalg.lstsq(true - true.mean(axis=0), data.y)[0]
    coef = refitted_lasso(data.X, data.y).coef
    assert np.allclose(coef[coef != 0], expected)
