"""Each part of the logistic model, against an independent calculation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import comb, expit, log_expit, logit
from slow_logistic import integrated_inclusion

from sbl_lib import SBLClassifier
from sbl_lib.binary import (
    Logistic,
    Sample,
    fit_dense,
    held_out_margins,
    logistic_chains,
    mixed_log_odds,
    weigh,
)
from sbl_lib.binary.chain import advance
from sbl_lib.binary.dense import _propagate, log_mean_logistic
from sbl_lib.binary.polya_gamma import draw_weights
from sbl_lib.sampler import (
    Draws,
    Proposal,
    Variables,
    frequencies,
    prior_probabilities,
    run_chains,
)
from sbl_lib.study import autocorrelated


def labelled(n, p, effects, rho=0.0, intercept=0.0):
    rng = np.random.default_rng(0)
    X = autocorrelated(n, p, rho, rng)
    chance = expit(intercept + X[:, : len(effects)] @ np.array(effects, float))
    return X, 1.0 * (rng.random(n) < chance)


def standard(X, y):
    root = len(y) ** 0.5
    return Logistic.of(stats.zscore(X) / root, np.ones((len(y), 1)) / root, 2 * y - 1)


def started(model, rng):
    """Chains with a jump that flips the first two columns."""
    pair = np.arange(min(2, len(model.prior.owners)))
    return logistic_chains(model, [(0, pair[:0]), (0, pair)], rng)


@pytest.mark.parametrize("eta", [0.0, 1.0, -3.0, 4.0, 60.0])
def test_weights_have_the_polya_gamma_laplace_transform(eta):
    weights = np.empty(100_000)
    draw_weights(np.full(100_000, eta), weights, np.random.default_rng(0))
    for t in (1, 5, 30):
        values = np.exp(-t * weights)
        exact = np.cosh(eta / 2) / np.cosh(np.sqrt(eta**2 / 4 + t / 2))
        assert abs(values.mean() - exact) < 4 * stats.sem(values)


@pytest.mark.parametrize(
    "problem",
    [
        (60, 6, [1, -0.8, 0.6], 0.0),
        (60, 6, [0, 1.5], 0.95),  # swaps
        (30, 5, [50], 0.7),  # separation
        (150, 4, [0.8, 0, 0.5], 0.5, -2.5),  # few cases
        (40, 1, [0.7]),
    ],
)
def test_inclusion_probabilities_agree_with_numerical_integration(problem):
    X, y = labelled(*problem)
    exact = integrated_inclusion(X, y)
    assert ((exact > 0.05) & (exact < 0.95)).any()
    assert_allclose(SBLClassifier().fit(X, y).inclusion_probability_, exact, atol=0.05)
    long = run_chains(
        started(standard(X, y), np.random.default_rng(1)),
        np.arange(X.shape[1]),
        max_iter=500,
        tol=0,
    )
    assert_allclose(long.probability, exact, atol=0.02)


def draw_effects(model, rng):
    each, p, slab = model.prior.log_support[:-1], len(model.prior.owners), 0.0
    sizes = np.exp(each) * comb(p, np.arange(len(each)))
    while slab < model.least_slab:
        slab = rng.standard_t(10)
    return rng.normal(0, slab, rng.choice(len(sizes), p=sizes))


def test_without_information_the_chains_draw_from_the_prior():
    blank = Logistic.of(
        np.zeros((20, 8)), np.full((20, 1), 20**-0.5), np.tile([1.0, -1.0], 10)
    )
    rng = np.random.default_rng(0)
    draws = run_chains(started(blank, rng), np.arange(8), 8000, 0).draws
    direct = [draw_effects(blank, rng) for _ in range(12_000)]
    sizes = np.sum(draws.supports >= 0, axis=1)
    for k in range(3):
        assert abs(np.mean(sizes == k) - np.mean([len(d) == k for d in direct])) < 0.04
    effects = draws.means[draws.supports >= 0], np.concatenate(direct)
    assert stats.ks_2samp(*effects).statistic < 0.04


def test_the_levels_of_a_factor_are_drawn_from_their_prior():
    variables = Variables(np.array([0, 0, 0, 0, 1]), np.array([1.5, 0.5]))
    signs, rng = np.tile([1.0, -1.0], 10), np.random.default_rng(0)
    blank = Logistic.of(np.zeros((20, 5)), np.full((20, 1), 20**-0.5), signs, variables)
    supports = run_chains(started(blank, rng), variables.owners, 2000, 0).draws.supports
    counts = np.isin(supports, range(4)).sum(axis=1)
    (chance,) = prior_probabilities(blank.prior, [0])
    expected = [1 - chance, *[chance / 4] * 4]
    assert_allclose(np.bincount(counts) / len(counts), expected, atol=0.015)


def test_held_out_margins_do_not_remember_their_rows():
    X, y = labelled(40, 200, [])
    model, rng = standard(X, y), np.random.default_rng(0)
    # This prior forces supports that fit the noise.
    model = model._replace(
        prior=model.prior._replace(
            log_support=6.0 * np.arange(11), growth=np.full(11, np.exp(6))
        )
    )
    run = run_chains(chains := started(model, rng), np.arange(200), 64)
    seen = Sample.of(model, run.states).log_odds(
        model.parts()[0] / 40**0.5, model.parts()[1] / 40**0.5
    )
    assert np.mean(seen > 0) > 0.9
    assert np.mean(held_out_margins(chains, run, 2 * y - 1, rng) > 0) < 0.7


def test_a_held_out_row_does_not_drag_its_own_prediction():
    X, y = labelled(200, 2, [1.5, -1])
    X[0], y[0] = (4, -3), 0  # a remote row of the wrong class, which drags the fit
    model, rng = standard(X, y), np.random.default_rng(0)
    run = run_chains(chains := started(model, rng), np.arange(2), max_iter=500, tol=0)
    row = model.parts()[0][:1] / 200**0.5, model.parts()[1][:1] / 200**0.5
    others = run_chains(
        started(model.rows(np.arange(200) > 0), rng), np.arange(2), max_iter=500, tol=0
    )
    seen, unseen = (
        Sample.of(model, own.states).log_odds(*row) for own in (run, others)
    )
    found = held_out_margins(chains, run, 2 * y - 1, rng)[0]
    assert abs(found - unseen) < (seen - unseen) / 2


@pytest.mark.parametrize("problem", [(60, 6, [1, -0.8, 0.6], 0.0), (30, 5, [50], 0.7)])
def test_laplace_jumps_alone_leave_the_posterior_invariant(problem):
    X, y = labelled(*problem)
    (chain, *_), p = started(standard(X, y), np.random.default_rng(0)), X.shape[1]
    blocks = np.arange(p, dtype=np.int32)[:, None]
    moves = blocks, Proposal.of(np.geomspace(0.3, 1, p), 2), (0, 0, 10.0)
    record = Draws.blank(20_000, p, 1)
    advance(chain.model, chain.state, *moves, chain.model.ridge(p), record, chain.rng)
    assert_allclose(
        frequencies(record.supports, p), integrated_inclusion(X, y), atol=0.025
    )


@pytest.mark.parametrize(("mean", "sd"), [(0.5, 0.0), (-6, 0.5), (3, 2), (-20, 30)])
def test_the_mean_of_a_logistic_function(mean, sd):
    exact = stats.norm.expect(lambda z: expit(mean + sd * z), lb=-9, ub=9)
    assert_allclose(log_mean_logistic(mean, sd**2), np.log(exact), atol=2e-3)


def test_expectation_propagation_agrees_with_a_grid():
    X, y = labelled(25, 2, [2, -1], 0.5)
    design, axis = X * (2 * y - 1)[:, None], np.linspace(-10, 10, 201)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    each = expit(grid @ design.T)
    mass = each.prod(axis=1) * stats.norm.pdf(grid, scale=2).prod(axis=1) * 0.1**2
    fit = _propagate(design, np.full(2, 2.0), np.zeros((2, 25)))
    assert fit.settled and abs(fit.log_evidence - np.log(mass.sum())) < 0.03
    assert_allclose(fit.mean, mass @ grid / mass.sum(), atol=0.03)
    assert_allclose(fit.root.T @ fit.root, np.cov(grid.T, aweights=mass), atol=0.06)
    left_out = mass.sum() / (mass @ (1 / each))
    assert_allclose(np.exp(log_mean_logistic(*fit.cavities)), left_out, atol=0.02)


def test_the_dense_models_left_out_rows_are_as_hard_as_new_ones():
    rng = np.random.default_rng(0)
    y = np.tile([0.0, 1.0], 550)
    X = rng.standard_normal((1100, 400)) + 0.12 * (2 * y[:, None] - 1)
    X = (X - X[:100].mean(axis=0)) / X[:100].std(axis=0)
    dense, margins = fit_dense(standard(X[:100], y[:100]))
    new = dense.log_odds(X[100:] / 10, np.full((1000, 1), 0.1)) * (2 * y[100:] - 1)
    assert_allclose(margins.mean(), new.mean(), rtol=0.15)


def test_the_blend_recovers_a_known_weight_and_sharpness():
    rng = np.random.default_rng(0)
    sparse, dense = rng.normal(0, 2, (2, 5000))
    mixed = logit(0.8 * expit(sparse) + 0.2 * expit(dense))
    assert_allclose(mixed_log_odds(sparse, dense, 0.2), mixed)
    signs = np.where(np.log(rng.random(5000)) < log_expit(1.5 * mixed), 1, -1)
    assert_allclose(weigh(signs * sparse, signs * dense), (0.2, 1.5), rtol=0.1)
