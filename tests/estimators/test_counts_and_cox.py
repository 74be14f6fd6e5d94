"""What `CountSBL` and `CoxSBL` share with the other estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from sbl_lib import CountSBL, CoxSBL, plot_inclusion, plot_summary
from sbl_lib.inputs.tables import checked_vector

N = 400
X = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 6)), columns=[*"abcdef"])
SOILS = np.array(["clay", "loam", "sand", "silt"])[np.arange(N) % 4]
TABLE, ETA = X.assign(soil=SOILS), (0.7 * X.a - 0.5 * X.b).to_numpy()
RATIO = {CountSBL: "rate_ratio", CoxSBL: "hazard_ratio"}
both = pytest.mark.parametrize("kind", RATIO)


def outcome(kind, eta, rate=3.0, seed=1):
    """Draw a Poisson process for a unit of time: its count, or its first event."""
    rng, rates = np.random.default_rng(seed), rate * np.exp(eta)
    if kind is CountSBL:
        return rng.poisson(rates)
    times = rng.exponential(size=len(rates)) / np.maximum(rates, 1e-9)
    return pd.DataFrame({"time": np.minimum(times, 1), "event": times < 1})


@both
def test_the_report_is_in_ratios_and_compares_levels_with_the_first(kind):
    table = TABLE.assign(arm=np.where(np.arange(N) < N / 2, "control", "drug"))
    eta = ETA + 1.2 * (SOILS == "sand") - 0.6 * (table.arm == "drug").to_numpy()
    fit = kind(covariates=["arm"]).fit(table, outcome(kind, eta))
    report, name = fit.report(), RATIO[kind]
    truth = {"a": 0.7, "b": -0.5, "soil[sand] vs clay": 1.2, "soil[silt] vs clay": 0}
    truth["arm[drug] vs control"] = -0.6
    logs = np.log(report.loc[list(truth), [name, "lower", "upper"]])
    assert np.all(abs(logs[name] - pd.Series(truth)) < 0.8 * (logs.upper - logs.lower))
    assert np.all(logs.upper - logs.lower < 0.7)
    ends = ["estimate", "lower", "upper"]
    assert_allclose(logs[:2], fit.summary().loc[["a", "b"], ends])
    assert_allclose(logs[-1:], fit.covariate_summary()[ends])
    assert report.probability["soil[silt] vs clay"] > 0.99
    assert repr(report).startswith(f"Effects on the {name.removesuffix('_ratio')}")


@both
@pytest.mark.parametrize("covariates", [None, ["soil"]])
def test_a_level_in_which_nothing_happens_has_a_finite_effect(kind, covariates):
    y = outcome(kind, np.where(SOILS == "sand", -np.inf, ETA))
    fit = kind(covariates=covariates).fit(TABLE, y)
    row = fit.report().loc["soil[sand] vs clay"]
    assert 1e-5 < row.lower < row[RATIO[kind]] < row.upper < 0.2
    assert_allclose(fit.coef_[:2], [0.7, -0.5], atol=0.2)


@pytest.mark.parametrize(("kind", "size"), [(CountSBL, 0.5), (CoxSBL, 0.7)])
def test_wide_tables_give_up_their_five_effects(kind, size):
    fits = []
    for seed in range(6):
        wide = np.random.default_rng([seed, 0, 1]).standard_normal((150, 500))
        y = outcome(kind, size * wide[:, :5].sum(axis=1), seed=seed)
        fits.append(kind(tol=0.05).fit(wide, y))
    selected = np.array([fit.support_ for fit in fits])
    assert (
        selected[:, :5].mean() > 0.87 and selected[:, :5].sum() > 0.87 * selected.sum()
    )
    assert np.mean([fit.coef_[:5] for fit in fits]) == pytest.approx(size, rel=0.15)


@both
def test_pure_noise_with_few_events_seldom_selects_anything(kind):
    selected = 0
    for seed in range(10):
        wide = np.random.default_rng([seed, 0, 1]).standard_normal((100, 100))
        y = outcome(kind, np.zeros(100), 0.06, seed)
        selected += kind(tol=0.05).fit(wide, y).support_.any()
    assert selected <= 2  # at a rate of 5%, more has a chance of 1%


@both
def test_prior_weights_choose_between_copies(kind):
    table = X.assign(copy=X.a)
    fit = kind(prior_weights={"copy": 9}, tol=0.005).fit(table, outcome(kind, ETA))
    first, second = fit.inclusion_probability_[[0, -1]]
    # One of them is surely in, so these are the odds of each one's being alone.
    assert (1 - first) / (1 - second) == pytest.approx(9, rel=0.4)
    assert fit.coef_[0] + fit.coef_[-1] == pytest.approx(0.7, abs=0.2)


@both
def test_near_copies_share_a_credible_set_and_the_plots_show_it(kind):
    fit = kind().fit(X.assign(c=X.a + 0.01 * X.c), outcome(kind, ETA))
    sets = fit.credible_sets()
    assert sorted(map(sorted, sets.groupby("set").feature.agg(list))) == [
        [*"ac"],
        ["b"],
    ]
    assert sets.coverage.min() >= 0.95

    ax = plot_inclusion(fit, sets=sets, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text()[0] for text in ax.texts] in (["a"], ["c"])
    report = fit.report()
    ax = plot_summary(report, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert ax.get_xscale() == "log" and RATIO[kind].split("_")[0] in ax.get_xlabel()
    assert_array_equal(ax.lines[0].get_xdata(), report[RATIO[kind]])


@both
def test_a_pickle_gives_the_same_answers(kind):
    table = TABLE.assign(ward=np.arange(N) % 7, years=1 + np.arange(N) % 3)
    own = (
        {"groups": "ward", "exposure": "years"}
        if kind is CountSBL
        else {"strata": "ward"}
    )
    fit = kind(covariates=["b"], **own).fit(table, outcome(kind, ETA + table.ward / 3))
    copy = pickle.loads(pickle.dumps(fit))
    method, argument = (
        ("predict_interval" if kind is CountSBL else "predict_survival"),
        0.1,
    )
    for name, *given in [("predict", table), (method, table, argument)]:
        assert_array_equal(getattr(copy, name)(*given), getattr(fit, name)(*given))
    assert copy.report().equals(fit.report())
    assert copy.credible_sets().equals(fit.credible_sets())


@pytest.mark.parametrize(("kind", "records"), [(CountSBL, 0), (CoxSBL, 0), (CoxSBL, 1)])
def test_in_a_pipeline_under_cross_validation(kind, records):
    y = outcome(kind, ETA)
    y = y[["event", "time"]].to_records(index=False) if records else y
    pipeline = make_pipeline(StandardScaler(), kind())
    scores = cross_val_score(pipeline, 100 * X + 7, y, cv=2, error_score="raise")
    assert np.all((scores > 0.65) & (scores < 0.9))  # R², or the concordance


# scikit-learn's checks make up responses of their own, which these two convert.
class Rounded(CountSBL):
    def _read_response(self, y, n):
        return super()._read_response(checked_vector(y, n).round(), n)


class Uncensored(CoxSBL):
    def fit(self, X, y):
        return super().fit(X, self.timed(y))

    def score(self, X, y):
        return super().score(X, self.timed(y))

    def timed(self, y):
        if y is None:
            return None
        times = checked_vector(y, len(np.asarray(y)))
        return pd.DataFrame({"time": np.abs(times), "event": 1})


@pytest.mark.parametrize("kind", [Rounded, Uncensored])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks(kind):
    # The checks are of the interface, so the chains need not run long.
    statuses = [result["status"] for result in check_estimator(kind(tol=0.2))]
    assert statuses.count("passed") > 35
