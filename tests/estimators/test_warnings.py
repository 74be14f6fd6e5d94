"""Each warning has its class and the caller's line, and is given when it should be."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning, DataConversionWarning
from sklearn.pipeline import make_pipeline

from sbl_lib import SBL, AveragedSBL, SBLClassifier, ThresholdedSBL, exceptions
from sbl_lib.study import Draw

rng = np.random.default_rng(0)
X = rng.standard_normal((60, 90))
Y = 3 * X[:, 0] + rng.standard_normal(60)
FRAME = pd.DataFrame(X[:, :3], columns=list("abc"))
DENSE = Draw(0.9, 50, 3, 0).simulate()


def said(action):
    with warnings.catch_warnings(record=True, action="always") as caught:
        action()
    return caught


def quick(**options):
    return SBLClassifier(**{"max_iter": 64, "tol": 0.3} | options)


@pytest.mark.parametrize(
    ("kind", "action"),
    [
        (ConvergenceWarning, lambda: SBL(max_iter=1).fit(X, Y)),
        (ConvergenceWarning, lambda: make_pipeline(AveragedSBL(max_iter=1)).fit(X, Y)),
        (DataConversionWarning, lambda: SBL().fit(X, Y[:, None])),
        ("Outlier", lambda: ThresholdedSBL().fit(X, Y + 900 * np.eye(60)[7])),
        ("FragileSelection", lambda: SBL().fit(np.eye(60, 9), Y + 90 * np.eye(60)[7])),
        ("NotSparse", lambda: ThresholdedSBL().fit(DENSE.X, DENSE.y)),
        ("Noise", lambda: SBL(noise_variance="ml").fit(DENSE.X, DENSE.y)),
        ("Noise", lambda: SBL(noise_variance=1e-30).fit(FRAME, Y)),
        ("DependentRows", lambda: SBL().fit(np.vstack([X, X]), np.tile(Y, 2))),
        ("FewRows", lambda: quick().fit(FRAME, np.arange(60) < 3)),
        ("Input", lambda: SBL().fit(FRAME, pd.Series(Y, FRAME.index[::-1]))),
        ("Input", lambda: SBL().fit(FRAME, Y).predict(X[:, :3])),
        ("Input", lambda: SBL().fit(X[:, :3], Y).score(FRAME, Y)),
    ],
)
def test_a_warning_has_a_class_and_points_at_the_caller(kind, action):
    kind = getattr(exceptions, f"{kind}Warning") if isinstance(kind, str) else kind
    caught = said(action)
    assert kind in [warning.category for warning in caught]
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("kind", ["counts", "censored", "censored at the top"])
def test_tied_responses_do_not_pass_for_an_absence_of_noise(kind):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((300, 20))
    latent = 2 * X[:, 0] + rng.standard_normal(300)
    y = {
        "counts": rng.poisson(np.exp(X[:, 0] - 2)),
        "censored": np.maximum(latent - np.quantile(latent, 0.8), 0),
        "censored at the top": np.minimum(latent, np.median(latent)),
    }[kind]
    fit = AveragedSBL(noise="robust").fit(X, y)
    assert fit.support_[0] and fit.predict(X, True)[1].min() > 0.3 * y.std()
    assert fit.outlier_probability_.mean() < 0.05


@pytest.mark.parametrize(
    ("size", "warns"), [(2, None), (6, None), (7, True), (10, False)]
)
def test_matched_sets_as_a_covariate(size, warns):
    table = pd.DataFrame(np.random.default_rng(2).standard_normal((100, 10)))
    table["set"], y = (np.arange(100) // size).astype(str), np.arange(100) % 2
    if warns is None:
        with pytest.raises(ValueError, match=r"too large.*CoxSBL\(strata="):
            quick(covariates=["set"]).fit(table, y)
        return
    caught = said(lambda: quick(covariates=["set"], max_iter=1).fit(table, y))
    assert any(w.category is exceptions.FewRowsWarning for w in caught) == warns


@pytest.mark.filterwarnings("error")
def test_people_who_share_a_site_all_count_though_the_outcome_is_rare():
    rng = np.random.default_rng(3)
    sites = rng.standard_normal((50, 60))[np.arange(1000) % 50]
    fit = quick().fit(sites, rng.permutation(1000) < 10)
    assert 0.005 < fit.predict_proba(sites)[:, 1].mean() < 0.02


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("p", "decimals"), [(60, 15), (25, 3), (500, 3)])
def test_interpolated_rows_are_noticed(p, decimals):
    rng = np.random.default_rng(4)
    X, y = rng.standard_normal((100, p)), np.arange(170) % 100 < 15
    y[100:], share = True, rng.random((70, 1))
    made = (
        share * X[rng.integers(15, size=70)]
        + (1 - share) * X[rng.integers(15, size=70)]
    )
    with pytest.warns(exceptions.DependentRowsWarning, match="14 dimensions.*SMOTE"):
        quick(max_iter=1).fit(np.vstack([X, made]).round(decimals), y)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["dummies", "low rank", "smooth"])
def test_honest_rows_of_few_dimensions_are_not(kind):
    rng = np.random.default_rng(5)
    hidden = rng.standard_normal((150, 12))
    X = {
        "dummies": np.eye(12)[hidden.argmax(axis=1)],
        "low rank": hidden @ rng.standard_normal((12, 40)),
        "smooth": hidden @ np.linspace(0, 1, 40) ** np.arange(12)[:, None],
    }[kind]
    quick().fit(X, rng.random(150) < expit(3 * hidden[:, 0] - 2))
