"""`CoxSBL`, against statsmodels and against the truth behind simulated times."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from statsmodels.discrete.conditional_models import ConditionalLogit

import sbl_lib
from sbl_lib import CoxSBL, SBLClassifier
from sbl_lib.exceptions import InputWarning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N, TRUE = 360, ["a", "b"]
X = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 6)), columns=[*"abcdef"])
ETA = (0.8 * X.a - 0.7 * X.b).to_numpy()


def survival(eta, seed=1):
    rng = np.random.default_rng(seed)
    times, ends = rng.exponential(np.exp(-eta)), rng.exponential(2, len(eta))
    return pd.DataFrame({"time": np.minimum(times, ends), "event": times < ends})


def matched(size, cases):
    """Return the sets, and cases drawn from the conditional logistic model."""
    rng, y = np.random.default_rng(2), np.zeros(N, int)
    choices = np.array(list(combinations(range(size), cases)))
    for first in range(0, N, size):
        chances = softmax(1.5 * ETA[first + choices].sum(axis=1))
        y[first + rng.choice(choices, p=chances)] = 1
    return X.assign(set=np.arange(N) // size), y


Y = survival(ETA)
TIED = Y.assign(time=np.ceil(2 * Y.time).clip(upper=3))
# Each clinic has its own hazard, and its own mean of a column with no effect.
CLINICS = np.arange(N) % 3
STRATIFIED = X.assign(c=X.c + 2 * CLINICS, clinic=np.array([*"zxy"])[CLINICS])
BY_CLINIC = survival(ETA + CLINICS)


def assert_agrees(table, peer, within=0.6):
    """Allow a quarter of a standard error, and a little more for the shrinkage."""
    theirs = np.column_stack([peer.params, peer.conf_int()])
    gaps = table[["estimate", "lower", "upper"]].to_numpy() - theirs
    assert_allclose(gaps / np.asarray(peer.bse)[:, None], 0, atol=within)


def test_clear_effects_are_those_of_statsmodels():
    fit = CoxSBL().fit(X, Y)
    assert list(X.columns[fit.support_]) == TRUE and not hasattr(fit, "intercept_")
    assert_agrees(fit.summary().loc[TRUE], sm.PHReg(Y.time, X[TRUE], Y.event).fit())
    assert_allclose(fit.predict(X), (X - X.mean()) @ fit.coef_, atol=1e-10)


def test_a_covariate_on_real_heart_transplants():
    data = sm.datasets.heart.load_pandas().data
    y = pd.DataFrame({"time": data.survival, "event": data.censors})
    fit = CoxSBL(covariates=["age"]).fit(data[["age"]], y)
    peer = sm.PHReg(y.time, data[["age"]], y.event, ties="efron").fit()
    assert_agrees(fit.covariate_summary(), peer, 0.25)


def test_heavy_ties_follow_efron_and_not_breslow():
    efron, breslow = (
        sm.PHReg(TIED.time, X[TRUE], TIED.event, ties=rule).fit()
        for rule in ("efron", "breslow")
    )
    assert np.all(abs(efron.params - breslow.params) > efron.bse)
    assert_agrees(CoxSBL().fit(X, TIED).summary().loc[TRUE], efron)


def test_rows_are_compared_only_within_a_stratum():
    assert CoxSBL().fit(STRATIFIED.drop(columns="clinic"), BY_CLINIC).support_[2]
    fit = CoxSBL(strata="clinic").fit(STRATIFIED, BY_CLINIC)
    peer = sm.PHReg(BY_CLINIC.time, X[TRUE], BY_CLINIC.event, strata=CLINICS).fit()
    assert list(STRATIFIED.columns[fit.support_]) == TRUE
    assert_agrees(fit.summary().loc[TRUE], peer)


def test_only_the_order_of_the_times_matters_and_not_that_of_the_rows():
    order = np.random.default_rng(3).permutation(N)
    first = CoxSBL(strata="clinic").fit(STRATIFIED, TIED)
    y = TIED.assign(time=np.exp(TIED.time)).iloc[order]
    second = CoxSBL(strata="clinic").fit(STRATIFIED.iloc[order], y)
    assert_allclose(first.coef_, second.coef_, atol=0.02)


def test_the_survival_curve_is_breslows_in_each_stratum():
    fit, times = CoxSBL(strata="clinic").fit(STRATIFIED, BY_CLINIC), [0, 0.05, 0.2, 0.5]
    times.append(BY_CLINIC.time[BY_CLINIC.event].median())
    times.append(BY_CLINIC.time[BY_CLINIC.event].min())  # it falls at an event itself
    curves, risks = (
        fit.predict_survival(STRATIFIED, times),
        np.exp(fit.predict(STRATIFIED)),
    )
    for own in (clinic == CLINICS for clinic in range(3)):
        seen, failed = BY_CLINIC[own].to_numpy(float).T
        jumps = failed / ((seen >= seen[:, None]) @ risks[own])
        hazards = jumps @ (seen[:, None] <= times)
        assert_allclose(curves[own], np.exp(-np.outer(risks[own], hazards)))
    truth = np.exp(-np.outer(np.exp(ETA + CLINICS), times))
    assert np.abs(curves - truth).mean() < 0.04


def test_no_curve_is_made_up():
    fit, last = CoxSBL().fit(X, Y), Y.time.max()
    curves = fit.predict_survival(X, [last, 1.01 * last])
    assert np.isfinite(curves[:, 0]).all() and np.isnan(curves[:, 1]).all()
    fit = CoxSBL(strata="clinic").fit(STRATIFIED, Y)
    with pytest.raises(ValueError, match="never saw the stratum 'w'"):
        fit.predict_survival(STRATIFIED.assign(clinic="w"), 1)
    table, y = matched(2, 1)
    with pytest.raises(ValueError, match="Matched sets have no times"):
        CoxSBL(strata="set").fit(table, y).predict_survival(table, 1)


def test_the_score_is_harrells_concordance_within_strata():
    fit = CoxSBL(strata="clinic").fit(STRATIFIED, TIED)
    table = STRATIFIED[:60].round()
    table[[*"cdef"]] = 0.0  # so that some predictions tie
    rows = list(zip(fit.predict(table), CLINICS, TIED.time, TIED.event, strict=False))
    wins = [
        (eta > other) + (eta == other) / 2
        for eta, clinic, time, event in rows
        for other, its_clinic, its_time, its_event in rows
        if event and clinic == its_clinic
        if time < its_time or (time == its_time and not its_event)
    ]
    assert 0.5 in wins and fit.score(table, TIED[:60]) == pytest.approx(np.mean(wins))


@pytest.mark.parametrize(
    "y",
    [
        Y.astype(float)[["event", "time"]].rename(columns=str.title),
        np.rec.fromarrays([Y.event, Y.time], names="died,days"),
        np.rec.fromarrays([Y.time, 1 * Y.event], names="time,event"),
    ],
    ids=["table", "scikit-survival", "named fields"],
)
def test_each_form_of_y_gives_the_same_fit(y):
    assert_array_equal(CoxSBL().fit(X, y).coef_, CoxSBL().fit(X, Y).coef_)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y.assign(event=False), "no event"),
        (Y.assign(event=Y.time == Y.time.max()), "no event .* can be compared"),
        (Y.assign(event=Y.event + 1), "event has 2 at row .* 1 or True for an event"),
        (Y.assign(time=-Y.time), "time has -.* at least 0"),
        (Y.assign(time=Y.time.shift()), "time has a missing value"),
        (Y.rename(columns={"event": "status"}), '"time" and "event".*status'),
        (Y.assign(start=0.0), '"time" and "event".*start.*at risk from time 0'),
        (Y.assign(event=np.where(Y.event, "dead", "alive")), "1 or True for an event"),
        (Y.assign(event=Y.event.shift()), "event has nan at row position 0"),
        (np.rec.array([~Y.event, Y.time], names="censored,days"), "mark the events"),
        (Y.to_numpy(float), '"time" and "event"'),
        (Y.time, '"time" and "event"'),
        (Y.event, "name the sets as strata; if not, use SBLClassifier"),
    ],
)
def test_a_y_that_cannot_be_meant_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        CoxSBL().fit(X, y)


@pytest.mark.parametrize(
    "y",
    [
        Y.rename(columns={"event": "status"}),
        np.rec.fromarrays([Y.event, Y.time], names="died,days"),
    ],
    ids=["table", "scikit-survival"],
)
def test_other_estimators_send_survival_data_here(y):
    for name in ("SBL", "ThresholdedSBL", "AveragedSBL", "CountSBL"):
        with pytest.raises(ValueError, match="MultiTaskSBL.*CoxSBL"):
            getattr(sbl_lib, name)().fit(X, y)
    with pytest.raises(ValueError, match="use CoxSBL"):
        sbl_lib.MultiTaskSBL().fit(X, y)


def test_other_structured_arrays_are_several_responses():
    y = np.rec.fromarrays([3 * X.a + X.c, X.a - X.d], names="left,right")
    fit = sbl_lib.MultiTaskSBL().fit(X[TRUE], y)
    assert_allclose(fit.coef_, [[3, 0], [1, 0]], atol=0.2)


@pytest.mark.parametrize(("size", "cases"), [(2, 1), (4, 1), (5, 2), (8, 4)])
def test_matched_sets_get_conditional_logistic_regression(size, cases):
    table, y = matched(size, cases)
    fit = CoxSBL(strata="set").fit(table, y)
    peer = ConditionalLogit(y, X[TRUE], groups=table.set).fit(disp=0)
    assert_allclose(fit.coef_[:2], peer.params, atol=0.2)
    assert_allclose(fit.summary().sd[TRUE], peer.bse, rtol=0.15)
    assert_allclose(fit.report().odds_ratio[TRUE], np.exp(fit.coef_[:2]))
    forced = CoxSBL(strata="set", covariates=TRUE).fit(table[[*TRUE, "set"]], y)
    assert_agrees(forced.covariate_summary(), peer, 0.25)


@pytest.mark.parametrize("label", [0, 1])
def test_a_set_with_no_case_or_no_control_is_ignored(label):
    table, y = matched(4, 1)
    y[240:] = label
    whole, part = (CoxSBL(strata="set").fit(table[:k], y[:k]) for k in (N, 240))
    assert_allclose(whole.coef_, part.coef_, atol=0.04)
    assert_allclose(whole.summary().sd[TRUE], part.summary().sd[TRUE], rtol=0.05)
    with pytest.raises(ValueError, match="no event or case that can be compared"):
        CoxSBL(strata="set").fit(table[240:], y[240:])


def test_what_the_sets_were_matched_on_is_not_estimable():
    table, y = matched(4, 1)
    with pytest.warns(InputWarning, match="strata determine.*'age'"):
        fit = CoxSBL(strata="set").fit(table.assign(age=20 + table.set % 30), y)
    assert np.isnan(fit.report().odds_ratio["age"]) and fit.support_[:2].all()


@pytest.mark.parametrize("size", [2, 3])
def test_the_classifier_sends_a_matched_design_here(size):
    table, y = matched(size, 1)
    with pytest.raises(ValueError, match=r"CoxSBL\(strata="):
        SBLClassifier(covariates=["set"]).fit(table.astype({"set": "category"}), y)
