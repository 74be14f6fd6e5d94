"""Rows that come in groups, or in order of time."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from sbl_lib import AveragedSBL, ThresholdedSBL
from sbl_lib.exceptions import DependentRowsWarning, InputWarning, OutlierWarning

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("kind", [ThresholdedSBL, AveragedSBL])


def clinics(seed=0, sd=2.0, count=40):
    rng, clinic = np.random.default_rng(seed), np.arange(8 * count) % count
    X = pd.DataFrame(rng.standard_normal((count, 10))[clinic]).add_prefix("z")
    X["dose"] = rng.standard_normal(len(X))
    X["clinic"] = [f"c{k}" for k in clinic]
    y = 2 * X.dose + rng.normal(0, sd, count)[clinic] + rng.standard_normal(len(X))
    return X, y


def walks(seed=0, n=150):
    steps = np.random.default_rng(seed).standard_normal((n, 31))
    X = pd.DataFrame(steps.cumsum(axis=0)).add_prefix("x")
    return X.assign(day=pd.date_range("2024", periods=n)), X.x0 + X.x30


@both
def test_groups_give_the_mixed_model(kind):
    X, y = clinics()
    fit = kind(groups="clinic").fit(X, y)
    mixed = sm.MixedLM(y, sm.add_constant(X.dose), X.clinic).fit()
    assert X.columns[fit.support_].tolist() == ["dose"]
    # A null that is nearly selected takes up some of the groups' variance.
    alone = kind(groups="clinic").fit(X[["dose", "clinic"]], y)
    assert_allclose(fit.group_variance_, mixed.cov_re.iloc[0, 0], rtol=0.2)
    assert_allclose(alone.group_variance_, mixed.cov_re.iloc[0, 0], rtol=0.03)
    assert_allclose(fit.noise_variance_, mixed.scale, rtol=0.03)
    row = fit.summary().loc["dose"]
    assert_allclose(row.estimate, mixed.params["dose"], atol=0.01)
    assert_allclose(row.sd, mixed.bse["dose"], rtol=0.05)
    assert_allclose(fit.predict(X), mixed.fittedvalues, atol=0.1)


@both
def test_a_new_group_has_a_wider_interval_and_both_hold(kind):
    X, y = clinics(count=200)
    train = (X.index % 200 < 100) & (X.index < 800)
    fit = pickle.loads(pickle.dumps(kind(groups="clinic").fit(X[train], y[train])))
    lower, upper = fit.predict_interval(X, 0.9)
    new = X.index % 200 >= 100
    for rows, sd in [(new, 5**0.5), (~new & ~train, 1.12)]:
        assert 0.84 < np.mean(((lower < y) & (y < upper))[rows]) < 0.96
        assert_allclose(np.mean((upper - lower)[rows]), 3.29 * sd, rtol=0.15)


@both
@pytest.mark.parametrize("groups", [np.arange(320), np.zeros(320), np.arange(320) % 7])
def test_groups_that_say_nothing_give_the_ungrouped_fit(kind, groups):
    X, y = clinics(sd=0)
    X = X.drop(columns="clinic")
    fit, plain = kind(groups="g").fit(X.assign(g=groups), y), kind().fit(X, y)
    assert fit.group_variance_ < 0.05
    assert_allclose(fit.coef_[:-1], plain.coef_, atol=0.02)
    assert_allclose(fit.noise_variance_, plain.noise_variance_, rtol=0.03)


@both
def test_a_mistake_smaller_than_the_groups_spread_is_found(kind):
    X, y = clinics(sd=30)
    y[17] += 25
    with pytest.warns(OutlierWarning, match="are rows 17[.]"):
        fit = kind(groups="clinic").fit(X, y)
    assert np.flatnonzero(fit.outlier_probability_).tolist() == [17]
    assert 0.8 < fit.noise_variance_ < 1.2


@both
@pytest.mark.parametrize("seed", range(3))
def test_unrelated_random_walks_are_not_selected(kind, seed):
    X, y = walks(seed)
    fit = kind(time="day").fit(X.drop(columns="x30"), y)
    assert np.flatnonzero(fit.support_).tolist() == [0]
    assert fit.autocorrelation_ > 0.85


def test_times_may_be_written_in_any_way():
    X, y = walks()
    X = X.drop(columns="x30")
    wanted = ThresholdedSBL(time="day").fit(X, y).coef_[:-1]
    for table, time in [
        (X.set_index("day"), None),
        (X.set_index("day").to_period(), None),
        (X.assign(day=X.day.dt.tz_localize("UTC")), "day"),
        (X.assign(day=X.day.dt.date), "day"),
        (X.assign(day=X.day - X.day[0]), "day"),
        (X.assign(day=7.0 * X.index).to_numpy(), -1),
        (pl.DataFrame(X), "day"),
    ]:
        fit = ThresholdedSBL(time=time).fit(table, y.to_numpy())
        assert_allclose(fit.coef_[:30], wanted, atol=1e-4)


@both
def test_a_forecast_starts_from_the_last_residual_and_fades(kind):
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"x": rng.standard_normal(600), "t": range(600)})
    noise = lfilter([1], [1, -0.9], rng.standard_normal(600))
    fit = kind(time="t").fit(X, 3 * X.x + noise)
    mean, sd = fit.predict(pd.DataFrame({"x": 0.0, "t": [600, 900]}), True)
    assert_allclose(fit.autocorrelation_, 0.9, atol=0.05)
    assert_allclose(mean, [0.9 * noise[-1], 0], atol=0.9)
    assert_allclose(sd, [1, 0.19**-0.5], rtol=0.2)


@both
@pytest.mark.parametrize("time", [None, "visit"])
def test_the_order_of_the_rows_does_not_matter(kind, time):
    X, y = clinics()
    X["visit"], order = X.index // 40, np.random.default_rng(0).permutation(320)
    first, second = (
        kind(groups="clinic", time=time).fit(X.iloc[rows], y.iloc[rows])
        for rows in (slice(None), order)
    )
    assert_array_equal(first.predict(X, True), second.predict(X, True))


@pytest.mark.parametrize(
    ("options", "change", "cause"),
    [
        ({"time": "t"}, {"t": np.arange(320) // 2}, "'t'.*same time.*groups"),
        ({"time": "t"}, {"t": [np.nan, *range(319)]}, "'t'.*missing"),
        ({"time": "t"}, {"t": "2024-01-02"}, "'t'.*to_datetime"),
        ({"groups": "clinic"}, {"clinic": [None, *["a"] * 319]}, "'clinic'.*missing"),
        ({"groups": "site"}, {}, "groups, 'site' is not a column"),
        ({"groups": np.arange(320)}, {}, "groups must give names"),
        ({"groups": "clinic", "threshold": "bic"}, {}, "groups needs threshold"),
    ],
)
def test_bad_groups_and_times_are_named(options, change, cause):
    X, y = clinics()
    with pytest.raises(ValueError, match=cause):
        ThresholdedSBL(**options).fit(X.assign(**change), y)


@both
def test_undeclared_time_draws_a_warning_but_a_sorted_table_does_not(kind):
    X, y = walks(n=300)
    with pytest.warns(DependentRowsWarning, match="as time or groups"):
        kind(tol=0.2).fit(X.drop(columns=["x30", "day"]), y)
    X = np.random.default_rng(0).standard_normal((300, 11))
    X = X[np.lexsort((X[:, 0] + X[:, 1], np.arange(300) % 2))]
    assert kind().fit(X[:, 1:], X[:, 0] + X[:, 1]).support_[0]


@both
def test_a_column_that_a_covariate_determines_is_not_estimable(kind):
    X, y = clinics()
    X = X[["dose", "clinic"]].assign(diet=np.resize(list("abcd"), 320))
    with pytest.warns(InputWarning, match="not estimable: 'diet'.*groups"):
        fit = kind(covariates=["clinic"]).fit(X, y)
    assert fit.report().loc["diet"].isna().all()
    assert "not estimable" in str(fit.report())


def test_a_mistake_in_a_group_of_one_is_found():
    X, y = clinics()
    X.loc[0, "clinic"], y[0] = "alone", 999
    with pytest.warns(OutlierWarning, match="are rows 0[.]"):
        assert ThresholdedSBL(groups=["clinic"]).fit(X, y).group_variance_ < 8


def test_a_treatment_of_whole_groups_is_judged_by_their_number():
    def effect(count):
        X, y = clinics(count=count)
        X = X[["clinic"]].assign(treated=X.index % 2), y
        fit = ThresholdedSBL(groups="clinic", covariates=["treated"]).fit(*X)
        means = y.groupby(y.index % count).mean()
        return fit, sm.OLS(means, sm.add_constant(means.index % 2)).fit()

    fit, of_means = effect(6)
    found = fit.covariate_summary()[["lower", "upper"]]
    assert_allclose(found, of_means.conf_int()[1:], atol=0.05)
    with pytest.warns(UserWarning, match="not estimable: 'treated'.*groups"):
        assert effect(2)[0].covariate_summary().isna().all(axis=None)


def test_dates_in_the_index_that_cannot_be_one_series_are_pointed_out():
    X, y = clinics()
    dates = pd.date_range("2024", periods=8).repeat(40)
    model, y = ThresholdedSBL(groups="clinic"), y.to_numpy()
    assert hasattr(model.fit(X.set_index([X.index, dates]), y), "autocorrelation_")
    with pytest.warns(DependentRowsWarning, match="Dates repeat.*groups"):
        ThresholdedSBL().fit(X[["dose"]].set_axis(dates), y)
    with pytest.warns(InputWarning, match="lacks a date at row position 5"):
        model.fit(X.set_axis(dates.where(X.index != 5)), y)


def test_a_group_that_comes_back_as_text_is_still_known():
    X, y = clinics()
    X["clinic"] = X.index % 40
    fit = ThresholdedSBL(groups="clinic").fit(X, y)
    assert_array_equal(fit.predict(X.astype({"clinic": str})), fit.predict(X))
