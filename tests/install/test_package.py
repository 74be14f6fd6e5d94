"""The library works outside the checkout, with only its declared dependencies."""

import re
import shutil
from pathlib import Path

import pytest
from environments import ROOT, Installed, built_wheel

from sbl_lib.datasets import FILE_NAME, riboflavin_file


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    source = built_wheel(folder) if request.param == "wheel" else f"git+{ROOT.as_uri()}"
    environment = Installed(folder)
    environment.run("-m", "pip", "install", "-q", "--no-compile", source)
    return environment


def test_the_readme_example(installed):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    printed = installed.run(
        "-c", re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    )
    rows = re.findall(r"^(\d+) +(\S+)", printed, re.MULTILINE)
    assert sorted(name for name, chance in rows if float(chance) > 0.5) == list("012")


def test_it_is_typed_and_brings_no_jupyter(installed):
    where = installed.run("-c", "import sbl_lib; print(sbl_lib.__path__[0])")
    package = Path(where.strip())
    assert package.is_relative_to(installed.folder) and (package / "py.typed").exists()
    names = installed.run("-m", "pip", "list", "--format=freeze").lower()
    assert not re.search("jupyter|ipython|matplotlib", names)


@pytest.mark.riboflavin
def test_downloads_are_kept_in_the_users_cache(installed):
    home = {
        "HOME": str(installed.folder),
        "XDG_CACHE_HOME": str(installed.folder / "c"),
    }
    where = installed.run(
        "-c", "import pooch; print(pooch.os_cache('sbl_lib'))", **home
    )
    cache = Path(where.strip())
    cache.mkdir(parents=True, exist_ok=True)
    shutil.copy(riboflavin_file(), cache / FILE_NAME)
    code = "from sbl_lib import load_riboflavin; print(load_riboflavin()[0].shape)"
    assert installed.run("-c", code, **home).strip() == "(71, 4088)"


def test_it_fits_where_no_compiled_code_can_be_kept(installed):
    # Root may write anywhere, so a file is put in the way of each cache folder.
    where = installed.run("-c", "import sbl_lib; print(sbl_lib.__path__[0])")
    copy = installed.folder / "frozen" / "sbl_lib"
    shutil.copytree(where.strip(), copy, ignore=shutil.ignore_patterns("__pycache__"))
    for module in copy.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    blocked = str(copy / "__pycache__")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    code = (
        "import numpy, sbl_lib; X = numpy.random.default_rng(0).normal(size=(40, 9));"
        "fit = sbl_lib.AveragedSBL().fit(X[:, 1:], X[:, :2] @ [1, 5]);"
        "print(sbl_lib.__path__[0], fit.support_[0])"
    )
    printed = installed.run("-c", code, PYTHONPATH=str(copy.parent), **places)
    assert printed.strip() == f"{copy} True"
