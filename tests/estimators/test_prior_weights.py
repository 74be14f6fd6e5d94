from itertools import combinations

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.datasets import load_diabetes

from sbl_lib import AveragedSBL, SBLClassifier, ThresholdedSBL
from sbl_lib.core import standardise
from sbl_lib.inputs.prior_weights import weighted_variables
from sbl_lib.sampler import (
    SupportPrior,
    Variables,
    frequencies,
    log_prior,
    prior_probabilities,
)
from sbl_lib.spike_slab import SpikeSlab

every = pytest.mark.parametrize("kind", [ThresholdedSBL, AveragedSBL, SBLClassifier])
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.standard_normal((100, 4)), columns=list("abcd"))
X["b"] = X.a + 1e-3 * X.b
Y = 1.0 * (2 * X.a + rng.standard_normal(100) > 0)


@every
def test_equal_weights_change_nothing(kind):
    assert_array_equal(
        kind(prior_weights=[7] * 4).fit(X, Y).coef_, kind().fit(X, Y).coef_
    )


@every
@pytest.mark.parametrize("name", "ab")
def test_a_weight_decides_between_twins(kind, name):
    fit = kind(prior_weights={name: 30}).fit(X, Y)
    assert X.columns[fit.support_].tolist() == [name]


def test_the_chains_match_enumeration():
    data, weights = literal.problem(15, 10, 0.9), np.geomspace(0.1, 10, 10)
    variables = weighted_variables(weights, pd.RangeIndex(10), np.arange(10))
    model = SpikeSlab(standardise(data.X, data.y)[0], None, variables)
    fit = AveragedSBL(prior_weights=weights, tol=0.008, max_iter=50_000).fit(
        data.X, data.y
    )
    assert_allclose(
        fit.inclusion_probability_, literal.inclusion_probabilities(model), atol=0.03
    )


@pytest.mark.parametrize("weights", [[1] * 6, [1, 3, 0.5, 0.25, 0.125, 0.125]])
def test_prior_probabilities_are_sums_over_the_supports(weights):
    weights, chosen = np.array(weights, float), [4, 0, 1]
    prior = SupportPrior.of(1 / np.arange(1, 6), Variables(np.arange(6), weights))
    by_size = prior.log_support
    every = [list(own) for k in range(5) for own in combinations(range(6), k)]
    chances = softmax([by_size[len(own)] + np.log(weights[own]).sum() for own in every])
    exact = chances @ [np.isin(chosen, own) for own in every]
    assert_allclose(prior_probabilities(prior, chosen), exact)


def test_the_chains_match_enumeration_with_factors():
    data = literal.problem(12, 10, 0.5)
    variables = Variables(np.array([0, 1, 0, 2, 0, 2, 2, 3, 0, 0]), np.ones(4))
    model = SpikeSlab(standardise(data.X, data.y)[0], None, variables)
    run = literal.sampled(model, 0, tol=0)
    sampled = frequencies(run.draws.supports, 10)
    assert_allclose(sampled, literal.inclusion_probabilities(model), atol=0.025)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, -1, 1, 1], "positive.*'b' has -1"),
        ({"c": np.nan}, "positive.*'c' has nan"),
        ([1, 2], "each of the 4 columns"),
        ({"z": 2}, "'z', which is not a column"),
        (pd.Series(1e-8, ["a", "c"]), "lacks 'b', 'd'"),
        (pd.Series(1.0, list("abcdb")), "'b' more than once"),
        ("many", "must hold numbers"),
    ],
)
def test_bad_weights_are_refused_with_the_cause(weights, cause):
    with pytest.raises(ValueError, match=f"prior_weights.*{cause}"):
        ThresholdedSBL(prior_weights=weights).fit(X, Y)


def test_a_series_need_not_name_the_covariates():
    ThresholdedSBL(prior_weights=pd.Series(2, list("abc")), covariates=["d"]).fit(X, Y)


def test_weights_leave_the_probability_of_each_size_alone():
    def by_size(weights):
        prior = SupportPrior.of(1 / np.arange(1, 6), Variables(np.arange(6), weights))
        sets = [np.array(list(combinations(range(6), k)), int) for k in range(5)]
        return [sum(np.exp(log_prior(prior, one)) for one in own) for own in sets]

    assert_allclose(by_size(np.geomspace(0.01, 5, 6)), by_size(np.ones(6)))


@every
@pytest.mark.parametrize("weight", [1e-300, 1e10, 1e300])
@pytest.mark.parametrize("count", [1, 60, 150])
def test_extreme_weights_on_other_columns_sink_no_clear_effect(kind, weight, count):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 200))
    y = 2 * X[:, :3].sum(axis=1) + rng.standard_normal(100)
    fit = kind(prior_weights=dict.fromkeys(range(10, 10 + count), weight))
    fit.fit(X, y > 0 if kind is SBLClassifier else y)
    assert {0, 1, 2} <= set(np.flatnonzero(fit.support_)) <= {0, 1, 2, 10}


def test_more_weight_raises_a_probability_and_leaves_unrelated_ones():
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    data, found = standardise(X.to_numpy(), y.to_numpy())[0], []
    for weight in (1e-9, 1, 10, 100, 1000):
        variables = weighted_variables({"s4": weight}, X.columns, np.arange(10))
        found.append(literal.inclusion_probabilities(SpikeSlab(data, None, variables)))
    table = pd.DataFrame(found, columns=X.columns)
    assert table.s4.diff().min() > -1e-9
    assert table.s4.iloc[-1] > 0.9
    assert table[["sex", "bmi", "bp", "s5"]].min(axis=None) > 0.9
