"""The stored real-data fits are fresh, and the studies' summaries are right."""

import json

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks.binary_cases import _binned, autocorrelated
from benchmarks.held_out import HeldOutLabels
from sbl_lib.study import read_results, reliability, row_losses


def test_a_real_fold_is_what_the_classifier_gives_today():
    rows = read_results("binary_real").set_index(["data", "fold", "method"])
    stored = json.loads(rows.margins["breast", 0, "classifier"])
    live = json.loads(HeldOutLabels("breast", 0).run(("classifier",))[0]["margins"])
    remedy = HeldOutLabels.command.format(study="binary_real", method="classifier")
    assert_allclose(expit(live), expit(stored), atol=0.05, err_msg=remedy)
    assert_allclose(np.median(live), np.median(stored), rtol=0.1, err_msg=remedy)


def test_every_method_predicted_every_real_row():
    counts = row_losses(read_results("binary_real")).groupby("data").count()
    sizes = read_results("binary_sets").set_index("data").n
    assert counts.shape == (len(sizes), 4) and counts.eq(sizes, axis=0).all(axis=None)


def test_reliability_tells_honest_probabilities_from_bold_ones():
    rng = np.random.default_rng(0)
    log_odds = rng.normal(0, 3, (50, 200))
    true = rng.random(log_odds.shape) < expit(log_odds)
    for factor, honest in [(1, True), (1.5, False)]:
        found = reliability(list(map(_binned, expit(factor * log_odds), true)), 200)
        assert (abs(found.observed - found.stated) < 3 * found.se).all() == honest


def test_autocorrelated_columns():
    X = autocorrelated(50_000, 3, 0.8, np.random.default_rng(0))
    assert_allclose(np.cov(X.T), 0.8 ** abs(np.c_[:3] - np.r_[:3]), atol=0.02)
