"""What users wrote against a release, or stored with one, still works."""

import json
import pickle
import pickletools
from inspect import signature
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sbl_lib
from sbl_lib import SBL, AveragedSBL, CountSBL, CoxSBL, MultiTaskSBL, ThresholdedSBL
from sbl_lib.estimators.pickles import VERSION

RELEASED = Path(__file__).with_name("released")
FITTED = sorted(p for p in RELEASED.glob("*/*.pkl") if p.stem != "unfitted")

EVERY = "fit_intercept max_iter tol covariates"
SAMPLING = f"{EVERY} random_state n_jobs verbose prior_weights"
#: The names of the arguments. Those of a function keep their order too.
ARGUMENTS = {
    "SBL": f"{EVERY} noise_variance solver",
    "ThresholdedSBL": f"{EVERY} noise_variance solver threshold prior_weights",
    "AveragedSBL": f"{SAMPLING} noise_variance noise",
    "SBLClassifier": SAMPLING,
    "MultiTaskSBL": "threshold noise_variance fit_intercept",
    "MultiTaskSBL.fit": "self X y",
    "MultiTaskSBL.predict": "self X",
    "SBLClassifier.credible_sets": "self level min_correlation",
    "load_riboflavin": "",
    "plot_summary": "summary ax",
    "plot_inclusion": "model sets positions ax",
    "AveragedSBL.credible_sets": "self level min_correlation",
    "SBLClassifier.fit": "self X y",
    "SBLClassifier.predict": "self X",
    "SBLClassifier.predict_proba": "self X",
    "SBLClassifier.decision_function": "self X",
    "CountSBL": f"{SAMPLING} exposure groups",
    "CountSBL.predict_interval": "self X level",
    "CoxSBL": f"{SAMPLING} strata".replace("fit_intercept", ""),
    "CoxSBL.predict_survival": "self X times",
}
for name in ("CountSBL", "CoxSBL"):
    ARGUMENTS[f"{name}.fit"], ARGUMENTS[f"{name}.predict"] = "self X y", "self X"
for name in (
    "SBL",
    "ThresholdedSBL",
    "AveragedSBL",
    "SBLClassifier",
    "CountSBL",
    "CoxSBL",
):
    ARGUMENTS[f"{name}.summary"] = ARGUMENTS[f"{name}.covariate_summary"] = "self level"
    ARGUMENTS[f"{name}.sample_posterior"] = "self n_draws random_state"
    ARGUMENTS.setdefault(f"{name}.fit", "self X y sample_weight")
    ARGUMENTS.setdefault(f"{name}.predict", "self X return_std")


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_released_name_keeps_its_arguments(name):
    assert name.split(".")[0] in sbl_lib.__all__
    today, then = (
        signature(attrgetter(name)(sbl_lib)).parameters,
        ARGUMENTS[name].split(),
    )
    by_position = [a.name for a in today.values() if a.kind != a.KEYWORD_ONLY]
    assert set(then) <= set(today) and by_position == then[: len(by_position)]


def assert_as_recorded(model, path):
    recorded = json.loads(path.with_name("expected.json").read_text())
    new, expected = recorded["new"], recorded[path.stem]
    assert expected["parameters"].items() <= model.get_params().items()
    for name, value in expected["attributes"].items():
        np.testing.assert_equal(getattr(model, name), value)
    if hasattr(model, "feature_names_in_"):
        new = pd.DataFrame(new, columns=model.feature_names_in_)
    if isinstance(model, MultiTaskSBL):  # it has no posterior
        predicted = np.ascontiguousarray(model.predict(new))
        return assert_allclose(predicted.view(float), expected["predicted"])
    if hasattr(model, "classes_"):
        assert_allclose(model.predict_proba(new), expected["predicted"])
    elif isinstance(model, CountSBL | CoxSBL):
        assert_allclose(model.predict(new), expected["predicted"])
    else:
        assert_allclose(model.predict(new, return_std=True), expected["predicted"])
    if "interval" in expected:
        assert_allclose(model.predict_interval(new), expected["interval"])
    if "survival" in expected:
        assert_allclose(model.predict_survival(new, [0.1, 0.5]), expected["survival"])
    assert "lower" in model.report()
    for method in ("covariate_summary", "credible_sets"):
        if method in expected:
            now, then = getattr(model, method)(), pd.DataFrame(**expected[method])
            pd.testing.assert_frame_equal(
                now, then, check_dtype=False, check_names=False
            )
    assert_allclose(model.sample_posterior(3, 0), expected["draws"], atol=1e-9)
    summary, then = model.summary(0.9), pd.DataFrame(**expected["summary"])
    assert summary.index.tolist() == then.index.tolist()
    assert list(map(list, summary.near_duplicates)) == list(then.pop("near_duplicates"))
    assert_allclose(summary[then.columns], then.astype(float), atol=1e-9)


@pytest.mark.parametrize("path", FITTED, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_released_pickle_gives_the_same_answers(path):
    model = pickle.loads(path.read_bytes())
    assert_as_recorded(model, path)
    assert_as_recorded(pickle.loads(pickle.dumps(model)), path)


def test_every_version_has_samples():
    versions = {f"version_{k + 1}" for k in range(VERSION)}
    assert {path.parent.name for path in FITTED} == {"unversioned", *versions}


def words_in(stored):
    return {word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)}


@pytest.mark.parametrize("path", FITTED, ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_released_pickle_is_stored_again_with_no_inner_class(path):
    model = pickle.loads(path.read_bytes())
    named = {
        w for w in words_in(pickle.dumps(model)) if "sbl_lib" in w or "pyarrow" in w
    }
    assert named == {type(model).__module__}


def test_a_released_pickle_can_be_cloned_and_fitted():
    model = pickle.loads((RELEASED / "unversioned/unfitted.pkl").read_bytes())
    X = np.random.default_rng(0).normal(size=(30, 4))
    for each in (model, clone(model)):
        assert each.tol == 0.05 and each.fit(X[:, :3], X @ [9, 0, 0, 1]).support_[0]


@pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL])
def test_a_pickle_has_a_version_and_names_no_inner_class(kind):
    X = np.random.default_rng(0).normal(size=(100, 1000))
    model = kind().fit(pd.DataFrame(X[:, 1:]).add_prefix("x"), X[:, :3] @ [1, 3, 3])
    stored = pickle.dumps(model)
    words = words_in(stored)
    assert {word for word in words if "sbl_lib" in word} == {kind.__module__}
    assert "pyarrow" not in words
    # Only the average needs X, for its background.
    assert len(stored) < (1.5 if kind is AveragedSBL else 0.15) * X.nbytes
    with pytest.raises(ValueError, match="version 99.*Upgrade"):
        kind().__setstate__(model.__getstate__() | {"pickle_version": 99})
