"""Several responses, real or complex."""

import pickle
import re
import warnings

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

from benchmarks.signal_cases import ANGLES, Sources, directions, steering
from sbl_lib import SBL, AveragedSBL, MultiTaskSBL, SBLClassifier, ThresholdedSBL
from sbl_lib.exceptions import NotSparseWarning
from sbl_lib.inputs.columns import Columns
from sbl_lib.multitask import recipe
from sbl_lib.variances import newton

pytestmark = pytest.mark.filterwarnings("error")
TRUE = np.arange(60) < 4


def problem(m=5, n=30, kinds="rr", seed=0, noise=1.0):
    rng = np.random.default_rng(seed)

    def draw(kind, *shape):
        return rng.normal(size=shape) + (
            1j * rng.normal(size=shape) if kind == "c" else 0
        )

    X = draw(kinds[0], n, 60)
    return X, 3 * X[:, :4] @ draw(kinds[1], 4, m) + noise * draw(kinds[1], n, m)


def test_scikit_learns_checks():
    expected = {"check_complex_data": "Complex data are what it is for."}
    with warnings.catch_warnings(action="ignore"):
        results = check_estimator(MultiTaskSBL(), expected_failed_checks=expected)
    assert [result["status"] for result in results].count("passed") > 40


@pytest.mark.parametrize("shape", [(50, 80), (200, 10)])
def test_one_real_response_gives_the_other_estimators_fits(shape):
    data = literal.problem(*shape)
    for ours, theirs in [(0, SBL()), ("auto", ThresholdedSBL())]:
        fit = MultiTaskSBL(threshold=ours).fit(data.X, data.y)
        assert_array_equal(fit.support_, theirs.fit(data.X, data.y).support_)
        assert_allclose(fit.predict(data.X), theirs.predict(data.X), atol=1e-3)
        assert_allclose(fit.gamma_, theirs.gamma_, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("kinds", ["rr", "cc", "rc"])
@pytest.mark.parametrize(("m", "n"), [(2, 30), (50, 30), (3, 100)])
def test_the_classical_fit_obeys_proposition_1(m, n, kinds):
    X, Y = problem(m, n, kinds)
    fit = MultiTaskSBL(threshold=0, noise_variance=1.5, fit_intercept=False).fit(X, Y)
    solved = np.linalg.solve(1.5 * np.eye(n) + X * fit.gamma_ @ X.conj().T, X)
    scores = solved.conj().T @ Y
    ratio = np.mean(abs(scores) ** 2, axis=1) / np.sum(X.conj() * solved, axis=0).real
    assert fit.converged_ and ratio.max() < 1.001 and ratio[fit.support_].min() > 0.999
    assert_allclose(fit.coef_.T, fit.gamma_[:, None] * scores, atol=1e-8)


@pytest.mark.parametrize("kinds", ["rr", "cc", "rc"])
@pytest.mark.parametrize("noise", [1, 0])
def test_it_finds_the_support_and_the_noise(kinds, noise):
    X, Y = problem(20, kinds=kinds, noise=noise)
    fit = MultiTaskSBL().fit(X, Y + 7)
    assert_array_equal(fit.support_, TRUE)
    assert_allclose(fit.noise_variance_, noise * (1 + ("c" in kinds)), 0.2, 1e-6)
    assert_allclose(fit.intercept_, 7, atol=1.2 * noise + 1e-6)
    assert fit.coef_.shape == (20, 60) and 0.85 < fit.score(X, Y + 7) <= 1
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict(X))


@pytest.mark.parametrize(("m", "kinds"), [(1, "rr"), (5, "rr"), (1, "cc")])
def test_the_scale_and_phase_of_a_column_change_nothing(m, kinds):
    X, Y = problem(m, kinds=kinds)
    factors = np.geomspace(1e-3, 1e3, 60) * np.exp(1j * np.arange(60))
    before, after = (MultiTaskSBL().fit(own, Y) for own in (X, X * factors))
    assert_allclose(after.coef_ * factors, before.coef_, atol=1e-3)


def test_a_real_response_takes_both_frequencies_of_a_wave():
    t, rng = np.arange(40), np.random.default_rng(0)
    X = np.exp(2j * np.pi * np.outer(t, np.arange(-19, 20)) / 40)
    y = 3 * np.cos(2 * np.pi * 5 * t / 40) + rng.normal(size=40)
    assert np.flatnonzero(MultiTaskSBL().fit(X, y).support_).tolist() == [14, 24]


def test_constant_and_copied_responses_add_no_evidence():
    X, Y = problem(3)
    fit = MultiTaskSBL().fit(X, np.column_stack([Y, np.full(30, 2.0), *[Y] * 5]))
    assert_array_equal(fit.support_, TRUE)
    assert 0.6 < fit.noise_variance_ < 1.5 and not fit.coef_[3].any()


@pytest.mark.parametrize("kinds", ["rr", "cc", "rc"])
@pytest.mark.parametrize("units", [[1, 1, 1e-3], [1e9, -1, 1e-9]])
def test_the_units_of_a_response_change_nothing(units, kinds):
    X, Y = problem(3, 100, kinds)
    before, after = (MultiTaskSBL().fit(X, own) for own in (Y, Y * units))
    assert_array_equal(after.support_, TRUE)
    assert_allclose(after.coef_.T / units, before.coef_.T, atol=1e-5)


def low_passed(rng, n, m):
    noise = lfilter(*butter(4, 0.13), rng.normal(size=(n, m + 100)))[:, 100:]
    return noise / noise.std()


def autoregressive(rng, n, m):
    return lfilter([0.6], [1, -0.8], rng.normal(size=(n, m + 100)))[:, 100:]


def common(rng, n, m):
    return 0.95 * rng.normal(size=(n, 1)) + 0.3 * rng.normal(size=(n, m))


@pytest.mark.parametrize(
    ("noise", "m", "size"),
    [(low_passed, 60, 1), (autoregressive, 200, 1), (common, 20, 1), (common, 20, 0.2)],
)
def test_correlated_noise_adds_no_columns_and_hides_none(noise, m, size):
    rng, exact = np.random.default_rng(0), 0
    for _ in range(5):
        X, coef = rng.normal(size=(60, 300)), rng.normal(0, size, (3, m))
        fit = MultiTaskSBL().fit(X, X[:, :3] @ coef + noise(rng, 60, m))
        assert fit.support_[:3].all() and fit.support_.sum() <= 4
        assert 0.5 < fit.noise_variance_ < 1.5
        exact += fit.support_.sum() == 3
    assert exact >= 4


def test_the_variances_are_in_the_units_of_the_responses():
    rng = np.random.default_rng(0)
    X, coef = rng.normal(size=(60, 100)), rng.normal(0, 30, (3, 60))
    fit = MultiTaskSBL().fit(X, X[:, :3] @ coef + 10 * low_passed(rng, 60, 60))
    assert_allclose(fit.gamma_[:3], np.mean(coef**2, axis=1), rtol=0.1)
    assert_allclose(fit.noise_variance_, 100, rtol=0.1)


@pytest.mark.parametrize(
    ("rank", "p", "m"), [(24, 300, 40), (24, 60, 5), (24, 20, 40), (101, 300, 40)]
)
@pytest.mark.parametrize("intercept", [False, True])
def test_projected_rows_count_as_their_rank(rank, p, m, intercept):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rank, p))
    Y = X[:, :3] @ rng.normal(0, 3, (3, m)) + rng.normal(size=(rank, m))
    # At rank 101 this is an average reference.
    axes = rng.normal(size=(102, rank))
    axes = np.linalg.qr(axes - axes.mean(axis=0))[0]
    fit = MultiTaskSBL(fit_intercept=intercept).fit(axes @ X, axes @ Y)
    short = MultiTaskSBL(fit_intercept=False).fit(X, Y)
    assert np.flatnonzero(fit.support_).tolist() == [0, 1, 2]
    assert_allclose(fit.coef_, short.coef_, atol=1e-3)
    assert_allclose(fit.noise_variance_, short.noise_variance_, rtol=1e-3)


def test_an_exact_fit_by_every_column_is_not_taken_for_a_projection():
    rng = np.random.default_rng(0)
    X, coef = rng.normal(size=(50, 4)), rng.normal(size=(4, 10))
    assert_allclose(MultiTaskSBL().fit(X, X @ coef).coef_.T, coef, atol=1e-6)


@pytest.mark.parametrize("noise", ["auto", 0.01])
@pytest.mark.parametrize("step", [5, 1])
def test_six_microphones_locate_five_sources(step, noise):
    rng, grid = np.random.default_rng(0), np.arange(0, 360, step)
    bearings = np.radians(grid - 60 * np.arange(6)[:, None])
    X, angles = np.exp(1j * np.pi * np.cos(bearings)), np.array([20, 85, 160, 215, 300])
    waves, errors = (rng.normal(size=(k, 200, 2)) @ [1, 1j] / 2**0.5 for k in (5, 6))
    fit = MultiTaskSBL(noise_variance=noise, fit_intercept=False)
    fit.fit(X, X[:, angles // step] @ waves + 0.1 * errors)
    assert_allclose(grid[fit.support_], angles, atol=1)


def test_more_sources_than_sensors_draw_a_warning():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(6, 100))
    Y = X[:, :12] @ rng.normal(size=(12, 200)) + 0.1 * rng.normal(size=(6, 200))
    with pytest.warns(NotSparseWarning, match="too many"):
        assert not MultiTaskSBL().fit(X, Y).support_.any()


@pytest.mark.parametrize("angles", [[-20.2, 10.3], [-3.25, 2.1]])
def test_a_loud_source_between_grid_points_has_one_direction(angles):
    rng = np.random.default_rng(0)
    waves = 10**1.5 * np.exp(2j * np.pi * rng.random((2, 30)))
    noise = rng.normal(size=(64, 30, 2)) @ [1, 1j] / 2**0.5
    Y = steering(angles, 64) @ waves + noise
    fit = MultiTaskSBL(fit_intercept=False).fit(steering(ANGLES, 64), Y)
    assert_allclose(directions(fit.gamma_), angles, atol=0.2)


def test_a_large_factor_is_refused_before_its_columns_are_made(monkeypatch):
    table = pd.DataFrame({"site": pd.Categorical(np.arange(20_000) % 6000)})
    monkeypatch.delattr(Columns, "read")
    with pytest.raises(ValueError, match="smaller side"):
        MultiTaskSBL().fit(table, np.ones((20_000, 2)))


@pytest.mark.parametrize(("size", "ranked"), [(3, False), (60, True)])
def test_a_large_problem_is_ranked_only_if_a_climb_leaves_signal(
    size, ranked, monkeypatch
):
    calls = []
    monkeypatch.setattr(recipe, "eliminations", lambda own: calls.append(own) or [])
    monkeypatch.setattr(recipe, "AFFORDABLE", 0)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 400))
    Y = X[:, :size] @ rng.normal(0, 3, (size, 3)) + rng.normal(size=(100, 3))
    fit = MultiTaskSBL().fit(X, Y)
    assert bool(calls) == ranked
    assert ranked or np.flatnonzero(fit.support_).tolist() == [0, 1, 2]


def test_its_warning_names_no_option_that_it_lacks(monkeypatch):
    monkeypatch.setitem(newton.solve_newton.__kwdefaults__, "max_iter", 1)
    with pytest.warns(ConvergenceWarning, match="did not converge") as caught:
        MultiTaskSBL(threshold=0).fit(*problem())
    assert not re.search("max_iter|tol", str(caught[0].message))


@pytest.mark.parametrize(("n", "p", "m"), [(20, 100, 2), (8, 3, 4), (10, 40, 50)])
def test_pure_noise_is_left_alone(n, p, m):
    rng = np.random.default_rng(0)
    data = ((rng.normal(size=(n, p)), rng.normal(size=(n, m))) for _ in range(20))
    assert sum(MultiTaskSBL().fit(*own).support_.any() for own in data) <= 2


@pytest.mark.parametrize("scene", ["off the grid", "coherent"])
def test_it_locates_sources(scene):
    assert all(
        Sources(scene, 1000 + k).run(("multitask",))[0]["success"] for k in range(3)
    )


def test_a_table_keeps_its_names_and_factors():
    X, Y = problem(kinds="cc")
    site = np.resize(["a", "b", "c"], 30)
    table = pd.DataFrame(X).add_prefix("x").assign(site=site)
    fit = MultiTaskSBL().fit(
        table, pd.DataFrame(Y + np.outer(site == "b", [9, -9, 9, 9, 9]))
    )
    assert fit.feature_names_in_[fit.support_].tolist() == [
        "x0",
        "x1",
        "x2",
        "x3",
        "site",
    ]
    assert_allclose(fit.coef_[:, -1], 9, atol=1.5)  # the range of the levels
    assert fit.predict(table).shape == Y.shape
    with pytest.raises(ValueError, match="same order"):
        fit.predict(table.iloc[:, ::-1])


def test_bad_input_is_named():
    X, Y = problem(kinds="cc")
    holed = Y.copy()
    holed[3, 2] = complex(0, np.nan)
    for inputs, cause in [
        ((X, Y.T), "transposed"),
        ((X, holed), "Column 2 of y.*missing.*position 3"),
        ((holed, Y), "Column 2 of X.*missing.*position 3"),
        ((X[:2], Y[:2]), "at least 3 rows"),
    ]:
        with pytest.raises(ValueError, match=cause):
            MultiTaskSBL().fit(*inputs)


@pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL, SBLClassifier])
def test_the_other_estimators_name_this_one(kind):
    X, Y = problem()
    y = np.sign(Y[:, 0])
    for inputs in [(X, Y), (1j * X, y), (pd.DataFrame(1j * X), y), (X, 1j * y)]:
        with pytest.raises(ValueError, match="MultiTaskSBL"):
            kind().fit(*inputs)


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_effect_on_one_of_many_responses_is_found(seed):
    X, Y = problem(21, seed=seed)
    Y[:, 5] += 20 * X[:, 30]
    assert np.flatnonzero(MultiTaskSBL().fit(X, Y).support_).tolist() == [
        0,
        1,
        2,
        3,
        30,
    ]
