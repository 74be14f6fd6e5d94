"""The chains against enumeration, and their diagnostics against known answers."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sbl_lib import AveragedSBL
from sbl_lib.core import standardise
from sbl_lib.sampler import Draws, Proposal, frequencies, joined, padded
from sbl_lib.sampler.diagnostics import monte_carlo_errors
from sbl_lib.spike_slab import GaussianChain, SpikeSlab

ONE = np.arange(1)


def small_problem(n, p, rho, twist=None):
    data, rng = literal.problem(n, p, rho), np.random.default_rng(5)
    X, y = data.X, data.y + 1.5 * rng.standard_normal(n)
    if twist == "copies":
        X[:, -1], X[:, -2] = X[:, 0], -3 * X[:, 0]
    elif twist == "cancelling":  # two pairs whose differences carry the signal
        hidden = rng.standard_normal((n, 2))
        X[:, -2:] = X[:, -4:-2] + 0.2 * hidden
        y = hidden @ [1.5, 1.0] + rng.standard_normal(n)
    return X, y


@pytest.mark.parametrize(
    ("shape", "noise"),
    [
        ((40, 8, 0.0), "auto"),
        ((15, 10, 0.9), "auto"),
        ((10, 12, 0.5), "auto"),
        ((15, 9, 0.9), 4.0),
        ((30, 8, 0.3, "copies"), "auto"),
        ((40, 8, 0.0, "cancelling"), "auto"),
    ],
)
def test_the_average_matches_enumeration(shape, noise):
    X, y = small_problem(*shape)
    standard, units = standardise(X, y, keep_twins=True)
    model = SpikeSlab(standard, None if noise == "auto" else noise / units.y_scale**2)
    exact = literal.inclusion_probabilities(model)
    fit = AveragedSBL(noise_variance=noise, tol=0.008, max_iter=50_000).fit(X, y)
    assert np.ptp(exact) > 0.1
    assert_allclose(fit.inclusion_probability_, exact, atol=0.03)


def test_any_proposal_and_blocks_leave_the_posterior_invariant():
    model = SpikeSlab(standardise(*small_problem(12, 7, 0.7))[0], None)
    chain = GaussianChain(
        model, np.array([6]), padded([[0, 1], [2, 5, 6]]), np.random.default_rng(0)
    )
    odd = np.geomspace(1e-3, 1, 7)
    draws = chain.run(40_000, 3, Proposal.of(odd**0.5, 2))
    exact = literal.inclusion_probabilities(model)
    assert_allclose(frequencies(draws.supports, 7), exact, atol=0.012)


def test_the_stated_error_is_the_spread_over_seeds():
    model = SpikeSlab(standardise(*small_problem(15, 10, 0.9))[0], None)
    fits = [literal.sampled(model, k) for k in range(30)]
    spread = np.std([fit.probability for fit in fits], axis=0, ddof=1)
    assert (
        0.65 < np.mean([fit.errors.probability for fit in fits]) / spread.mean() < 1.5
    )


def indicator_chain(present):
    draws = Draws.blank(len(present), 1, 0)
    draws.supports[present] = 0
    return draws


def test_the_error_allows_for_autocorrelation_and_for_a_stuck_chain():
    rng = np.random.default_rng(0)
    slow = lfilter([1], [1, -0.98], rng.normal(size=(4, 4000))) > 0
    assert (
        monte_carlo_errors(list(map(indicator_chain, slow)), ONE).probability
        > 4 * 0.5 / 16000**0.5
    )
    stuck = np.repeat([[True], [True], [True], [False]], 100, axis=1)
    assert_allclose(
        monte_carlo_errors(list(map(indicator_chain, stuck)), ONE).probability,
        (3 / 16 / 7) ** 0.5,
    )


@pytest.mark.parametrize("field", ["means", "parameters"])
def test_chains_that_agree_on_the_support_alone_do_not_pass(field):
    rng, chains = np.random.default_rng(0), [Draws.blank(500, 1, 1) for _ in range(4)]
    for chain in chains:
        chain.supports[:] = 0
        chain.means[:], chain.parameters[:] = rng.normal(12, 1, (2, 500, 1))
    assert monte_carlo_errors(chains, ONE).worst < 0.03
    getattr(chains[0], field)[:] += 3
    assert monte_carlo_errors(chains, ONE).worst > 0.03


def test_joining_keeps_every_draw():
    narrow, wide = Draws.blank(2, 1, 0), Draws.blank(1, 4, 0)
    narrow.supports[1], wide.supports[0, :2], wide.log_posterior[0] = 7, (3, 5), 2
    whole = joined([narrow, wide])
    assert whole.supports.tolist() == [[-1, -1], [7, -1], [3, 5]]
    assert whole.log_posterior.tolist() == [0, 0, 2]
