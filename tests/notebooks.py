"""Run a chapter as a reader would: alone, in an empty folder."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

BOOK = Path(__file__).parents[1] / "book"
NAMES = sorted(path.stem for path in BOOK.glob("*.ipynb"))


def read(name):
    return nbformat.read(BOOK / f"{name}.ipynb", 4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def marked(name, *values, id=None):
    """A test case that is skipped if the chapter needs data that are absent."""
    tags = [tag for cell in read(name).cells for tag in cell.metadata.get("tags", [])]
    marks = [pytest.mark.riboflavin] * ("needs-riboflavin" in tags)
    return pytest.param(name, *values, marks=marks, id=id or name)


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


@cache
def definitions(name):
    """Return the names from a chapter's opening cells and its tagged definitions."""
    cells, names = code_cells(read(name)), {}
    opening = [cell for cell in cells if cell.source.startswith("# Set-up")]
    for tag in ("imports", "parameters"):
        opening = tagged(cells, tag) + opening
    with matplotlib.rc_context():
        for cell in opening + tagged(cells, "definitions"):
            exec(cell.source, names)
    return SimpleNamespace(**names)


def with_parameters(name, assignments):
    notebook = read(name)
    tagged(notebook.cells, "parameters")[0].source += f"\n{assignments}"
    return notebook


def run(notebook, folder):
    resources = {"metadata": {"path": folder}}
    client = NotebookClient(
        notebook, timeout=600, coalesce_streams=True, resources=resources
    )
    return client.execute()


def shown(cell):
    """The text that a cell shows, without its pictures."""
    parts = []
    for output in cell.outputs:
        data = output.get("data", {"text/plain": output.get("text", "")})
        if "image/png" not in data:
            parts.append(data.get("text/markdown") or data.get("text/plain", ""))
    return "\n".join(parts).strip()
