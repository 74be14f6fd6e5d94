"""What nbval cannot see: the shape of each chapter, and the README."""

import base64
import re
import subprocess
import sys
from io import BytesIO
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from notebooks import NAMES, code_cells, read, tagged
from PIL import Image

from sbl_lib.teaching import plots

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
CHAPTERS = {name: code_cells(read(name)) for name in NAMES}
each_chapter = pytest.mark.parametrize("cells", CHAPTERS.values(), ids=CHAPTERS)


@each_chapter
def test_it_was_saved_from_one_clean_run(cells):
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        assert all(output.get("name") != "stderr" for output in cell.outputs)


@each_chapter
def test_only_a_samplers_report_is_checked_by_assertions_in_place_of_nbval(cells):
    """Rounding can steer a chain, and so change the last digits of its report."""
    for number, cell in enumerate(cells):
        if "nbval" in f"{cell.source}{cell.metadata}".lower():
            assert re.search(r"(\.report|summary|credible_sets)\(", cell.source)
            assert any("assert " in own.source for own in cells[number + 1 :][:2])


@each_chapter
def test_a_visible_cell_shows_something_and_tests_nothing(cells):
    for cell in cells:
        if not {"hide-cell", "hide-input", "parameters", "imports"} & {
            *cell.metadata.get("tags", [])
        }:
            assert cell.outputs and "assert " not in cell.source


@each_chapter
def test_it_ends_with_tested_solutions(cells):
    solutions = tagged(cells, "solution")
    assert len(solutions) in (2, 3) and solutions == cells[-len(solutions) :]
    assert all("assert " in cell.source for cell in tagged(solutions, "hide-cell"))
    assert tagged(solutions, "hide-cell") == solutions


@each_chapter
def test_it_lists_parameters_to_try(cells):
    (cell,) = tagged(cells, "parameters")
    assert cell.metadata["accepted"] and cell.metadata["refused"]


@pytest.mark.parametrize("name", NAMES)
def test_solutions_argue_in_prose_and_not_in_comments(name):
    for before, cell in pairwise(read(name).cells):
        if tagged([cell], "solution"):
            assert ":::{admonition} Solution\n:class: dropdown" in before.source
            assert not re.search(r"^ *#.*\n *#", cell.source, re.MULTILINE)


@each_chapter
def test_every_figure_has_alt_text_and_a_caption(cells):
    figures = [
        cell.metadata.get("mystnb", {})
        for cell in cells
        for output in cell.outputs
        if "image/png" in output.get("data", {})
    ]
    assert figures
    assert all(f["image"]["alt"] and f["figure"]["caption"] for f in figures)


@each_chapter
def test_no_figure_is_too_wide_for_a_phone(cells):
    for output in (output for cell in cells for output in cell.outputs):
        if picture := output.get("data", {}).get("image/png"):
            image = Image.open(BytesIO(base64.b64decode(picture)))
            assert image.width / image.info["dpi"][0] < 1.05 * plots.PHONE_WIDTH


def test_the_headline_figure_is_the_chapters():
    (cell,) = tagged(CHAPTERS["spike-slab"], "headline")
    picture = base64.b64decode(cell.outputs[0].data["image/png"])
    assert (ROOT / "book/_static/headline.png").read_bytes() == picture


def test_the_readme_quotes_the_chapters_figures():
    recorded = {
        output.metadata.scrapbook.name: next(iter(output.data.values()))
        for cells in CHAPTERS.values()
        for cell in cells
        for output in cell.outputs
        if "scrapbook" in output.get("metadata", {})
    }
    quoted = re.findall(r"\*\*([^*]+)\*\*<!--(\w+)-->", README)
    assert len(quoted) >= 4
    assert quoted == [(recorded[name], name) for _, name in quoted]


def test_the_readme_example_runs(tmp_path):
    example = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
    command = [sys.executable, "-W", "error", "-c", example]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    shown = re.search(r"```text\n(.*?)```", README, re.DOTALL)[1]
    ours, theirs = (np.loadtxt(own.splitlines()[2:5]) for own in (printed, shown))
    assert np.allclose(ours, theirs, atol=0.05)


@each_chapter
def test_it_imports_from_packages_and_not_from_their_modules(cells):
    source = "\n".join(cell.source for cell in cells)
    assert "from sbl_lib" in source and not re.search(r"sbl_lib\.\w+\.\w+", source)
