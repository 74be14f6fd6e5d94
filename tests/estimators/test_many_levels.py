"""Many levels must not mean many slow steps. Steps are counted, since times vary."""

from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sbl_lib import ThresholdedSBL
from sbl_lib.binary import Logistic, chain, laplace
from sbl_lib.core.projection import Projection
from sbl_lib.sampler import (
    SCHEDULE,
    SupportPrior,
    Variables,
    log_prior,
    nested_log_priors,
)
from sbl_lib.sampler.chain import issue_tickets
from sbl_lib.spike_slab import search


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
    monkeypatch.setattr(search, "neighbours", Mock(wraps=search.neighbours))
    assert ThresholdedSBL().fit(X, y).support_.tolist() == [False, True]
    assert search.neighbours.call_count < 100


def test_nested_priors_are_those_of_each_list():
    variables = Variables(np.array([0, 1, 0, 2, 0, 2, 3]), np.array([2, 1, 0.5, 0.5]))
    prior = SupportPrior.of(1 / np.arange(1, 7), variables)
    members = np.array([2, 5, 1, 0, 3, 6, 4])
    each = [log_prior(prior, members[first:]) for first in range(8)]
    assert_allclose(nested_log_priors(prior, members, 8), each)


def logistic(terms):
    rng = np.random.default_rng(0)
    design = rng.standard_normal((400, terms + 5)) / 20
    return Logistic.of(design[:, :5], design[:, 5:], rng.choice([-1, 1], 400))


def test_the_mode_is_found_with_many_terms():
    model = logistic(laplace.MANY_TERMS + 1)
    mode = laplace.mode_of(model, np.arange(5, dtype=np.int32), 10.0)
    slope = model.design @ (1 / (1 + np.exp(mode @ model.design))) - mode / 100
    assert_allclose(slope, 0, atol=1e-2)


def test_many_terms_shorten_the_compiled_calls_and_change_no_draw(monkeypatch):
    def draws():
        blocks, rng = np.empty((0, 1), np.int32), np.random.default_rng(0)
        own = chain.LogisticChain(logistic(150), np.arange(2), 1.0, blocks, rng)
        tickets = issue_tickets(np.ones(5), np.empty((0, 5)), 6.0, 10)
        return own.run(13, 1, tickets)

    monkeypatch.setattr(chain, "advance", Mock(wraps=chain.advance))
    in_parts = draws()
    assert chain.advance.call_count > 2
    monkeypatch.setattr(chain, "SCHEDULE", SCHEDULE._replace(call_work=1e20))
    for part, whole in zip(in_parts, draws(), strict=True):
        assert_array_equal(part, whole)
