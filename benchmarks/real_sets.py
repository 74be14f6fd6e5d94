"""The real data sets, which sources.csv lists. Importing this adds them to `SAMPLES`.

The list, the responses and the groups were fixed before any method was run on them, and
no two-class set was used to design the classifier. Do not drop a set because a method
does badly on it.
"""

import json
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .held_out import SAMPLES, Sample
from .r_data import load, release
from .storage import Row, rounded

SOURCES = pd.read_csv(Path(__file__).with_name("sources.csv"), index_col="data")


def _mash(NIR: dict) -> Sample:
    assays = pd.DataFrame(NIR["yGlcEtOH"])
    # Spectra that share both laboratory values may be of one mash.
    return Sample.of(pd.DataFrame(NIR["xNIR"]), assays["Glucose"], alike=assays)


def _factory(columns: dict) -> Sample:
    X = pd.DataFrame(columns).astype(float).drop(columns="yield")
    # One cell in a hundred is missing. Runs from one batch share its raw material.
    return Sample.of(X.fillna(X.median()), columns["yield"], alike=X.filter(like="bio"))


def _body_fat(columns: dict) -> Sample:
    # These columns are computed from the same underwater weighing as the response.
    X = pd.DataFrame(columns).drop(columns=["brozek", "siri", "density", "free"])
    return Sample.of(X, columns["brozek"])


def _melon(columns: dict) -> Sample:
    # Cultivars D and HA; a fifth of them, to save time.
    data = pd.DataFrame(columns).query("cultivar <= 2")[::5]
    return Sample.of(data.drop(columns="cultivar"), data.cultivar == 2)


def _like(columns: dict, part: str) -> pd.DataFrame:
    return pd.DataFrame(columns).filter(like=part)


def _labelled(columns: dict, label: str, *factors: str) -> Sample:
    X = pd.get_dummies(pd.DataFrame(columns).drop(columns=label), columns=list(factors))
    return Sample.of(X, np.equal(columns[label], 1))


def _commonest(columns: dict) -> Sample:
    counts = pd.DataFrame(columns)
    y = counts.pop(counts.sum().idxmax())
    return Sample.of(np.log1p(counts), y, alike=np.c_[: len(y)])


def _counted(columns: dict, count: str, *factors: str) -> Sample:
    X = pd.get_dummies(pd.DataFrame(columns).drop(columns=count), columns=list(factors))
    return Sample.of(X, columns[count], alike=np.c_[: len(X)])


def _timed(columns: dict, time: str, event: str, code: int = 1) -> Sample:
    X = pd.DataFrame(columns).astype(float).dropna()
    times, events = X.pop(time), X.pop(event) == code
    return Sample.of(X, np.where(events, times, -times))


#: Each takes the object that is named after its item, or failing that all the objects.
READERS: dict[str, Any] = {
    "gasoline": lambda d: Sample.of(d["NIR"], d["octane"]),
    "mash": _mash,
    "meat": lambda d: Sample.of(_like(d, "x_"), d["fat"]),
    "retention": lambda d: Sample.of(d["X"], d["y"]),
    # The response spans three orders of magnitude.
    "permeability": lambda d: Sample.of(
        _like(d, "chem_fp"), np.log10(d["permeability"])
    ),
    "wheat": lambda d: Sample.of(d["wheat.X"], d["wheat.Y"][:, 0]),
    # Protein 92 is keratin 18, the response in the package's own example.
    "tumours": lambda d: Sample.of(d["gene"], d["protein"][:, 91]),
    "factory": _factory,
    "body fat": _body_fat,
    "prostate": lambda d: Sample.of(d["x"], np.ravel(d["y"]) > 0),
    "lymphoma": lambda d: Sample.of(d["x"], np.ravel(d["y"]) > 0),
    # These are raw intensities.
    "colon": lambda d: Sample.of(np.log(d["X"]), np.ravel(d["Y"]) == 2),
    "melon": _melon,
    "sonar": lambda d: _labelled(d, "Class"),
    "Alzheimer's": lambda d: _labelled(d, "Class", "Genotype"),
    "stroke": lambda d: _labelled(d, "stroke"),
    "absences": lambda d: _counted(d, "Days", "Age"),
    "articles": lambda d: _counted(d, "art"),
    "trees": _commonest,
    "mites": _commonest,
    "liver": lambda d: _timed(d, "days", "status"),
    "nuclei": lambda d: _timed(d, "time", "status", 2),
    "70 genes": lambda d: _timed(d, "time", "event"),
    "4705 genes": lambda d: _timed(d, "Time", "Censoring"),
}


@cache
def _read(name: str) -> Sample:
    package, item = SOURCES.loc[name, ["package", "item"]]
    objects = load(package, item)
    return READERS[name](objects.get(item, objects))


SAMPLES |= {name: partial(_read, name) for name in READERS}


def listed_in(table: str) -> list[str]:
    """Return the names of one kind of data set, such as ``real_sets``."""
    return SOURCES.index[SOURCES.table == table].tolist()


def describe(*tables: str) -> list[Row]:
    """Record each data set's shape, source and folds, but none of its values."""
    rows = []
    for name in (name for table in tables for name in listed_in(table)):
        sample, source = SAMPLES[name](), SOURCES.loc[name].drop("table")
        n, p = sample.X.shape
        row = {"data": name, "n": n, "p": p, **source, **release(source.package)}
        if "real_sets" in tables:
            row |= {
                "variance": float(sample.y.var()),
                "groups": json.dumps(sample.groups.tolist()),
                "folds": json.dumps(sample.folds(name).tolist()),
                "remoteness": json.dumps(sample.remoteness(name).round(1).tolist()),
            }
        rows.append(rounded(row))
    return rows
