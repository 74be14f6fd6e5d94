"""The cells of your-data give the clean file's table, or name what is wrong."""

import warnings

import numpy as np
import pandas as pd
import pytest
from notebooks import code_cells, read, tagged
from pandas.errors import ParserWarning

from sbl_lib import SBL

rng = np.random.default_rng(0)
CLEAN = pd.DataFrame(
    {
        "site": np.resize(["Zürich", "New York", "average"], 12),
        "age": rng.normal(50, 9, 12).round(1),
        "y": rng.normal(0, 3, 12).round(2),
        "cells": rng.integers(300, 3000, 12),
        "gene": rng.normal(size=12).round(3),
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()
TOTALS = ",".join(f"{total:g}" for total in CLEAN.iloc[:, 1:].sum())
CHAPTER = code_cells(read("your-data"))
CELLS = CHAPTER[CHAPTER.index(tagged(CHAPTER, "parameters")[0]) :]
SOURCES = [cell.source for cell in CELLS]
FIRST = next(k for k, source in enumerate(SOURCES) if "pd.read_csv" in source)


def csv(frame=CLEAN, **options):
    return frame.to_csv(index=False, **options)


def changed(column, value):
    return csv(CLEAN.astype(object).assign(**{column: [value, *CLEAN[column][1:]]}))


@pytest.fixture
def samples(tmp_path):
    def samples(text, **parameters):
        path = tmp_path / "file.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        names = {}
        exec(SOURCES[0], names)
        names |= {"path": path, "response": "y", "covariates": ["site", "age"]}
        names |= parameters
        for source in [*SOURCES[1:4], *SOURCES[FIRST : FIRST + 4]]:
            exec(source, names)
        X, y = names["features"], names["outcomes"]
        with warnings.catch_warnings(action="ignore"):
            SBL(covariates=names["adjusted_for"], noise_variance=1).fit(X, y)
        return X.assign(y=y)

    return samples


def assert_clean(found):
    found = found.reset_index(drop=True)
    pd.testing.assert_frame_equal(found, CLEAN, check_dtype=False, check_like=True)


HARMLESS = {
    "clean": TEXT,
    "Excel's UTF-8": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons": csv(sep=";"),
    "tabs": csv(sep="\t"),
    "empty rows": TEXT.replace("\n", "\n\n,,,,\n"),
    "empty columns": TEXT.replace("\n", ",,\n"),
    "a comma ends each row": "\n".join([HEADER, *(f"{row}," for row in ROWS)]),
    "spaces": TEXT.replace(",", ", "),
    "row numbers": CLEAN.to_csv(),
    "the response in capitals": TEXT.replace(",y,", ",Y,"),
}


@pytest.mark.parametrize("text", HARMLESS.values(), ids=HARMLESS)
def test_harmless_differences_change_nothing(samples, text):
    assert_clean(samples(text))


#: The file, the words that name its fault, and the options that the chapter advises.
ADVISED = {
    "decimal commas": (csv(sep=";", decimal=","), "'decimal'", {"decimal": ","}),
    "a title": ("Trial 3,,,,\n" + TEXT, "skiprows", {"skiprows": 1}),
    "totals": (f"{TEXT}All,{TOTALS}\n", r"\[13\].*totals", {"nrows": 12}),
    "a labelled total": (f"{TEXT}Total:,,,9,\n", r"\[13\].*totals", {"nrows": 12}),
    "an average": (f"{TEXT}Mean,50,0,9,0\n", r"\[13\].*averages", {"nrows": 12}),
    "notes": (f"{TEXT}\nSee the log\n", "missing value", {"nrows": 12}),
    "Windows text": (TEXT.encode("cp1252"), "can't decode", {"encoding": "cp1252"}),
    "R's row names": (
        "\n".join([HEADER, *(f"r{i},{row}" for i, row in enumerate(ROWS))]),
        "Length of header",
        {"index_col": 0},
    ),
}


@pytest.mark.parametrize(("text", "cause", "options"), ADVISED.values(), ids=ADVISED)
def test_the_advice_gives_the_clean_table(samples, text, cause, options):
    with pytest.raises((ValueError, ParserWarning), match=cause):
        samples(text)
    assert_clean(samples(text, read_options=options))


REFUSED = {
    "Two columns are named 'y'": TEXT.replace("gene", "y"),
    "5 fields in line 5, saw 6": TEXT.replace(ROWS[3], ROWS[3] + ",7"),
    "'gene' of X has a missing value": changed("gene", None),
    r"'gene' of X is not numeric: it holds '\?'": changed("gene", "?"),
    "'age' is mostly numbers": changed("age", "?"),
    "y is not numeric: it holds '<0.1'": changed("y", "<0.1"),
    "no rows under its header": HEADER,
    "holds both": changed("site", "zürich"),
    "needs one column named 'age'": TEXT.replace("age", "years"),
}


@pytest.mark.parametrize(("cause", "text"), REFUSED.items(), ids=list(REFUSED))
def test_other_faults_are_named(samples, cause, text):
    with pytest.raises((ValueError, ParserWarning), match=cause):
        samples(text)


def test_roles_and_ids_as_typed(samples):
    ids = [f"{i:03d}" for i in range(12)]
    table = CLEAN.assign(id=ids, note="fine", w=[1, 2] * 6)
    found = samples(csv(table), id_column="id", ignore=["note"], weights="w")
    assert_clean(found)
    assert list(found.index) == ids
    with pytest.raises(ValueError, match="'note' repeats"):
        samples(csv(table), id_column="note")
    with pytest.raises(ValueError, match="two roles"):
        samples(csv(table), ignore=["age"])
    with pytest.raises(ValueError, match=r"\[12\].*no ID"):
        samples(csv(table.assign(id=[*ids[:-1], None])), id_column="id")


def test_gaps_in_candidates_are_filled_and_cost_no_row(samples):
    holed = CLEAN.assign(note=[None] * 9 + ["late"] * 3)
    holed.loc[0, "y"] = holed.loc[[1, 2], "gene"] = np.nan
    found = samples(csv(holed), fill_gaps=True)
    assert list(found.y) == list(CLEAN.y[1:])
    assert list(found.gene) == [CLEAN.gene[3:].median()] * 2 + list(CLEAN.gene[3:])
    assert list(found.note) == ["(blank)"] * 8 + ["late"] * 3
