"""Wrong responses do no harm, and right ones are left alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.datasets import load_iris

from benchmarks.analysis_cases import Contaminated
from sbl_lib import SBL, AveragedSBL, ThresholdedSBL
from sbl_lib.exceptions import OutlierWarning
from sbl_lib.rows.outliers import (
    OUTLIERS,
    _outlier_precision,
    densities,
    gross_errors,
)
from sbl_lib.study import Draw

both = pytest.mark.parametrize("kind", [ThresholdedSBL, AveragedSBL])


def problem(n, p, sd=1.0):
    rng = np.random.default_rng(11)
    X, coef = rng.standard_normal((n, p)), np.zeros(p)
    coef[:3] = 3, -2, 2
    return X, 5 + X @ coef + sd * rng.standard_normal(n), coef


@pytest.mark.parametrize("z", [0.0, 1.0, 7.0, 300.0])
def test_the_outliers_density_and_weight_are_those_of_the_scale_mixture(z):
    def given(u, power):  # λ = least_inflation / u² has the stated law
        inflation = OUTLIERS.least_inflation / u**2
        return stats.norm.pdf(z, scale=inflation**0.5) / inflation**power

    mixed, weighted = (
        integrate.quad(given, 0, 1, (k,), points=[0.01, 0.1], epsabs=0)[0]
        for k in (0, 1)
    )
    assert_allclose(densities(np.array(z))[1], mixed * np.sqrt(2 * np.pi), rtol=1e-6)
    assert_allclose(_outlier_precision(np.array(z)), weighted / mixed, rtol=1e-6)


def test_gross_errors_of_many_sizes_do_not_hide_each_other():
    errors = np.append(stats.norm.ppf(np.arange(0.5, 95) / 95), [9, -14, 25, 50, 1e9])
    assert np.flatnonzero(gross_errors(errors, 0, 1)).tolist() == [95, 96, 97, 98, 99]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("noise", ["auto", "robust"])
@pytest.mark.parametrize("shape", [(60, 150), (60, 40), (600, 10)])
@pytest.mark.parametrize(("sd", "wild"), [(1.0, 1e3), (1.0, -1e15), (0.0, 1e3)])
def test_a_wild_value_is_named_and_does_no_harm(shape, sd, wild, noise):
    X, y, coef = problem(*shape, sd)
    y[9] = wild
    fit = AveragedSBL(noise=noise).fit(X, y)
    assert np.flatnonzero(fit.outlier_probability_ > 0.9).tolist() == [9]
    assert_allclose([*fit.coef_, fit.intercept_], [*coef, 5], atol=0.45 * sd + 1e-4)
    assert fit.predict(X, True)[1].max() < 1.5 * sd + 1e-3


@both
@pytest.mark.parametrize("noise_variance", ["auto", 1.0])
def test_by_default_mistyped_responses_are_set_aside_by_name(kind, noise_variance):
    X, y, _ = problem(100, 200)
    y[[9, 30, 31]] += [100, 300, -200]
    model = kind(noise_variance=noise_variance)
    with pytest.warns(OutlierWarning, match="rows 'r30', 'r31', 'r9'. They were set"):
        model.fit(pd.DataFrame(X).rename("r{}".format), y)
    clean = model.outlier_probability_ == 0
    without = kind(noise_variance=noise_variance).fit(X[clean], y[clean])
    assert model.support_[:3].all()
    assert_array_equal(model.support_, without.support_)
    assert_allclose(model.coef_, without.coef_, atol=0.02)


@both
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("law", [stats.norm, stats.expon, stats.lognorm(0.8)])
def test_clean_and_skewed_data_get_the_gaussian_fit(kind, law):
    X, y, _ = problem(300, 20, 0.0)
    y += law.rvs(300, random_state=1)
    fit, gaussian = kind().fit(X, y), kind(noise="gaussian").fit(X, y)
    assert_array_equal(fit.predict_interval(X), gaussian.predict_interval(X))
    assert not fit.outlier_probability_.any()


@both
@pytest.mark.filterwarnings("error")
def test_a_large_effect_in_a_tenth_of_the_rows_is_no_outlier(kind):
    X, y, _ = problem(100, 200)
    X[:, 7] = np.arange(100) % 10 == 0
    fit = kind().fit(X, y + 30 * X[:, 7])
    assert abs(fit.coef_[7] - 30) < 1.5 and not fit.outlier_probability_.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("replication", [110, 151])
def test_outliers_and_columns_that_hide_each_other_are_both_found(replication):
    data = Contaminated("10% shifted", replication).trial().data
    fit = ThresholdedSBL(noise="robust").fit(data.X, data.y)
    assert fit.support_[:8].all() and fit.outlier_probability_[:10].min() > 0.9


def test_a_response_in_whole_numbers_is_not_taken_for_exact():
    X, y = load_iris(return_X_y=True)
    assert not ThresholdedSBL().fit(X, y).outlier_probability_.any()


def test_among_many_zeros_only_the_mistake_is_set_aside():
    X, y, _ = problem(300, 10)
    y = np.maximum(y - np.quantile(y, 0.8), 0)
    y[4] = 1e4
    with pytest.warns(OutlierWarning, match="are rows 4[.]"):
        assert ThresholdedSBL().fit(X, y).support_[:3].all()


@both
def test_robust_intervals_allow_for_outliers_among_the_new_rows(kind):
    X, y, _ = problem(4600, 5, 0.0)
    y += np.random.default_rng(0).standard_t(1.5, 4600)
    fit = kind(noise="robust").fit(X[:600], y[:600])
    lower, upper = fit.predict_interval(X[600:])
    assert 0.92 < np.mean((lower < y[600:]) & (y[600:] < upper)) < 0.98


def test_threads_pickles_and_a_later_gaussian_fit():
    X, y, _ = problem(40, 60)
    one, two = (AveragedSBL(noise="robust", n_jobs=k).fit(X, y) for k in (1, 2))
    two = pickle.loads(pickle.dumps(two))
    assert_array_equal(one.predict(X, True), two.predict(X, True))
    assert_allclose(two.sample_posterior(4000, 0).mean(axis=0), one.coef_, atol=0.03)
    assert not hasattr(
        one.set_params(noise="gaussian").fit(X, y), "outlier_probability_"
    )
    with pytest.raises(ValueError, match="noise must be"):
        AveragedSBL(noise=1.0).fit(X, y)


@pytest.mark.parametrize("y", [np.full(30, 2.0), np.zeros(30)])
def test_a_constant_response(y):
    fit = AveragedSBL(noise="robust").fit(problem(30, 5)[0], y)
    assert_allclose([*fit.coef_, fit.intercept_], [0] * 5 + [y[0]], atol=1e-6)


@pytest.mark.parametrize(
    "model",
    [SBL(), ThresholdedSBL(threshold="bic"), AveragedSBL(noise="gaussian")],
    ids=str,
)
def test_a_gaussian_fit_names_the_rows_that_distort_it(model):
    X, y, _ = problem(60, 150)
    y[9] = 1000
    with pytest.warns(OutlierWarning, match="rows 'r9'.*distort"):
        model.fit(pd.DataFrame(X).rename("r{}".format), y)


def test_many_small_effects_draw_a_warning():
    data = Draw(0.9, 50, 3, 0).simulate()
    with pytest.warns(match="does not look sparse.*AveragedSBL"):
        ThresholdedSBL().fit(data.X, data.y)


@both
@pytest.mark.parametrize("count", [2, 12])
def test_a_code_for_gaps_is_set_aside(kind, count):
    X, y, coef = problem(120, 8)
    y[:count] = -999
    with pytest.warns(OutlierWarning, match=f"{count} of the 120"):
        assert_allclose(kind().fit(X, y).coef_, coef, atol=0.3)
