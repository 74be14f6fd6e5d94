import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import check_estimator
from slow_logistic import laplace

from sbl_lib import SBLClassifier


def problem(n=120, p=12, effects=(2.0, -2.0), seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, rng.random(n) < expit(X[:, : len(effects)] @ effects)


def quick(**options):
    return SBLClassifier(max_iter=64, tol=0.3, **options)


X, Y = problem()


@pytest.fixture(scope="module")
def fitted():
    return quick().fit(X, Y)


@pytest.mark.filterwarnings("ignore:One class", "ignore:Skipping check")
def test_scikit_learns_checks():
    broken = {}
    if sklearn.__version__.startswith("1.6."):
        reason = "It crashes on its own data if an estimator takes categories."
        broken["check_positive_only_tag_during_fit"] = reason
    results = check_estimator(quick(), expected_failed_checks=broken)
    assert [result["status"] for result in results].count("passed") > 45


def test_one_against_the_rest():
    flowers, species = load_iris(return_X_y=True)
    model = OneVsRestClassifier(quick()).fit(flowers, species)
    assert model.score(flowers, species) > 0.93
    assert_allclose(model.predict_proba(flowers).sum(axis=1), 1)


def test_it_finds_the_support_and_lists_it(fitted):
    assert_array_equal(np.flatnonzero(fitted.support_), [0, 1])
    top = fitted.summary(0.99).loc[[0, 1]]
    assert (top.lower < [2, -2]).all() and (top.upper > [2, -2]).all()
    assert (top.monte_carlo_error < 0.03).all() and fitted.dense_weight_ < 0.5
    assert_allclose(fitted.predict_proba(X)[:, 1], expit(fitted.decision_function(X)))


@pytest.mark.parametrize("labels", [("no", "yes"), (-1, 1), (1, 2), (0.0, 1.0)])
@pytest.mark.parametrize("kind", [None, "category"])
def test_any_two_labels_give_the_same_fit(fitted, labels, kind):
    model = quick().fit(X, pd.Series(np.where(Y, labels[1], labels[0]), dtype=kind))
    assert model.classes_.tolist() == list(labels)
    assert_array_equal(model.coef_, fitted.coef_)
    assert_array_equal(model.predict(X) == labels[1], fitted.predict(X))


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (["a"] * 120, "one class .120 of 'a'"),
        (np.arange(120) % 3, "40 of 0, 40 of 1, 40 of 2.*OneVsRestClassifier"),
        (X[:, 0], "continuous.*AveragedSBL"),
        (np.where(Y, 1, np.nan), "missing"),
        (np.where(Y, 1, np.inf), "infinite"),
        (pd.Series(np.where(Y, "a", None)), "missing"),
        (np.ma.array(Y, mask=np.arange(120) == 7), "missing"),
        (pd.Series(["a", 1] * 60), "one type"),
        (pd.to_datetime(Y.astype(int), unit="D"), "dates"),
        (Y[1:], "inconsistent lengths"),
    ],
)
def test_bad_labels_are_refused_with_the_cause(y, cause):
    with pytest.raises(ValueError, match=cause):
        quick().fit(X, y)


@pytest.mark.parametrize("cases", [1, 3])
def test_a_class_of_few_rows_warns_and_still_fits(cases):
    with pytest.warns(UserWarning, match=f"few rows.* {cases} of True"):
        model = quick().fit(X, np.arange(120) < cases)
    assert 0.2 < model.predict_proba(X)[:, 1].sum() / cases < 3


@pytest.mark.parametrize("covariates", [None, [0]])
@pytest.mark.filterwarnings("error")
def test_separation_gives_finite_answers(covariates):
    model = quick(covariates=covariates).fit(X, X[:, 0] > 0)
    assert 3 < model.coef_[0] < 50 and model.support_.tolist() == [True] + [False] * 11
    chances = model.predict_proba(np.vstack([X, 1e6 * X]))
    assert chances.min() > 0 and chances.max() < 1
    assert model.score(X, X[:, 0] > 0) > 0.97


def test_with_many_rows_it_is_maximum_likelihood_in_the_users_units():
    rng = np.random.default_rng(0)
    age, site = rng.normal(60, 10, 1500), rng.choice(["A", "B", "C"], 1500)
    dose = 0.01 * age + rng.normal(5, 0.2, 1500)
    design = np.column_stack([np.ones(1500), dose, age, site == "B", site == "C"])
    y = rng.random(1500) < expit(design @ [-20, 4, -0.05, 1, -0.5])
    table = pd.DataFrame(
        {"dose": dose, "age": age, "site": site, "null": rng.random(1500)}
    )
    model = SBLClassifier(covariates=["age", "site"], max_iter=200).fit(table, y)
    mode, covariance = laplace(design, y, np.full(5, 1e12))
    sd = np.sqrt(covariance.diagonal())
    found = pd.concat([model.summary()[:1], model.covariate_summary()])
    assert found.index.tolist() == ["dose", "age", "site[B]", "site[C]"]
    assert (abs(np.append(model.intercept_, found.estimate) - mode) < 0.4 * sd).all()
    assert_allclose(found.sd, sd[1:], rtol=0.2)
    draws = model.sample_posterior(2000, 0)
    assert_allclose(draws[:, :2].mean(axis=0), model.coef_[:2], rtol=0.02)
    assert_allclose(draws[:, :2].std(axis=0), sd[1:3], rtol=0.2)
    assert np.isnan(draws[:, 2]).all()
    assert_allclose(model.coef_[2], np.ptp([0, *found.estimate[2:]]), atol=0.05)
    assert_allclose(model.predict_proba(table)[:, 1], expit(design @ mode), atol=0.04)
    assert model.predict(table[:1]).shape == (1,)
    with pytest.raises(ValueError, match="'site'.*'D'"):
        model.predict(table[:1].assign(site="D"))


def test_redundant_covariates_and_columns_change_little(fitted):
    padded = np.column_stack([X, 2 * X[:, 5], np.ones(120), X[:, 5] + 1])
    model = quick(covariates=[5, 12, 13]).fit(padded, Y)
    assert_array_equal(model.coef_[12:], 0)
    assert model.covariate_summary().sd.isna().tolist() == [False, True, True]
    assert_allclose(model.coef_[:2], fitted.coef_[:2], rtol=0.2)


@pytest.mark.filterwarnings("error")
def test_no_candidate_columns():
    model = quick().fit(np.ones((120, 2)), np.arange(120) < 30)
    assert model.summary().empty and model.sample_posterior(3).shape == (3, 2)
    assert_allclose(model.predict_proba([[1, 1]]), [[0.75, 0.25]], atol=0.03)
    nothing = quick(fit_intercept=False).fit(np.zeros((120, 2)), Y)
    assert_allclose(nothing.predict_proba([[1, 1]]), 0.5)


def test_no_intercept():
    model = quick(fit_intercept=False).fit(X, Y)
    assert model.intercept_ == 0 and model.support_[:2].all()
    assert_allclose(model.decision_function(-X), -model.decision_function(X))


def test_many_small_effects_are_left_to_the_dense_model():
    rng = np.random.default_rng(0)
    y = np.arange(1000) % 2
    genes = rng.standard_normal((1000, 400)) + 0.3 * y[:, None]
    model = quick().fit(genes[:80], y[:80])
    assert model.dense_weight_ > 0.8 and model.sharpness_ > 1.2
    assert log_loss(y[80:], model.predict_proba(genes[80:])) < 0.15


def test_columns_that_only_matter_together_still_predict():
    year = np.linspace(1941, 2020, 200)
    powers, u = year[:, None] ** [1, 2, 3], (year - 1980) / 20
    y = np.random.default_rng(0).random(200) < expit(2 * (u**3 - 2.5 * u))
    plain = u[:, None] ** [1, 2, 3]
    best = log_loss(y, LogisticRegression(C=1e6).fit(plain, y).predict_proba(plain))
    assert log_loss(y, quick().fit(powers, y).predict_proba(powers)) < best + 0.03


def test_copied_rows_count_once_but_repeats_of_a_design_all_count():
    wide, y = problem(30, 60)
    with pytest.warns(UserWarning, match="exact copies"):
        model = quick().fit(np.vstack([wide, wide]), np.tile(y, 2))
    assert_allclose(model.predict_proba(wide), quick().fit(wide, y).predict_proba(wide))
    groups = np.eye(6)[np.arange(300) % 6]
    y = np.random.default_rng(0).random(300) < 0.1 + 0.6 * groups[:, 0]
    assert np.flatnonzero(quick().fit(groups, y).support_).tolist() == [0]


def test_rows_that_may_be_mismatched_warn():
    index = np.arange(120) + 5
    with pytest.warns(UserWarning, match="indexes of X and y differ"):
        quick().fit(pd.DataFrame(X, index), pd.Series(Y, index + 1))


def test_threads_and_the_progress_bar_change_nothing(fitted, capsys):
    model = quick(n_jobs=2, verbose=True).fit(X, Y)
    assert "Done" in capsys.readouterr().out
    assert_array_equal(model.predict_proba(X), fitted.predict_proba(X))
    assert not np.array_equal(quick(random_state=1).fit(X, Y).coef_, fitted.coef_)


@pytest.mark.parametrize("options", [{"max_iter": 1}, {"max_iter": 70, "tol": 1e-6}])
def test_chains_that_stop_short_warn(options):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = SBLClassifier(**options).fit(X, Y)
    assert not model.converged_ and model.n_iter_ == options["max_iter"]
    assert np.isfinite(model.decision_function(X)).all()


@pytest.mark.parametrize("name", ["n_jobs", "verbose", "tol", "random_state"])
def test_bad_options_are_named(name):
    with pytest.raises(ValueError, match=name):
        SBLClassifier(**{name: "many"}).fit(X, Y)


def test_a_pickle_names_no_class_of_ours_but_the_estimator(fitted):
    stored = pickle.dumps(fitted)
    words = {word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)}
    assert {w for w in words if w.startswith("sbl_lib")} == {SBLClassifier.__module__}
    copy = pickle.loads(stored)
    assert_array_equal(copy.predict_proba(X), fitted.predict_proba(X))
    assert copy.summary().equals(fitted.summary())
