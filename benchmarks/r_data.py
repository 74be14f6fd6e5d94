"""Read the data sets that R packages ship, without installing their dependencies.

Each package comes from conda-forge, once, and is kept under .peers/data.
"""

import shutil
import subprocess
import warnings
from pathlib import Path
from typing import Any

import rdata
import sklearn

from .peers import RSCRIPT

CACHE = Path(__file__).resolve().parents[1] / ".peers" / "data"
#: Copies one object out of a package's database, which only R can open.
UNPACK = (
    "a <- commandArgs(TRUE); invisible(lazyLoad(a[1])); save(list = a[2], file = a[3])"
)


def package_folder(package: str) -> Path:
    """Return the folder of an R package, fetching it if need be."""
    prefix = CACHE / package
    folder = prefix / "lib" / "R" / "library" / package
    if not folder.exists():
        conda = next(filter(None, map(shutil.which, ["micromamba", "mamba"])), None)
        if conda is None:
            raise RuntimeError(f"Install micromamba, to fetch the R package {package}.")
        options = ["--yes", "--quiet", "--no-deps", "--override-channels"]
        wanted = ["-c", "conda-forge", "-p", str(prefix), f"r-{package.lower()}"]
        subprocess.run([conda, "create", *options, *wanted], check=True)
    return folder


def release(package: str) -> dict[str, str]:
    """Return a package's version and licence."""
    if package == "scikit-learn":
        return {"version": sklearn.__version__, "licence": "BSD-3-Clause"}
    text = (package_folder(package) / "DESCRIPTION").read_text(errors="replace")
    fields = dict(line.split(": ", 1) for line in text.splitlines() if ": " in line)
    licence = fields["License"].removesuffix(" + file LICENSE")
    return {"version": fields["Version"], "licence": licence}


def load(package: str, name: str, *, frames: bool = False) -> dict[str, Any]:
    """Return the objects that R's ``data(name, package = package)`` creates.

    Parameters
    ----------
    package, name : str
        Spelt as in R, such as "BGLR" and "wheat".
    frames : bool
        Make a data frame a DataFrame, and a factor a category.

    Returns
    -------
    dict
        By name. Lists and data frames are dicts too, since their columns may be
        matrices. Matrices are NumPy or xarray arrays; factors are codes from 1.
    """
    folder = package_folder(package) / "data"
    file = next(folder.glob(f"{name}.[rR][dD]a*"), folder / f"{name}.rda")
    unpack = [RSCRIPT, "-e", UNPACK, str(folder / "Rdata"), name, str(file)]
    if not file.exists() and (
        not (folder / "Rdata.rdb").exists() or subprocess.run(unpack).returncode
    ):
        raise ValueError(f"The R package {package} has no data set {name!r}.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding")
        if frames:
            return rdata.read_rda(file)
        return rdata.read_rda(file, constructor_dict={})
