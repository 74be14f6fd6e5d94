"""The real-data study: its baselines, its folds and its summaries."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import ElasticNet, LassoLars, Ridge

from benchmarks.held_out import REGRESSORS, SAMPLES, HeldOut, Sample
from benchmarks.lasso import ElasticNetPath, cross_validated_net
from benchmarks.storage import read_results, write_results
from sbl_lib.study import check_held_out, held_out_rows, resampled_means, with_interval


def spectra(n=50, p=80):
    """Smooth curves, with a response that lives in their faint directions."""
    rng = np.random.default_rng(0)
    waves = np.cos(np.outer(np.arange(12), np.linspace(0, np.pi, p)))
    scores = rng.standard_normal((n, 12))
    X = scores * 0.3 ** np.arange(12) @ waves + 1e-6 * rng.standard_normal((n, p))
    return X, 7 * scores[:, :9].sum(axis=1) + 0.1 * rng.standard_normal(n)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_the_path_matches_scikit_learn_with_copied_and_constant_columns(alpha):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((30, 60)) * rng.uniform(1, 9, 60) + 3
    y = X[:, :5].sum(axis=1) + rng.standard_normal(30)
    X[:, 5], X[:, 6] = X[:, 0], 2.0
    Z = (X - X.mean(0)) / np.where(np.ptp(X, 0) > 0, X.std(0), 1)
    path = ElasticNetPath(X, y, alpha)
    for share in (0.5, 0.1, 0.01, 0.3):
        (coef,) = path.solve(np.array([share * y.std()]))
        peer = (
            ElasticNet(share, l1_ratio=alpha, tol=1e-12, max_iter=10**6)
            if alpha
            else Ridge(30 * share)
        )
        expected = peer.fit(Z, y / y.std()).predict(Z) * y.std()
        np.testing.assert_allclose(path.predict(X, coef), expected, atol=1e-4)


def test_tuning_follows_spectra_far_below_the_end_of_glmnets_path():
    X, y = spectra()
    tuned = cross_validated_net(X, y, np.arange(50) % 5, 1)
    assert tuned.penalty < 1e-4 * ElasticNetPath(X, y).largest
    assert tuned.error < 0.002 * y.var()
    Z, scale = (X - X.mean(0)) / X.std(0), y.std() / 1e3  # LARS has absolute tolerances
    lars = LassoLars(tuned.penalty / scale, max_iter=1000).fit(Z, y / scale)
    np.testing.assert_allclose(tuned.predict(X), lars.predict(Z) * scale, atol=0.01)


def test_replicates_stay_together_in_outer_and_inner_folds():
    X = np.random.default_rng(2).standard_normal((40, 3)).repeat(3, axis=0)
    sample = Sample.of(X, np.arange(120))
    outer, inner = sample.folds("a"), sample.inner_folds("a", 0)
    assert len(inner) == np.sum(outer != 0)
    for folds in (outer, inner):
        assert len(set(folds)) == 10 and not np.ptp(folds.reshape(-1, 3), axis=1).any()


def test_remoteness_is_judged_without_the_row_and_ignores_constant_columns():
    X = np.random.default_rng(4).standard_normal((50, 3))
    X[7, 0], X[:, 2] = 1000, 0.1
    found = Sample.of(X, np.arange(50)).remoteness("a")
    assert found[7] > 500 and np.delete(found, 7).max() < 5


@pytest.mark.parametrize("method", ["lasso", "thresholded_auto"])
def test_a_held_out_response_cannot_affect_its_forecast(method, monkeypatch):
    sample = SAMPLES["diabetes"]()
    spoilt = Sample.of(sample.X, sample.y + 1e3 * (sample.folds("a") == 3))

    def forecast(data):
        monkeypatch.setitem(SAMPLES, "a", lambda: data)
        return HeldOut("a", 3).fit(method, HeldOut("a", 3).trial())

    first, second = forecast(sample), forecast(spoilt)
    np.testing.assert_allclose([first.mean, first.sd], [second.mean, second.sd])


def scores(copies):
    values = np.random.default_rng(3).standard_normal(200).repeat(copies) + 9
    one = pd.DataFrame({"data": "a", "group": np.arange(200).repeat(copies)})
    return pd.concat(
        [one.assign(method="x", loss=values), one.assign(method="y", loss=2 * values)]
    )


def test_the_bootstrap_is_paired_and_counts_groups_not_rows():
    single, repeated = (resampled_means(scores(k), "loss").loc["a"] for k in (1, 4))
    np.testing.assert_allclose(single, repeated)
    np.testing.assert_allclose(single.loc["y"] / single.loc["x"], 2)
    found, loss = with_interval(single).loc["x"], scores(1).loss[:200]
    assert found.value == pytest.approx(loss.mean())
    assert found.high - found.low == pytest.approx(2 * 1.96 * loss.sem(), rel=0.06)


def test_the_bootstrap_refuses_an_unfinished_method():
    with pytest.raises(ValueError, match="not scored on the same rows of a"):
        resampled_means(scores(1).iloc[:-1], "loss")


def test_every_stored_method_predicts_every_row_once():
    rows, sizes = held_out_rows(), read_results("real_sets").set_index("data").n
    assert np.isfinite(rows.error).all() and (rows.sd > 0).all()
    parts = rows.groupby(["data", "method"]).row
    assert len(parts) == len(sizes) * rows.method.nunique()
    for (name, _), places in parts:
        assert sorted(places) == list(range(sizes[name]))


@pytest.mark.parametrize("method", REGRESSORS)
def test_the_stored_fits_of_the_diabetes_data_are_fresh(method):
    assert check_held_out([method], range(10)) == 442


@pytest.mark.parametrize("method", ["averaged", "thresholded_auto"])
@pytest.mark.parametrize("column", ["errors", "sds"])
def test_a_stale_result_is_noticed(tmp_path, method, column):
    fits = read_results("real_fits").query("data == 'diabetes'")
    fits[column] = [str([1.1 * v for v in json.loads(text)]) for text in fits[column]]
    write_results("real_fits", fits, tmp_path)
    assert check_held_out([method], [0]) == 45
    with pytest.raises(AssertionError, match=f"stale for {method}"):
        check_held_out([method], [0], tmp_path)
