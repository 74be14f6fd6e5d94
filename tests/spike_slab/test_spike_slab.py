"""The evidence, the odds and the search, against dense formulas and enumeration."""

from collections import namedtuple
from itertools import combinations

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from sbl_lib.core import standardise
from sbl_lib.sampler import padded
from sbl_lib.spike_slab import PRIOR, Mixture, SpikeSlab, local_maxima, ridge, selection
from sbl_lib.spike_slab.search import search_support
from sbl_lib.study import Draw

State = namedtuple("State", "support background slab noise")


def model_of(data, noise=None):
    return SpikeSlab(standardise(data.X, data.y, keep_twins=True)[0], noise)


def gamma_of(model, support, background, slab):
    gamma = model.shares * model.prior.backgrounds[background]
    gamma[support] += model.prior.slabs[background, slab]
    return gamma


def supports(model):
    for size in range(model.prior.max_size + 1):
        for support in combinations(range(model.data.p), size):
            yield np.array(support, dtype=int)


@pytest.mark.parametrize("noise", [None, 0.3])
def test_the_evidence_equals_the_dense_formula(noise):
    data = literal.problem(12, 20, 0.5)
    plain, model, support = (
        standardise(data.X, data.y)[0],
        model_of(data, noise),
        np.array([0, 7]),
    )
    prior, computed = model.prior, model.log_posterior(support)
    for h, g in [(0, 0), (3, 5), (8, 2)]:
        C = literal.covariance(plain.X, gamma_of(model, support, h, g), 1.0)
        misfit = plain.y @ np.linalg.solve(C, plain.y)
        fit = misfit / noise if noise else plain.n * np.log(misfit)
        log_prior = (
            model.supports.log_support[2] + prior.log_background[h] + prior.log_slab[g]
        )
        assert_allclose(
            computed[h, g], log_prior - (np.linalg.slogdet(C)[1] + fit) / 2, atol=1e-6
        )


@given(st.integers(0, 999), st.sampled_from([None, 0.3]), st.sampled_from([0, 4]))
def test_the_odds_of_neighbours_are_differences_of_evidence(seed, noise, h):
    model, now = (
        model_of(literal.problem(18, 14, 0.9, seed), noise),
        np.array([3, 0, 8]),
    )
    odds = model.neighbours(now, h, 6)

    def gain(other):
        return model.log_posterior(other)[h, 6] - model.log_posterior(now)[h, 6]

    swapped = np.append(np.delete(now, int(odds.replaced[13])), 13)
    assert_allclose(odds.adding[13], gain(np.append(now, 13)), atol=1e-7)
    assert_allclose(odds.dropping[0], gain(now[1:]), atol=1e-7)
    assert_allclose(odds.swapping[13], gain(swapped), atol=1e-7)


@pytest.mark.parametrize(
    ("closeness", "slab"), [(1, 1e2), (1e-3, 9e5), (1e-3, 1e8), (1e-7, 1e16)]
)
def test_updates_do_not_drift_even_on_nearly_equal_columns(closeness, slab):
    # Called from Python, the compiled parts run as plain functions.
    rng = np.random.default_rng(0)
    X = (rng.normal(size=20) + closeness * rng.normal(size=(12, 20))) / np.sqrt(20)
    y, scale = rng.normal(size=20), rng.uniform(0.5, 1, 20)
    t = ridge.Ridge.empty(20, 12)
    t.scale[:], t.y[:] = scale, scale * y
    for column in rng.integers(12, size=300):
        members = t.members[: t.now.count].tolist()
        if column in members:
            ridge.drop(t, members.index(column))
        else:
            ridge.add(t, *ridge.examine(t, X, column, slab))
    size = t.now.count
    stacked = np.vstack([(X[t.members[:size]] * scale).T, np.eye(size) / np.sqrt(slab)])
    mean, misfit, _, singular = np.linalg.lstsq(stacked, np.r_[scale * y, [0] * size])
    assert_allclose(t.mean[:size], mean, atol=1e-5 * np.abs(mean).max())
    assert_allclose(ridge.misfit(t, t.y, t.mean), misfit, rtol=1e-5)
    assert_allclose(t.now.log_det, np.log(slab * singular**2).sum(), 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_best_of_all_supports(seed):
    model = model_of(literal.problem(30, 8, 0.7, seed))
    scores = {
        tuple(s): logsumexp(model.log_posterior(s)[0]) - PRIOR.charge * len(s)
        for s in supports(model)
    }
    scores[()] += np.log(9) / 2  # the hurdle, for eight columns
    assert tuple(search_support(model)) == max(scores, key=scores.get)


@pytest.mark.parametrize("rho", [0, 0.9])
def test_the_search_finds_fifteen_variables_of_either_sign(rho):
    data = Draw(rho, 15, 5, 0, signs="random").simulate()
    assert np.array_equal(search_support(model_of(data)), np.flatnonzero(data.coef))


def test_chains_complete_crowded_supports_that_no_climb_finds():
    draws = [Draw(0, 25, 1, k).simulate() for k in range(3100, 3140)]
    lost = [data for data in draws if len(search_support(model_of(data))) < 10]
    chosen = [selection(m, local_maxima(m)).support for m in map(model_of, lost)]
    found = [data.coef[own] for data, own in zip(lost, chosen, strict=True)]
    assert sum(np.count_nonzero(coef) == 25 for coef in found) >= 2
    assert all(np.mean(coef != 0) > 0.7 for coef in found if len(coef) >= 10)


def test_the_mixture_has_the_moments_of_its_components():
    model = model_of(literal.problem(10, 14, 0.5))
    states = [State(np.array([0, 2]), 3, 4, 0.2), State(np.array([], int), 0, 1, 0.5)]
    data, prior = model.data, model.prior
    mixture = Mixture(
        data.X,
        data.y,
        model.eigenvalues,
        padded([s.support for s in states]),
        prior.backgrounds[[3, 0]],
        prior.slabs[[3, 0], [4, 1]],
        np.array([0.2, 0.5]),
        model.shares,
    )
    parts = [
        literal.posterior(
            data.X,
            data.y,
            s.noise * gamma_of(model, s.support, s.background, s.slab),
            s.noise,
        )
        for s in states
    ]
    means = np.array([mean for mean, _ in parts])
    spread = np.mean([part for _, part in parts], axis=0) + np.cov(means.T, ddof=0)
    rows = np.random.default_rng(0).standard_normal((5, 14))
    centres, variances = mixture.components(rows)
    assert_allclose(variances.mean(0) + centres.var(0), np.diag(rows @ spread @ rows.T))
    assert_allclose(
        mixture.components(np.eye(14)),
        [means, [np.diag(v) for _, v in parts]],
        atol=1e-12,
    )
    draws, sd = (
        mixture.sample(100_000, np.random.default_rng(1)),
        np.sqrt(np.diag(spread)),
    )
    assert np.all(np.abs(draws.mean(axis=0) - means.mean(axis=0)) < 0.015 * sd)
    assert np.all(np.abs(np.cov(draws.T) - spread) < 0.03 * np.outer(sd, sd))


@pytest.mark.parametrize("shape", [(10, 12), (40, 6)])
def test_the_prior_sums_to_one_over_the_supports(shape):
    model = model_of(literal.problem(*shape))
    sizes = [len(support) for support in supports(model)]
    assert abs(logsumexp(model.supports.log_support[sizes])) < 1e-9
