"""Every stored study is refitted in part, and a stale cell of any kind is caught."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks import freshness
from benchmarks.cases import Simulated
from benchmarks.catalogue import LASSOS, STUDIES
from benchmarks.freshness import check_stored, stale_cells
from benchmarks.held_out import N_FOLDS, REGRESSORS, HeldOut, HeldOutLabels
from benchmarks.methods import Fit
from benchmarks.priors import prior_column
from benchmarks.storage import RESULTS, write_results
from sbl_lib import binary, spike_slab
from sbl_lib.study import read_results


def marked(study, method):
    needs = [pytest.mark.riboflavin] * study.name.startswith("riboflavin")
    return pytest.param(study, method, marks=needs, id=f"{study.name}-{method}")


each_method = pytest.mark.parametrize(
    ("study", "method"), [marked(s, m) for s in STUDIES.values() for m in s.methods]
)
#: Two store little but counts, which take several cases to judge. The third has cases
#: with nothing to find, and the last gets one from each of its scenes.
CASES = {"credible_sets": 10, "small_effects": 10, "shared_support": 10, "outcomes": 6}


def sample(study, method):
    """Space cases evenly. None is chosen for being easy: any one must pass."""
    count = CASES.get(study.name, 2)
    if study.name.startswith("riboflavin") or method in LASSOS:  # these take seconds
        count = 1
    cases = [case for case in study.cases if study.applies(case, method)]
    return [cases[k * len(cases) // count] for k in range(count)]


@each_method
def test_a_sample_of_each_study_is_what_the_code_gives_today(study, method):
    cases = sample(study, method)
    assert check_stored(study.name, cases, [method]) == len(cases) > 0


# Of the real tables, only the two that scikit-learn ships can be read without R.
@pytest.mark.parametrize("method", REGRESSORS)
def test_the_stored_fits_of_the_diabetes_data_are_fresh(method):
    cases = HeldOut.grid(["diabetes"], range(N_FOLDS))
    assert check_stored("real_fits", cases, [method]) == N_FOLDS


def test_a_real_fold_is_what_the_classifier_gives_today():
    rows = read_results("binary_real").set_index(["data", "fold", "method"])
    stored = json.loads(rows.margins["breast", 0, "classifier"])
    live = json.loads(HeldOutLabels("breast", 0).run(("classifier",))[0]["margins"])
    remedy = HeldOutLabels.command.format(study="binary_real", method="classifier")
    assert_allclose(expit(live), expit(stored), atol=0.05, err_msg=remedy)
    assert_allclose(np.median(live), np.median(stored), rtol=0.1, err_msg=remedy)


@pytest.mark.parametrize("method", ["averaged", "thresholded_auto"])
@pytest.mark.parametrize("column", ["errors", "sds"])
def test_a_stale_real_fit_is_caught(tmp_path, method, column):
    fits = read_results("real_fits").query("data == 'diabetes'")
    fits[column] = [str([1.1 * v for v in json.loads(text)]) for text in fits[column]]
    write_results("real_fits", fits, tmp_path)
    assert check_stored("real_fits", [HeldOut("diabetes", 0)], [method]) == 1
    with pytest.raises(AssertionError, match=f"stale for {method}"):
        check_stored("real_fits", [HeldOut("diabetes", 0)], [method], tmp_path)


def nothing(case, method, trial):
    data = trial.data
    none = np.zeros(data.X.shape[1])
    coef = np.zeros((*data.y.shape[1:], len(none)))
    return Fit(coef, none > 0, np.zeros(len(data.X_new)), facts={"coverage": 0.0})


@each_method
def test_a_method_that_returns_nothing_is_caught(study, method, monkeypatch):
    monkeypatch.setattr(type(study.cases[0]), "fit", nothing)
    monkeypatch.setattr(freshness, "MOST_FITS", 2)  # more would only repeat them
    with pytest.raises(AssertionError, match="stale"):
        check_stored(study.name, sample(study, method), [method])


def test_a_count_may_differ_in_one_case_but_not_in_three(tmp_path, monkeypatch):
    study, stored = STUDIES["small_effects"], read_results("small_effects")
    monkeypatch.setattr(type(study.cases[0]), "fit", nothing)

    def check(differing):
        rows = stored.assign(coverage=1.0 * (stored.replication < differing))
        write_results(study.name, rows, tmp_path)
        return check_stored(study.name, study.cases[:3], folder=tmp_path)

    assert check(1) == 3
    with pytest.raises(AssertionError, match=r"stale.*coverage"):
        check(3)


def test_a_cell_may_differ_only_as_far_as_shaking_moves_it():
    stored = pd.Series({"still": 1.0, "noisy": 1.0, "list": "[3, 7]", "word": "none"})

    def steered(shake):
        chosen = ["[4]", "[3, 9, 11]"][shake % 2]
        return {"still": 1.0, "noisy": 1.1 + shake % 3 / 20, "list": chosen}

    def changed(shake):
        return {"still": 1.01, "noisy": 2 + shake % 3 / 20, "list": "[3]", "word": "x"}

    assert stale_cells(stored, steered) == {}
    assert stale_cells(stored, changed) == changed(0)


def test_stale_and_missing_rows_are_caught(tmp_path):
    stored = read_results("simulations").query("method == 'oracle' and s == 3")
    write_results("simulations", stored.eval("f1 = f1 * 0.99"), tmp_path)
    for s, cause in [(3, "stale.*f1"), (15, "no row")]:
        with pytest.raises(AssertionError, match=cause):
            check_stored("simulations", [Simulated(0.0, s, 5, 0)], ["oracle"], tmp_path)


@pytest.mark.parametrize(
    ("column", "spoil"),
    [
        ("probabilities", lambda text: str([abs(v - 0.3) for v in json.loads(text)])),
        ("support", lambda text: str([*json.loads(text), 0])),
        ("warnings", lambda text: "dense"),
    ],
)
def test_stale_text_is_caught(tmp_path, column, spoil):
    study, stored = STUDIES["calibration"], read_results("calibration")
    write_results(
        study.name, stored.assign(**{column: stored[column].map(spoil)}), tmp_path
    )
    with pytest.raises(AssertionError, match=f"stale.*{column}"):
        check_stored(study.name, [study.cases[0]], folder=tmp_path)


@pytest.mark.parametrize("path", sorted(RESULTS.glob("*.csv")), ids=lambda p: p.stem)
def test_every_stored_row_was_made_under_todays_prior(path):
    rows = read_results(path.stem)
    rows = rows.reindex(columns=["method", "prior"]).astype(object).fillna("")
    today = [prior_column(method).get("prior", "") for method in rows.method]
    assert rows.prior.tolist() == today


@pytest.mark.parametrize(
    ("package", "method", "change"),
    [
        (spike_slab, "thresholded_auto", {"charge": 0.123}),
        (spike_slab.prior, "averaged", {"backgrounds": (0, 2)}),
        (spike_slab.prior, "cox", {"faint": 0.1}),
        (binary, "classifier", {"term_sd": 3}),
    ],
)
def test_another_prior_has_another_fingerprint(monkeypatch, package, method, change):
    before = prior_column(method)
    monkeypatch.setattr(package, "PRIOR", package.PRIOR._replace(**change))
    assert prior_column.__wrapped__(method) != before
