"""Every stored study is refitted in part, and a stale cell of any kind is caught."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.catalogue import LASSOS, STUDIES
from benchmarks.freshness import stale_cells
from benchmarks.methods import Fit
from benchmarks.priors import prior_column
from benchmarks.storage import RESULTS, write_results
from sbl_lib import binary, supports
from sbl_lib.study import Simulated, check_stored, freshness, read_results


def marked(study):
    needs = [pytest.mark.riboflavin] * study.name.startswith("riboflavin")
    return pytest.param(study, marks=needs, id=study.name)


each_study = pytest.mark.parametrize("study", list(map(marked, STUDIES.values())))
#: Three store little but counts, which take several cases to judge. The last has cases
#: with nothing to find.
NEED_MORE = ("credible_sets", "binary_credible_sets", "small_effects", "shared_support")


def sample(study, method):
    """Space cases evenly. None is chosen for being easy: any one must pass."""
    count = 10 if study.name in NEED_MORE else 2
    if study.name.startswith("riboflavin"):  # each of their refits takes seconds
        count = 1
    cases = [case for case in study.cases if study.applies(case, method)]
    return [cases[k * len(cases) // count] for k in range(count)]


def own_methods(study):
    return [name for name in study.methods if name not in (*LASSOS, "oracle")]


@each_study
def test_a_sample_of_each_study_is_what_the_estimators_give_today(study):
    for method in own_methods(study):
        cases = sample(study, method)
        assert check_stored(study.name, cases, [method]) == len(cases) > 0


def nothing(case, method, trial):
    data = trial.data
    none = np.zeros(data.X.shape[1])
    coef = np.zeros((*data.y.shape[1:], len(none)))
    return Fit(coef, none > 0, np.zeros(len(data.X_new)), facts={"coverage": 0.0})


@each_study
def test_an_estimator_that_returns_nothing_is_caught(study, monkeypatch):
    monkeypatch.setattr(type(study.cases[0]), "fit", nothing)
    monkeypatch.setattr(freshness, "MOST_FITS", 2)  # more would only repeat them
    for method in own_methods(study):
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
    if path.stem == "binary_timing":  # it has no column of methods
        rows["method"] = "classifier"
    rows = rows.reindex(columns=["method", "prior"]).astype(object).fillna("")
    today = [prior_column(method).get("prior", "") for method in rows.method]
    assert rows.prior.tolist() == today


@pytest.mark.parametrize(
    ("package", "method", "change"),
    [
        (supports, "thresholded_auto", {"charge": 0.123}),
        (supports.prior, "averaged", {"backgrounds": (0, 2)}),
        (binary, "classifier", {"term_sd": 3}),
    ],
)
def test_another_prior_has_another_fingerprint(monkeypatch, package, method, change):
    before = prior_column(method)
    monkeypatch.setattr(package, "PRIOR", package.PRIOR._replace(**change))
    assert prior_column.__wrapped__(method) != before
