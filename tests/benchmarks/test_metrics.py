"""Scores, simulated designs and summaries, against values worked out on paper."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from benchmarks.metrics import coverage, score
from benchmarks.outcome_cases import _survival_scores
from sbl_lib.study import Draw, equicorrelated, error_ratios, ratio_of_means
from sbl_lib.teaching import proportion_interval


def test_a_score():
    truth, estimate = np.array([3.0, 4, 0, 0, 0]), np.array([3.0, 0, 2, 2, 1])
    assert score(estimate, estimate != 0, truth) == {
        "relative_error": 1.0,
        "true_positives": 1,
        "false_positives": 3,
        "sensitivity": 1 / 2,
        "precision": 1 / 4,
        "f1": 1 / 3,
    }
    empty = score(0 * truth, truth < 0, truth)
    assert np.isnan(empty["precision"]) and empty["f1"] == 0


def test_survival_scores():
    # The censored row outlasts the event at its own time, and ties it in risk.
    found = _survival_scores(np.array([1.0, 2, -2, 3]), np.log([4, 2, 2, 3]))
    assert_allclose(found["deviance"], 2 / 3 * np.log(11 / 4 * 7 / 2))
    assert_allclose(found["concordance"], 3.5 / 5)


def test_intervals():
    assert coverage(np.array([1.64, -1.65]), np.zeros(2), np.ones(2)) == 0.5
    assert_allclose(proportion_interval(np.zeros(10)), [0, 1 - 0.025**0.1])


def test_the_design_has_the_stated_covariance():
    X = equicorrelated(50_000, 3, 0.9, np.random.default_rng(0))
    assert_allclose(np.cov(X.T), 0.9 + 0.1 * np.eye(3), atol=0.02)


def test_a_draw_is_a_function_of_its_fields():
    first, same, other = (Draw(0, 3, a, 0).simulate() for a in (5, 5.0, 6))
    assert np.array_equal(first.y, same.y) and first.X[0, 0] != other.X[0, 0]
    assert np.sum((first.coef >= 5) & (first.coef <= 6)) == np.count_nonzero(first.coef)


def test_the_error_of_a_ratio_is_its_spread_over_repeats():
    rng, results = np.random.default_rng(0), []
    for _ in range(400):
        bottom = pd.Series(rng.gamma(9, size=30))
        results.append(ratio_of_means(bottom / 2 + rng.normal(size=30), bottom))
    results = pd.DataFrame(results)
    assert_allclose(results.se.mean(), results.ratio.std(), rtol=0.12)


def test_each_cell_uses_its_better_lasso():
    errors = {"ours": (1, 1), "lasso": (2, 8), "lasso_long": (5, 4)}
    rows = pd.DataFrame(
        [
            (m, a, k, pair[a])
            for m, pair in errors.items()
            for a in (0, 1)
            for k in (0, 1)
        ],
        columns=["method", "a", "replication", "relative_error"],
    ).assign(rho=0, s=3)
    assert error_ratios(rows, "ours").ratio.tolist() == [0.5, 0.25]


def test_the_studys_columns_have_the_stated_correlation():
    X = equicorrelated(20_000, 3, 0.6, np.random.default_rng(0))
    assert np.allclose(np.cov(X.T), 0.6 + 0.4 * np.eye(3), atol=0.04)
