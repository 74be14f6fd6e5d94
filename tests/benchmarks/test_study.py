"""The runner keeps, resumes and replaces rows, whatever the order of the work."""

import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from benchmarks import methods, storage
from benchmarks.cases import Simulated
from benchmarks.catalogue import STUDIES
from benchmarks.riboflavin_cases import Split
from benchmarks.runner import Study, run_study
from benchmarks.storage import Journal, read_results, write_results

ROOT = Path(__file__).parents[2]
SMALL = Study(
    "small",
    [Simulated(*key) for key in product((0.0, 0.9), (3,), (5,), range(2))],
    ("oracle", "thresholded_auto"),
)


@pytest.fixture
def finished(tmp_path):
    run_study(SMALL, folder=tmp_path, workers=1)
    return tmp_path


def test_rows_depend_on_neither_order_nor_workers(finished):
    other = finished / "other"
    run_study(replace(SMALL, cases=SMALL.cases[::-1]), folder=other, workers=2)
    assert (other / "small.csv").read_bytes() == (finished / "small.csv").read_bytes()
    assert len(read_results("small", finished)) == 8


def test_one_method_is_redone_or_added_and_the_rest_are_kept(finished):
    right = read_results("small", finished).set_index(SMALL.keys).relative_error
    marked = read_results("small", finished).assign(relative_error=-1.0)
    write_results("small", marked, finished)
    run_study(SMALL, methods=["oracle"], folder=finished, workers=1)
    wider = replace(SMALL, methods=(*SMALL.methods, "sbl_auto"))
    run_study(wider, only_missing=True, folder=finished, workers=1)

    errors = read_results("small", finished).set_index(SMALL.keys).relative_error
    errors, right = errors.unstack("method"), right.unstack("method")
    assert errors.oracle.equals(right.oracle)
    assert (errors.thresholded_auto == -1).all() and (errors.sbl_auto > 0).all()


def test_a_method_that_no_longer_applies_leaves_no_old_row(finished):
    fewer = replace(SMALL, applies=lambda case, method: case.rho == 0)
    run_study(fewer, methods=["oracle"], folder=finished, workers=1)
    rhos = read_results("small", finished).groupby("method").rho.agg(list)
    assert dict(rhos) == {"oracle": [0, 0], "thresholded_auto": [0, 0, 0.9, 0.9]}


def test_a_failed_run_keeps_the_old_file_and_resumes(finished, monkeypatch):
    before, oracle, calls = (
        read_results("small", finished),
        methods.METHODS["oracle"],
        [],
    )

    def failing_once(trial):
        calls.append(trial)
        if len(calls) == 3:
            raise MemoryError
        return oracle(trial)

    monkeypatch.setitem(methods.METHODS, "oracle", failing_once)
    with pytest.raises(MemoryError):
        run_study(SMALL, folder=finished, workers=1)
    assert_frame_equal(read_results("small", finished), before)
    with next(finished.glob("small.*.partial")).open("a") as journal:
        journal.write('\n[{"rho": 0.9, "s"')  # a line that a kill cut short
    run_study(SMALL, folder=finished, workers=1)
    assert len(calls) == 5  # four cases, and the one that failed
    assert_frame_equal(read_results("small", finished), before)
    assert [path.name for path in finished.iterdir()] == ["small.csv"]


@pytest.mark.parametrize("change", ["methods", "cases", "missing", "code"])
def test_a_journal_serves_only_its_own_configuration(tmp_path, monkeypatch, change):
    journal = Journal("small", tmp_path, SMALL.cases, list(SMALL.methods), False)
    journal.record([[SMALL.cases[0].run(("oracle",))[0] | {"relative_error": -1.0}]])
    if change == "code":
        monkeypatch.setattr(storage, "CODE", "edited")
    run_study(
        replace(SMALL, cases=SMALL.cases[:1]) if change == "cases" else SMALL,
        methods=["oracle"] if change == "methods" else None,
        only_missing=change == "missing",
        folder=tmp_path,
        workers=1,
    )
    assert read_results("small", tmp_path).relative_error.min() > 0
    monkeypatch.undo()
    run_study(SMALL, folder=tmp_path, workers=1)
    assert read_results("small", tmp_path).relative_error.min() == -1


def test_the_command_survives_a_kill(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "--studies", "simulations"]
    command += ["--methods", "oracle", "--workers", "1", "--folder", tmp_path]
    journal = Journal(
        "simulations", tmp_path, STUDIES["simulations"].cases, ["oracle"], False
    )
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and len(journal.rows()) < 20:
            time.sleep(0.02)
        process.kill()
    assert 20 <= len(journal.rows()) < 2400
    subprocess.run(command, cwd=ROOT, check=True, stderr=subprocess.DEVNULL)
    stored = read_results("simulations").query("method == 'oracle'")
    resumed = read_results("simulations", tmp_path)
    expected = stored.reset_index(drop=True).drop(columns=["warnings", "prior"])
    assert_frame_equal(resumed[expected.columns], expected, rtol=1e-4)


def test_a_file_in_format_1_opens_whole():
    folder = ROOT / "tests" / "released"
    raw = pd.read_csv(folder / "format_1.csv").drop(columns="format_version")
    assert_frame_equal(read_results("format_1", folder)[raw.columns], raw)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,format_version\n1,2\n", "Upgrade"), ("a\n1\n", "not a result file")],
)
def test_an_unknown_file_is_refused_and_left_alone(tmp_path, text, cause):
    (tmp_path / "small.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        run_study(SMALL, folder=tmp_path, workers=1)
    assert (tmp_path / "small.csv").read_text() == text


@pytest.mark.riboflavin
def test_batch_folds_partition_the_rows_and_never_split_a_batch():
    from sbl_lib.datasets import fermentation_batches, load_riboflavin

    X, _ = load_riboflavin()
    folds = pd.Series(-1, index=X.iloc[:, 0])
    for fold in range(5):
        held_out = Split("batch", 5, 0, fold).trial().data.X_new[:, 0]
        assert (folds[held_out] == -1).all()
        folds[held_out] = fold
    by_batch = folds.groupby(fermentation_batches(X).to_numpy())
    assert folds.min() == 0 and (by_batch.nunique() == 1).all()
