"""Intervals hold their level, and tables do not mislead."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.feature_selection import SelectFromModel

from sbl_lib import SBL, AveragedSBL, MultiTaskSBL, SBLClassifier, ThresholdedSBL
from sbl_lib.exceptions import NotSparseWarning
from sbl_lib.study import Draw

both = pytest.mark.parametrize("kind", [ThresholdedSBL, AveragedSBL])


def confounded(n, p, count, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    total = X[:, :count].sum(axis=1)
    treatment = total + rng.standard_normal(n)
    return np.c_[treatment, X], 0.5 * treatment + 0.2 * total, rng


@pytest.mark.parametrize(
    ("kind", "n", "p"),
    [(ThresholdedSBL, 200, 100), (ThresholdedSBL, 100, 150), (AveragedSBL, 200, 10)],
)
def test_a_treatment_is_not_credited_with_its_confounders_effects(kind, n, p):
    scores = []
    for seed in range(12):
        X, mean, rng = confounded(n, p, 5, seed)
        fit = kind(covariates=[0]).fit(X, mean + rng.standard_normal(n))
        effect = fit.covariate_summary().iloc[0]
        scores.append((effect.estimate - 0.5) / effect.sd)
    # Without the adjustment, these are about 5.
    assert abs(np.mean(scores)) < 1 and 0.5 < np.std(scores) < 1.6


def test_with_few_columns_the_adjusted_effect_is_that_of_the_full_regression():
    X, mean, rng = confounded(2000, 8, 5, 0)
    y, labels = mean + 5 * rng.standard_normal(2000), rng.random(2000) < expit(mean / 4)
    for kind, response, full in [
        (AveragedSBL, y, sm.OLS),
        (SBLClassifier, labels, sm.Logit),
    ]:
        wanted = full(response, np.c_[X, np.ones(2000)]).fit()
        fit = pickle.loads(pickle.dumps(kind(covariates=[0]).fit(X, response)))
        effect = fit.covariate_summary().iloc[0]
        assert abs(effect.estimate - wanted.params[0]) < 0.15 * wanted.bse[0]
        assert_allclose(effect.sd, wanted.bse[0], rtol=0.08)


@pytest.mark.parametrize(
    "weights", [1, np.linspace(0.5, 2, 150)], ids=["even", "uneven"]
)
def test_with_dozens_of_small_confounders_in_a_wide_table_it_is_not_estimable(weights):
    X, mean, rng = confounded(150, 300, 150, 0)
    y = mean + rng.standard_normal(150) / np.sqrt(weights)
    fit = ThresholdedSBL(covariates=[0]).fit(X, y, weights)
    with pytest.warns(NotSparseWarning, match="not estimable: 0"):
        assert fit.covariate_summary().isna().all(axis=None)


@pytest.mark.parametrize("rows", ["weights", "time", "classes"])
def test_whitening_does_not_make_an_unrelated_covariate_look_confounded(rows):
    rng = np.random.default_rng(0)
    X, noise = rng.standard_normal((100, 400)), rng.standard_normal(100)
    mean = X[:, :3] @ [1, 3, 3]
    if rows == "weights":
        weights = rng.lognormal(size=100)
        fit = ThresholdedSBL(covariates=[0]).fit(
            X, mean + noise / weights**0.5, weights
        )
    elif rows == "time":
        X[:, -1] = np.arange(100)
        fit = ThresholdedSBL(covariates=[0], time=-1).fit(X, mean + noise.cumsum())
    else:
        fit = SBLClassifier(covariates=[0]).fit(X, rng.random(100) < expit(mean))
    effect = fit.covariate_summary(0.999).iloc[0]
    assert effect.lower < 1 < effect.upper


@pytest.mark.filterwarnings("ignore")
def test_the_selectors_predictions_allow_for_a_wrong_list():
    data = Draw(0.9, 50, 5, 1000).simulate()
    fit = pickle.loads(pickle.dumps(ThresholdedSBL().fit(data.X, data.y)))
    lower, upper = fit.predict_interval(data.X_new, 0.9)
    assert np.mean((lower < data.y_new) & (data.y_new < upper)) > 0.8


def test_the_selectors_table_shows_that_a_near_copy_would_do():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 30))
    X[:, 1] = X[:, 0] + 1e-3 * X[:, 1]
    y = 2 * X[:, 0] + 2 * X[:, 2] + rng.standard_normal(100)
    (_, copy), (_, clear) = ThresholdedSBL().fit(X, y).summary().iterrows()
    assert 0.35 < copy.inclusion_probability < 0.7 and copy.lower < 0
    assert clear.inclusion_probability > 0.99 and clear.sd < 0.15


def test_a_clear_lists_probabilities_are_the_averages():
    X = np.random.default_rng(0).standard_normal((100, 401))
    X, y = X[:, 1:], X[:, :4] @ [1, 3, 2, 2]
    quick, full = (kind().fit(X, y) for kind in (ThresholdedSBL, AveragedSBL))
    assert_allclose(quick.inclusion_probability_, full.inclusion_probability_, atol=0.1)


def test_the_averages_intervals_hold_small_effects():
    held = []
    for rng in map(np.random.default_rng, range(8)):
        X, coef = rng.standard_normal((200, 20)), rng.normal(0, 200**-0.5, 20)
        fit = AveragedSBL().fit(X, X @ coef + rng.standard_normal(200))
        low, high = np.quantile(fit.sample_posterior(2000, 0), [0.025, 0.975], axis=0)
        held.append((low <= coef) & (coef <= high))
    assert np.mean(held) > 0.75  # with no faint background, it is under a half


@both
def test_a_small_tables_prediction_interval_is_students(kind):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((15, 1))
    y = 30 * X[:, 0] + rng.standard_normal(15)
    wanted = sm.OLS(y, sm.add_constant(X)).fit().get_prediction().conf_int(obs=True)
    assert_allclose(
        np.transpose(kind().fit(X, y).predict_interval(X)), wanted, atol=0.3
    )


@pytest.mark.parametrize("kind", [ThresholdedSBL, AveragedSBL, SBLClassifier])
def test_a_remote_value_counts_only_in_a_selected_column(kind):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 8)) * [1, 1e-6, *[1] * 6]
    y = 3 * X[:, 0] + rng.standard_normal(200)
    fit = kind().fit(X, y > 0 if kind is SBLClassifier else y)
    new = np.zeros((3, 8))
    new[:, :2] = [[0.3, 0], [0.3, 5], [50, 0]]
    usual, remote, far = getattr(fit, "decision_function", fit.predict)(new)
    assert abs(remote - usual) < 1 and far > (5 if kind is SBLClassifier else 140)


def clinic():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((400, 3)), columns=["weight", "age", "noise"])
    X["soil"] = pd.Categorical(np.resize(["sand", "clay", "loam"], 400))
    X["sex"], X["arm"] = rng.choice(["f", "m"], 400), rng.choice(["a", "b"], 400)
    mean = X.weight + 2 * (X.soil == "loam") - 2 * (X.sex == "m") + (X.arm == "b")
    return X, mean + rng.standard_normal(400)


@pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL])
def test_a_report_compares_levels_with_the_first(kind):
    X, y = clinic()
    report = kind(covariates=["arm"]).fit(X, y).report()
    wanted = sm.OLS(y, sm.add_constant(pd.get_dummies(X, drop_first=True) * 1.0)).fit()
    for ours, theirs in {
        "weight": "weight",
        "soil[loam] vs clay": "soil_loam",
        "sex[m] vs f": "sex_m",
        "arm[b] vs a": "arm_b",
    }.items():
        found = report.loc[ours, ["lower", "upper"]]
        assert_allclose(found, wanted.conf_int().loc[theirs], atol=0.08)
    assert report.columns[0] == ("estimate" if kind is SBL else "probability")


def test_a_classifiers_tables_name_the_class_and_fit_a_terminal():
    X, y = clinic()
    fit = SBLClassifier(covariates=["arm"]).fit(X, np.where(y > 0, "case", "control"))
    report, summary = fit.report(), fit.summary()
    assert_allclose(report.odds_ratio["weight"], np.exp(summary.estimate["weight"]))
    assert report.odds_ratio["weight"] < 0.5
    for table in (report, summary, fit.covariate_summary()):
        assert "odds of 'control'" in str(table)
    lines = str(report).splitlines()
    assert len(lines) == len(report) + 3 and max(map(len, lines)) <= 80
    assert "probability" in report._repr_html_()
    assert summary.columns[0] == "inclusion_probability"
    assert summary.column_sd["sex[m]"] == 1  # so that plot_summary draws it whole


@pytest.mark.parametrize("kind", [ThresholdedSBL, AveragedSBL, MultiTaskSBL])
@pytest.mark.parametrize(
    "rule", [{}, {"threshold": "median"}, {"max_features": 2, "threshold": -np.inf}]
)
def test_select_from_model_ranks_a_factor_by_its_effect(kind, rule):
    X, y = clinic()
    X = X[["weight", "age", "noise", "soil"]]
    y = np.c_[y + X.weight, X.weight + 2 * (X.soil == "sand") + y[::-1].to_numpy() / 2]
    selector = SelectFromModel(kind(), **rule)
    selector.fit(X, y if kind is MultiTaskSBL else y[:, 0])
    assert selector.get_feature_names_out().tolist() == ["weight", "soil"]
    assert type(selector.estimator_.coef_) is np.ndarray


def test_a_report_prints_the_digits_that_show_an_interval():
    X, y = clinic()
    report = SBLClassifier().fit(1e4 * X[["weight"]], y > 0).report()
    printed = [float(word) for word in str(report).split()[-6:]]
    assert_allclose(np.log(printed), np.log(report.iloc[0, 1:]), rtol=0.05)
