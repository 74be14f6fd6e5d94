"""`CountSBL`, against statsmodels and against the truth behind simulated counts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import nbinom

from sbl_lib import CountSBL
from sbl_lib.exceptions import OutlierWarning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N, TRUE = 400, ["a", "b"]
X = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 6)), columns=[*"abcdef"])
RATES = np.exp(0.7 * X.a - 0.5 * X.b).to_numpy()


def counts(means, dispersion=0.0, seed=1):
    rng = np.random.default_rng(seed)
    spread = rng.gamma(1 / dispersion, dispersion, len(means)) if dispersion else 1
    return rng.poisson(means * spread)


Y = counts(3 * RATES, 0.5)


def assert_agrees(table, peer):
    """Allow a quarter of a standard error, and as much for shrinkage and averaging."""
    ends, se = peer.conf_int().loc[table.index], peer.bse[table.index]
    for ours, theirs in [
        ("estimate", peer.params),
        ("lower", ends[0]),
        ("upper", ends[1]),
    ]:
        assert_allclose((table[ours] - theirs[table.index]) / se, 0, atol=0.5)


def test_clear_effects_and_the_dispersion_are_those_of_statsmodels():
    fit = CountSBL().fit(X, Y)
    peer = sm.NegativeBinomial(Y, sm.add_constant(X[TRUE])).fit(disp=0)
    assert list(X.columns[fit.support_]) == TRUE
    assert_agrees(fit.summary().loc[TRUE], peer)
    assert fit.dispersion_ == pytest.approx(peer.params.alpha, abs=peer.bse.alpha)
    assert fit.intercept_ == pytest.approx(peer.params.const, abs=peer.bse.const / 2)
    assert_allclose(np.mean(fit.predict(X) / peer.predict()), 1, atol=0.02)


@pytest.mark.parametrize("intercept", [True, False])
def test_poisson_counts_get_poissons_fit(intercept):
    y, design = counts(RATES), sm.add_constant(X[TRUE]) if intercept else X[TRUE]
    fit = CountSBL(fit_intercept=intercept).fit(X, y)
    assert fit.dispersion_ < 0.1 and (fit.intercept_ != 0) == intercept
    assert_agrees(fit.summary().loc[TRUE], sm.Poisson(y, design).fit(disp=0))


def test_covariates_on_real_visits_to_a_doctor():
    table = sm.datasets.randhie.load_pandas().data[::10]
    y, names = table.pop("mdvis"), list(table)
    fit = CountSBL(covariates=names).fit(table, y)
    peer = sm.NegativeBinomial(y, sm.add_constant(table)).fit(disp=0, maxiter=200)
    assert_agrees(fit.covariate_summary(), peer)


def test_overdispersion_is_not_taken_for_effects():
    false = 0
    for seed in range(10):
        table = np.random.default_rng([seed, 0, 1]).standard_normal((200, 40))
        y = counts(np.exp(1 + table[:, :3].sum(axis=1) / 2), 1 / 1.5, seed)
        fit = CountSBL(tol=0.05).fit(table, y)
        assert fit.support_[:3].all()
        false += fit.support_[3:].sum()
    assert false < 5


@pytest.mark.parametrize("groups", [None, "ward"])
@pytest.mark.parametrize(("wild", "count"), [(300, 1), (9999, 1), (10**7, 1), (999, 5)])
def test_wild_counts_are_named_and_do_no_harm(wild, count, groups):
    table, y = X.assign(ward=np.arange(N) % 25), np.r_[[wild] * count, Y[count:]]
    clean = CountSBL(groups=groups).fit(table[count:], y[count:])
    with pytest.warns(OutlierWarning, match="counts of rows 0.* set aside"):
        fit = CountSBL(groups=groups).fit(table, y)
    assert_array_equal(fit.support_, clean.support_)
    assert_allclose(fit.coef_, clean.coef_, atol=0.02)
    assert fit.dispersion_ == pytest.approx(clean.dispersion_, rel=0.05)
    assert_allclose(fit.predict(table), clean.predict(table), rtol=0.08)


def test_large_counts_that_a_column_explains_are_kept():
    marked = np.arange(N) < 3
    fit = CountSBL().fit(X.assign(marked=marked), counts(3 * RATES * 200**marked))
    assert fit.coef_[-1] == pytest.approx(np.log(200), abs=0.2)


def test_a_few_large_counts_among_zeros_are_kept():
    y = counts(50.0 * (np.arange(N) % 10 == 0))
    assert CountSBL().fit(X, y).predict(X).mean() == pytest.approx(5, rel=0.2)


def test_exposure_is_an_offset_in_any_units():
    years = np.random.default_rng(2).uniform(0.1, 10, N)
    y, table = counts(years * RATES, 0.3), X.assign(years=years)
    fit = CountSBL(exposure="years").fit(table, y)
    peer = sm.NegativeBinomial(y, sm.add_constant(X[TRUE]), exposure=years).fit(disp=0)
    assert_agrees(fit.summary().loc[TRUE], peer)
    assert fit.coef_[-1] == 0 and "years" not in fit.report().index
    assert_allclose(fit.predict(X.assign(years=2 * years)), 2 * fit.predict(table))

    seconds = X.assign(years=3e7 * years).to_numpy()
    other = CountSBL(exposure=6).fit(seconds, y)
    assert other.intercept_ == pytest.approx(fit.intercept_ - np.log(3e7), abs=0.02)
    assert_allclose(other.predict(seconds), fit.predict(table), rtol=0.05)


@pytest.mark.parametrize("bad", [0, -1, np.nan])
def test_an_exposure_must_be_positive(bad):
    good, spoilt = X.assign(years=1.0), X.assign(years=np.r_[1, 1, bad, np.ones(N - 3)])
    fit = CountSBL(exposure="years").fit(good, Y)
    for call in (fit.predict, lambda table: fit.fit(table, Y)):
        with pytest.raises(ValueError, match="'years'.*row position 2"):
            call(spoilt)


WARDS = np.arange(N) % 25
SHIFTS = np.random.default_rng(3).normal(0, 0.8, 25)
BY_WARD = counts(3 * RATES * np.exp(SHIFTS[WARDS]))


def test_groups_get_a_random_intercept():
    of_wards = pd.DataFrame(np.random.default_rng(4).normal(size=(25, 20))[WARDS])
    table = X.join(of_wards.add_prefix("w"))
    assert CountSBL(tol=0.1).fit(table, BY_WARD).support_[6:].sum() > 2
    fit = CountSBL(groups="ward").fit(table.assign(ward=WARDS), BY_WARD)
    assert fit.support_[:2].all() and fit.support_[6:].sum() <= 1


def test_a_known_group_keeps_its_intercept_and_a_new_one_gets_the_average():
    fit = CountSBL(groups="ward").fit(X.assign(ward=WARDS), BY_WARD)
    assert fit.group_variance_ == pytest.approx(SHIFTS.var(ddof=1), rel=0.25)
    assert fit.dispersion_ < 0.05
    typical = (0 * X[:26]).assign(ward=range(26))
    logs, (lower, upper) = (
        np.log(fit.predict(typical) / 3),
        fit.predict_interval(typical),
    )
    assert np.std(logs[:25] - SHIFTS) < 0.25
    assert logs[25] == pytest.approx(SHIFTS.mean() + SHIFTS.var() / 2, abs=0.15)
    assert lower[25] == 0 and upper[25] > 1.5 * np.median(upper[:25])


@pytest.mark.parametrize("wards", [np.arange(N), 0 * WARDS, WARDS], ids=[N, 1, 25])
def test_groups_that_say_nothing_give_the_ungrouped_fit(wards):
    plain = CountSBL(tol=0.01).fit(X, Y)
    fit = CountSBL(groups="ward", tol=0.01).fit(X.assign(ward=wards), Y)
    assert fit.group_variance_ < 0.03
    assert_allclose(fit.coef_[:6], plain.coef_, atol=0.015)
    assert_allclose(
        fit.inclusion_probability_[:6], plain.inclusion_probability_, atol=0.07
    )


def test_the_order_of_grouped_rows_does_not_matter():
    table, order = X.assign(ward=WARDS), np.random.default_rng(5).permutation(N)
    first, second = (
        CountSBL(groups="ward").fit(table.iloc[rows], BY_WARD[rows])
        for rows in (np.arange(N), order)
    )
    assert first.group_variance_ == pytest.approx(second.group_variance_, rel=0.01)
    assert_allclose(first.predict(table), second.predict(table), rtol=0.05)


@pytest.mark.parametrize("bad", [-1, 2.5, 2.0000000001])
def test_what_is_no_count_is_refused(bad):
    with pytest.raises(ValueError, match=f"{bad} at row position 1.*whole.*exposure"):
        CountSBL().fit(X, np.r_[0, bad, Y[2:]])


@pytest.mark.parametrize("count", [0, 5])
def test_counts_that_never_vary(count):
    fit = CountSBL().fit(X, np.full(N, count))
    assert not fit.support_.any() and np.isfinite(fit.intercept_)
    assert_allclose(fit.predict(X), count, atol=0.01)
    lower, upper = fit.predict_interval(X)
    assert np.all((lower <= count) & (count <= upper) & (upper <= 2 * count))


def test_counts_that_are_nine_tenths_zeros():
    y = counts(0.07 * RATES**1.5)
    fit = CountSBL().fit(X, y)
    assert np.mean(y == 0) > 0.85 and fit.support_[0] and not fit.support_[2:].any()
    assert_allclose(fit.coef_[:2], [1.05, -0.75], atol=0.45)
    assert fit.predict(X).mean() == pytest.approx(y.mean(), rel=0.2)


def test_overdispersed_counts_in_the_millions():
    fit = CountSBL().fit(X, counts(5e6 * RATES, 0.5))
    assert_allclose(fit.coef_, [0.7, -0.5, 0, 0, 0, 0], atol=0.1)
    assert fit.dispersion_ == pytest.approx(0.5, abs=0.1)
    assert fit.intercept_ == pytest.approx(np.log(5e6), abs=0.1)


@pytest.mark.parametrize("mean", [1e4, 5e6, 1e9])
def test_large_poisson_counts(mean):
    y = counts(mean * RATES)
    peer = sm.GLM(y, sm.add_constant(X[TRUE]), sm.families.Poisson()).fit()
    errors = (CountSBL().fit(X, y).coef_[:2] - peer.params[TRUE]) / peer.bse[TRUE]
    assert_allclose(errors, 0, atol=0.5)


@pytest.mark.parametrize(("level", "dispersion"), [(0.5, 0.5), (0.9, 0.5), (0.9, 0.01)])
def test_intervals_are_whole_numbers_that_hold_their_level(level, dispersion):
    fit = CountSBL().fit(X, counts(40 * RATES, dispersion))
    lower, upper = ends = np.array(fit.predict_interval(X, level))
    assert_array_equal(ends, ends.round().clip(0))
    truth = nbinom(1 / dispersion, 1 / (1 + dispersion * 40 * RATES))
    below, above, tail = truth.cdf(lower - 1), truth.sf(upper), (1 - level) / 2
    assert_allclose([below.mean(), above.mean()], tail, atol=0.035)


def test_intervals_hold_their_level_on_held_out_real_counts():
    table = sm.datasets.randhie.load_pandas().data
    y = table.pop("mdvis")
    fit = CountSBL().fit(table[::40], y[::40])
    lower, upper = fit.predict_interval(table[20::40], 0.9)
    assert 0.9 < y[20::40].between(lower, upper).mean() < 0.99


def test_intervals_allow_for_doubt_about_the_mean():
    fit = CountSBL().fit(X[:30], counts(50 * RATES[:30]))
    remote = X[:1] * 0 + [8, 8, 0, 0, 0, 0]
    lower, upper = fit.predict_interval(remote)
    assert upper - lower > 2 * 3.92 * np.sqrt(fit.predict(remote))  # twice Poisson's
    with pytest.raises(ValueError, match="level"):
        fit.predict_interval(X, 95)
