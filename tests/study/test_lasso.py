from functools import cache

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sbl_lib.study.cases import Simulated
from sbl_lib.study.lasso import ElasticNetPath
from sbl_lib.study.storage import read_results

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
