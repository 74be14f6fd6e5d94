"""Every chapter with other parameters, and with each cell run twice."""

import re
from copy import deepcopy

import pytest
from nbclient.exceptions import CellExecutionError
from notebooks import (
    NAMES,
    code_cells,
    marked,
    read,
    run,
    shown,
    tagged,
    with_parameters,
)


def trials(kind):
    """The assignments that each chapter lists in its first cell's metadata."""
    return [
        marked(name, assignments, id=f"{name}-{number}")
        for name in NAMES
        for number, assignments in enumerate(
            tagged(read(name).cells, "parameters")[0].metadata[kind]
        )
    ]


@pytest.mark.parametrize(("name", "assignments"), trials("accepted"))
def test_other_parameters_work_and_show(name, assignments, tmp_path):
    cells = code_cells(run(with_parameters(name, assignments), tmp_path))
    assert [o.text for c in cells for o in c.outputs if o.get("name") == "stderr"] == []
    assert not re.search(r"\b(nan|inf)\b", "\n".join(map(shown, cells)))
    assert [c.outputs for c in cells] != [c.outputs for c in code_cells(read(name))]


@pytest.mark.parametrize(("name", "assignments"), trials("refused"))
def test_unusable_parameters_get_a_sentence(name, assignments, tmp_path):
    with pytest.raises(CellExecutionError) as caught:
        run(with_parameters(name, assignments), tmp_path)
    assert caught.value.ename == "ParameterError"


@pytest.mark.parametrize("name", [marked(name) for name in NAMES])
def test_running_a_cell_twice_changes_nothing(name, tmp_path):
    stored, doubled = code_cells(read(name)), read(name)
    doubled.cells = [deepcopy(cell) for cell in stored for _ in range(2)]
    for number, cell in enumerate(doubled.cells):
        cell.id = f"cell-{number}"
    second_runs = run(doubled, tmp_path).cells[1::2]
    first_runs = doubled.cells[::2]
    assert list(map(shown, second_runs)) == list(map(shown, first_runs))


@pytest.mark.parametrize("name", [marked(name) for name in NAMES])
def test_the_visible_cells_run_by_themselves(name, tmp_path):
    notebook = read(name)
    folded = tagged(notebook.cells, "hide-cell") + tagged(notebook.cells, "hide-input")
    notebook.cells = [cell for cell in notebook.cells if cell not in folded]
    run(notebook, tmp_path)
