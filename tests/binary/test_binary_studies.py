"""The classifier's studies: their designs, their bins and their stored rows."""

import json

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.binary_cases import _binned
from sbl_lib.study import autocorrelated, read_results


def test_every_method_predicted_every_real_row():
    rows, sizes = read_results("binary_real"), read_results("binary_sets")
    rows["n"] = [np.isfinite(json.loads(text)).sum() for text in rows.margins]
    counts = rows.pivot_table("n", "data", "method", "sum")
    assert counts.shape == (len(sizes), 4)
    assert counts.eq(sizes.set_index("data").n, axis=0).all(axis=None)


def test_bins_hold_shares_of_the_items_their_probability_and_the_truth():
    stated, true = np.array([0.01, 0.35, 0.45, 0.99]), np.array([0, 1, 0, 1])
    expected = np.zeros((3, 8))
    expected[:, [0, 3, 7]] = [[1, 2, 1], [0.01, 0.8, 0.99], [0, 1, 1]]
    assert_allclose(json.loads(_binned(stated, true)), expected / 4)


def test_autocorrelated_columns():
    X = autocorrelated(50_000, 3, 0.8, np.random.default_rng(0))
    assert_allclose(np.cov(X.T), 0.8 ** abs(np.c_[:3] - np.r_[:3]), atol=0.02)
