"""Many levels must not mean many slow steps. Steps are counted, since times vary."""

from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sbl_lib import ThresholdedSBL
from sbl_lib.binary import Logistic, laplace
from sbl_lib.core.projection import Projection
from sbl_lib.spike_slab import evidence


@pytest.mark.parametrize("n", [100, 600])
def test_nested_covariates_lose_only_their_dependent_terms(n):
    level = np.arange(n) % 200
    terms = np.hstack([np.eye(200)[level], np.eye(10)[level % 10], np.ones((n, 1))])
    terms[:, -1] = np.random.default_rng(0).standard_normal(n)
    projection = Projection(terms, None, False)
    assert projection.rank == np.linalg.matrix_rank(terms)
    assert not projection.root[200:210].any()
    assert_allclose(projection.split(terms)[0], 0, atol=1e-10)


def test_a_climb_takes_a_large_factor_in_a_few_steps(monkeypatch):
    rng, level = np.random.default_rng(0), np.arange(1500) % 300
    X = pd.DataFrame({"x": rng.standard_normal(1500), "site": pd.Categorical(level)})
    y = rng.normal(0, 2, 300)[level] + rng.standard_normal(1500)
    monkeypatch.setattr(evidence, "neighbours", Mock(wraps=evidence.neighbours))
    assert ThresholdedSBL().fit(X, y).support_.tolist() == [False, True]
    assert evidence.neighbours.call_count < 100


def test_the_mode_is_found_with_many_terms():
    rng = np.random.default_rng(0)
    design = rng.standard_normal((400, 106)) / 20
    model = Logistic.of(design[:, :5], design[:, 5:], rng.choice([-1, 1], 400))
    members, mode = np.roll(np.arange(106, dtype=np.int32), -5), np.zeros(106)
    laplace.approximate(model, members, mode, 10.0, ridge := model.ridge(5))
    X, mode = model.design[members], ridge.mean[:106]
    assert_allclose(X @ (1 / (1 + np.exp(mode @ X))) - mode / 100, 0, atol=1e-2)
