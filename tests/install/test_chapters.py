"""A downloaded chapter runs in an empty folder, after the one documented install."""

import shutil

import pytest
from environments import Installed, built_wheel
from notebooks import BOOK, NAMES, marked

from sbl_lib.datasets import riboflavin_file


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    assert 'pip install ".[book]"' in (BOOK / "intro.md").read_text(encoding="utf-8")
    environment = Installed(folder := tmp_path_factory.mktemp("book"))
    environment.run("-m", "pip", "install", "-q", f"{built_wheel(folder)}[book]")
    return environment


@pytest.mark.parametrize("name", [marked(name) for name in NAMES])
def test_a_downloaded_chapter_runs(installed, name, tmp_path, request):
    chapter = shutil.copy(BOOK / f"{name}.ipynb", tmp_path)
    variables = {"PATH": str(installed.python.parent)}
    if request.node.get_closest_marker("riboflavin"):
        variables["SBL_DATA_DIR"] = str(riboflavin_file().parent)
    installed.run("-m", "jupyter", "execute", chapter, **variables)
