"""A reader fills in the first cell of your-data, and runs all."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from notebooks import code_cells, read, run, shown, with_parameters

THEIRS = ["samples.csv", "expression.csv", "table.csv", "trial-table.csv"]


def heading(notebook, text):
    return next(k for k, cell in enumerate(notebook.cells) if text in cell.source)


def analyse(frame, folder, assignments, whole=False):
    """Return the text that the chapter shows, and the files that it leaves."""
    frame.to_csv(folder / "trial.csv", index=False)
    common = "path, response, covariates, folder = 'trial.csv', '$y$', ['site'], '.'"
    notebook = with_parameters("your-data", f"{common}\ngenes = 20\n{assignments}")
    if not whole:
        del notebook.cells[heading(notebook, "## Which estimator") :]
    cells = code_cells(run(notebook, folder))
    assert not any(o.get("name") == "stderr" for c in cells for o in c.outputs)
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    return "\n".join(map(shown, cells)), files


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    names = ["=SUM(A1)", r"$\bad$", "*a*", "noise"]
    frame = pd.DataFrame(rng.standard_normal((150, 4)), columns=names)
    signal = frame.iloc[:, :3] @ [3, -3, 3] + rng.standard_normal(150)
    return frame.assign(**{"site": ["north", "south"] * 75, "$y$": signal})


def test_a_numeric_response_among_the_readers_files(frame, tmp_path):
    for name in THEIRS:
        (tmp_path / name).write_text("mine")
    frame = frame.assign(**{"$y$": 1e-5 * frame["$y$"]}, id=range(150), w=2)
    assignments = "id_column, weights = 'id', 'w'"
    text, files = analyse(frame, tmp_path, assignments, whole=True)
    assert "results for `trial.csv`" in text and "not of your data" not in text
    assert str(tmp_path.resolve()) in text and "`trial-table-2.csv`" in text
    assert all(files[name] == b"mine" for name in THEIRS)
    assert files["trial-figure-2.pdf"].startswith(b"%PDF")
    table = pd.read_csv(tmp_path / "trial-table-2.csv", index_col=0)
    expected = {"'=SUM(A1)": 3e-5, r"$\bad$": -3e-5, "*a*": 3e-5}
    assert table.estimate[list(expected)].to_dict() == pytest.approx(expected, rel=0.15)
    assert b"/Type3" not in files["trial-figure-2.pdf"]
    assert analyse(frame, tmp_path, assignments)[1] == files


def test_two_classes(frame, tmp_path):
    frame["diet"] = ["meat", "fish", "plants"] * 50
    risk = frame["$y$"] + 9 * (frame.diet == "meat") - 3
    frame["$y$"] = np.where(risk > 0, "case", "control")
    text, files = analyse(frame, tmp_path, "case = 'case'")
    assert "odds that $y$ is case" in text and "trial-figure.pdf" in files
    table = pd.read_csv(tmp_path / "trial-table.csv", index_col=0)
    assert table.lower["diet[meat] vs fish"] > 1 and "`diet` has an effect" in text
    assert table.lower["*a*"] > 1 > table.upper[r"$\bad$"]


@pytest.mark.parametrize("kind", ["rate", "hazard"])
def test_counts_and_survival_times(frame, tmp_path, kind):
    rng, rate = np.random.default_rng(1), np.exp(frame["*a*"])
    frame["seen"] = 1 * (rng.random(150) < 0.8)
    frame["$y$"] = rng.poisson(rate) if kind == "rate" else rng.exponential(1 / rate)
    analyse(frame, tmp_path, "counts = True" if kind == "rate" else "event = 'seen'")
    table = pd.read_csv(tmp_path / "trial-table.csv", index_col=0)
    assert table[f"{kind}_ratio"]["*a*"] == pytest.approx(np.e, rel=0.3)


def test_matched_sets(frame, tmp_path):
    frame["Set"] = np.arange(150) // 3
    utility = frame["*a*"] + np.random.default_rng(1).gumbel(size=150)
    frame["$y$"] = 1 * (utility == utility.groupby(frame.Set).transform("max"))
    text, _ = analyse(frame, tmp_path, "fit_options = {'strata': 'set'}")
    table = pd.read_csv(tmp_path / "trial-table.csv", index_col=0)
    assert table.lower["*a*"] < np.e < table.upper["*a*"] and "odds_ratio" in table
    chances = pd.read_csv(tmp_path / "trial-probabilities.csv", index_col=0)
    assert "`Set` gives the strata" in text and "Set" not in chances.index


def test_an_empty_table_and_a_warning(frame, tmp_path):
    frame["$y$"] = frame.pop("noise")
    frame.loc[9, "$y$"] = 60
    text, _ = analyse(frame, tmp_path, "")
    assert "No candidate" in text and "has an effect" not in text
    assert "Warning: The responses of 1 of the 150 rows" in text


def test_a_refused_file_never_gets_the_last_ones_results(frame, tmp_path):
    frame.to_csv(tmp_path / "first.csv", index=False, sep=";", decimal=",")
    common = "response, covariates, folder = '$y$', ['site'], '.'\n"
    common += "read_options = {'sep': ';', 'decimal': ','}\ngenes = 20\npath = "
    notebook, again = (
        with_parameters("your-data", common + name)
        for name in ("'first.csv'", "'no.csv'")
    )
    end = heading(notebook, "## Which estimator")
    del notebook.cells[end:], again.cells[end:]
    for cell in code_cells(again):  # JupyterLab may go on after an error
        cell.metadata["tags"], cell.id = ["raises-exception"], f"again-{cell.id}"
        notebook.cells.append(cell)
    run(notebook, tmp_path)
    assert list(tmp_path.glob("no*")) == []
    table = pd.read_csv(tmp_path / "first-table.csv", sep=";", decimal=",", index_col=0)
    assert table.estimate["*a*"] == pytest.approx(3, rel=0.15)


def test_the_ten_lines_run_as_copied(tmp_path):
    notebook = read("your-data")
    first, second = code_cells(notebook)[:2]
    source = f"{first.source}\n{second.source}"
    assert len(list(filter(None, source.splitlines()))) == 10
    headless = "import matplotlib; matplotlib.use('agg')\n"
    subprocess.run([sys.executable, "-c", headless + source], cwd=tmp_path, check=True)
