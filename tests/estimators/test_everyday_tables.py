"""The prior on tables that are not like the paper's."""

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

from sbl_lib import AveragedSBL, SBLClassifier, ThresholdedSBL
from sbl_lib.core import standardise
from sbl_lib.spike_slab import SpikeSlab
from sbl_lib.spike_slab.propagation import rankings

X, Y = load_diabetes(return_X_y=True)


@pytest.mark.parametrize("kind", [AveragedSBL, SBLClassifier])
def test_a_noise_column_does_not_ride_along_with_many_true_ones(kind):
    rng, found = np.random.default_rng(0), []
    for _ in range(8):
        X = rng.standard_normal((150, 9))
        y = 0.6 * X[:, 1:].sum(axis=1) + rng.standard_normal(150)
        fit = kind().fit(X, y > 0 if kind is SBLClassifier else y)
        found.append(fit.inclusion_probability_)
    assert np.mean(found, axis=0)[0] < 0.3 < 0.7 < np.mean(found, axis=0)[1:].min()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [(6, 1), (30, 4), (15, 10)])
def test_the_selector_leaves_pure_noise_alone(shape):
    rng = np.random.default_rng(0)
    data = ((rng.normal(size=shape), rng.normal(size=shape[0])) for _ in range(200))
    assert np.mean([ThresholdedSBL().fit(*d).support_.any() for d in data]) <= 0.05


@pytest.mark.parametrize("seed", range(2))
def test_a_cause_among_a_hundred_near_copies_gets_a_set(seed):
    X = (rng := np.random.default_rng(seed)).standard_normal((300, 1300))
    X[:, :100] = rng.standard_normal((300, 1)) + 0.2 * X[:, :100]
    fit = AveragedSBL().fit(X, 0.52 * X[:, 7] + rng.standard_normal(300))
    members = fit.credible_sets().feature
    assert len(members) and members.max() < 100


def test_twins_are_not_split_among_looser_partners():
    X = (rng := np.random.default_rng(0)).standard_normal((50, 6))
    X[:, 1], X[:, 2:4] = X[:, 0] + 0.05 * X[:, 1], X[:, :1] + X[:, 2:4]
    y = X[:, 0] + 0.7 * rng.standard_normal(50)
    for seed in range(3):
        assert set(
            AveragedSBL(random_state=seed).fit(X, y).credible_sets().feature
        ) == {0, 1}


def test_rounding_does_not_change_the_rankings():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40, 5)) @ rng.standard_normal((5, 300))
    X += rng.standard_normal(X.shape)
    y = X[:, :20].sum(axis=1)
    first, second = (
        [
            order[:24].tolist()
            for order in rankings(SpikeSlab(standardise(Z, y)[0], None))
        ]
        for Z in (X, X * rng.normal(1, 1e-15, X.shape))
    )
    assert first == second


def test_an_estimate_given_inclusion_undoes_the_averaging():
    summary = AveragedSBL(tol=0.01).fit(X, Y).summary()
    shrunk = summary.estimate_if_included * summary.inclusion_probability
    # The rest is the faint background's, in the states that lack the column.
    allowed = 0.15 + 0.25 * (1 - summary.inclusion_probability)
    assert np.all(abs(shrunk - summary.estimate) < allowed * summary.sd)
    assert (
        summary.inclusion_probability.min() < 0.2
        and summary.prior_probability.std() < 1e-9
    )
