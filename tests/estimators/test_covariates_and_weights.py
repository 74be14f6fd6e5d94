import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from sklearn.model_selection import GridSearchCV, cross_val_score

from sbl_lib import SBL, AveragedSBL, ThresholdedSBL

every = pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL])
NAMED = ["age", "batch"]


def table(n=60, p=40):
    rng = np.random.default_rng(3)
    X = pd.DataFrame(rng.standard_normal((n, p))).add_prefix("g")
    X.insert(2, "age", rng.uniform(20, 80, n))
    X["batch"] = np.array(["a", "b", "c"])[np.arange(n) % 3]
    X["g5"] += 3.0 * (X.batch == "b")
    y = (
        3 * X.g0
        - 2 * X.g1
        + 0.1 * X.age
        + 4 * (X.batch == "b")
        + rng.standard_normal(n)
    )
    return X, y


def terms(X):
    return sm.add_constant(pd.get_dummies(X[NAMED], drop_first=True, dtype=float))


@every
def test_covariates_are_projected_out_with_their_degrees_of_freedom(kind):
    X, y = table()
    basis, genes = null_space(terms(X).T), ~X.columns.isin(NAMED)
    fit = kind(covariates=NAMED).fit(X, y)
    plain = kind(fit_intercept=False).fit(basis.T @ X.loc[:, genes].values, y @ basis)
    slack = 0.02 if kind is AveragedSBL else 1e-5
    assert_allclose(fit.coef_[genes], plain.coef_, atol=slack)
    assert_allclose(fit.noise_variance_, plain.noise_variance_, rtol=slack)
    assert fit.support_[~genes].all() and 3.5 < fit.coef_[-1] < 4.7  # batch's range
    assert not set(NAMED) & set(fit.summary().index)


@every
def test_a_strong_small_problem_is_weighted_least_squares(kind):
    X, y = table(200)
    X, weights = X[["g0", "g1", *NAMED]], np.geomspace(0.3, 3, 200)
    design = terms(X).join(X[["g0", "g1"]])
    wanted = sm.WLS(y, design, weights).fit()
    fit = kind(covariates=NAMED).fit(X, y, weights)
    found = pd.concat([fit.covariate_summary(), fit.summary().sort_index()])
    assert list(found.index) == ["age", "batch[b]", "batch[c]", "g0", "g1"]
    assert np.all(np.abs(found.estimate - wanted.params[1:].values) < 0.1 * found.sd)
    assert_allclose(found.sd, wanted.bse[1:], rtol=0.02)
    assert_allclose(found[["lower", "upper"]], wanted.conf_int()[1:], atol=0.02)
    # Far from the data, the covariates' uncertainty is most of the interval.
    new = wanted.get_prediction(design[:3].assign(age=2000.0), weights=1)
    assert_allclose(
        fit.predict(X[:3].assign(age=2000.0), True)[1], new.se_obs, rtol=0.02
    )
    draws = fit.sample_posterior(4000, 0)
    assert_allclose(draws[:, 2].std(), found.sd["age"], rtol=0.05)
    assert np.isnan(draws[:, 3]).all()


@every
def test_a_zero_weight_drops_a_row_and_the_weights_have_no_scale(kind):
    X, y = table()
    weights = np.linspace(1, 2, 60) * (np.arange(60) >= 5)
    fit = kind(covariates=NAMED).fit(X, y.mask(weights == 0, 1e6), weights)
    fewer = kind(covariates=NAMED).fit(X[5:], y[5:], weights[5:])
    scaled = kind(covariates=NAMED).fit(X, y, 1024 * weights)
    assert_array_equal(fit.predict(X, True), fewer.predict(X, True))
    assert_allclose(fit.coef_, scaled.coef_, atol=1e-6)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [(-np.ones(60), "negative"), (np.zeros(60), "zero"), (np.full(60, np.nan), "NaN")],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(ValueError, match=cause):
        SBL(covariates=NAMED).fit(*table(), weights)


@every
def test_in_cross_validation_a_search_and_a_pickle(kind):
    X, y = table()
    assert cross_val_score(kind(covariates=NAMED), X, y, cv=2).min() > 0.8
    grid = {"covariates": [["batch"], NAMED]}
    best = GridSearchCV(kind(), grid, cv=2).fit(X, y).best_estimator_
    copy = pickle.loads(pickle.dumps(best))
    assert copy.covariate_summary().equals(best.covariate_summary())
    assert_allclose(copy.predict(X[4:5], True), np.array(best.predict(X, True))[:, 4:5])


@every
def test_dependent_covariates_and_an_explained_column_change_nothing(kind):
    X, y = table()
    more = X.assign(
        months=12 * X.age, one=1.0, explained=X.age - 3.0 * (X.batch == "c")
    )
    fit = kind(covariates=[*NAMED, "months", "one"]).fit(more, y)
    plain = kind(covariates=NAMED).fit(X, y)
    assert_allclose(fit.predict(more, True), plain.predict(X, True), atol=1e-6)
    assert fit.coef_[-1] == 0 and fit.covariate_summary().sd[-2:].isna().all()


def test_bad_covariates_are_refused_by_name():
    X, y = table()
    with pytest.raises(ValueError, match="'sex' is not a column"):
        SBL(covariates=["sex"]).fit(X, y)
    with pytest.raises(ValueError, match="terms.*60 rows"):
        SBL(covariates=[*NAMED, "id"]).fit(X.assign(id=X.index.astype(str)), y)
    with pytest.raises(ValueError, match="'batch'.*level 'z'"):
        SBL(covariates=NAMED).fit(X, y).predict(X.assign(batch="z"))


def test_without_covariates_their_summary_is_empty():
    X, y = table()
    summary = AveragedSBL().fit(X.drop(columns="batch"), y).covariate_summary()
    assert summary.empty and list(summary) == ["estimate", "sd", "lower", "upper"]


@pytest.mark.filterwarnings("error")
def test_covariates_weights_robust_noise_and_credible_sets_combine():
    X, y = table(80, 100)
    X["g0 again"], y[7], weights = -X.g0, 500.0, np.linspace(0, 2, 80)
    fit = AveragedSBL(covariates=NAMED, noise="robust").fit(X, y, weights)
    sets = {frozenset(rows.feature) for _, rows in fit.credible_sets().groupby("set")}
    assert sets == {frozenset(["g0", "g0 again"]), frozenset(["g1"])}
    assert np.flatnonzero(fit.outlier_probability_ > 0.9).tolist() == [7]
    effects = fit.covariate_summary(0.999)
    assert (effects.lower < [0.1, 4, 0]).all() and (effects.upper > [0.1, 4, 0]).all()
    assert np.isnan(fit.outlier_probability_[0])
    # g5 predicts the batch, so least squares must adjust for it too.
    used = ~np.isin(np.arange(80), [0, 7])
    design = terms(X).join(X[["g0", "g1", "g5"]])
    oracle = sm.WLS(y[used], design[used], weights[used]).fit()
    widening = effects.sd.to_numpy() / oracle.bse.iloc[1:4]
    assert widening.between(0.9, 1.5).all()  # it also adjusts for a few suspects
