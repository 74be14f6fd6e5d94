"""The real-data study: its baselines and its folds."""

import json

import numpy as np
import pytest
from sklearn.linear_model import ElasticNet, LassoLars, Ridge

from benchmarks.held_out import SAMPLES, HeldOut, Sample
from benchmarks.lasso import ElasticNetPath, cross_validated_net
from sbl_lib.study import read_results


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


@pytest.mark.parametrize("method", ["tuned_lasso", "thresholded_auto"])
def test_a_held_out_response_cannot_affect_its_forecast(method, monkeypatch):
    sample = SAMPLES["diabetes"]()
    spoilt = Sample.of(sample.X, sample.y + 1e3 * (sample.folds("a") == 3))

    def forecast(data):
        monkeypatch.setitem(SAMPLES, "a", lambda: data)
        return HeldOut("a", 3).fit(method, HeldOut("a", 3).trial())

    first, second = forecast(sample), forecast(spoilt)
    np.testing.assert_allclose([first.mean, first.sd], [second.mean, second.sd])


def test_every_stored_method_predicts_every_row_once():
    fits = read_results("real_fits")
    sets = read_results("real_sets").set_index("data")
    parts = fits.sort_values("fold").groupby(["data", "method"])
    assert len(parts) == len(sets) * fits.method.nunique()
    for (name, _), own in parts:
        sizes = np.bincount(json.loads(sets.folds[name])).tolist()
        errors, sds = own.errors.map(json.loads), own.sds.map(json.loads)
        assert sum(sizes) == sets.n[name] and list(own.fold) == list(range(len(sizes)))
        assert list(map(len, errors)) == list(map(len, sds)) == sizes
        assert np.isfinite(errors.sum()).all() and np.min(sds.sum()) > 0
