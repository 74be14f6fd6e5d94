"""Result files: one CSV row per fit, and a journal that outlives a killed run."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from sbl_lib.study.results import FORMAT_VERSION, RESULTS, read_results

Row: TypeAlias = dict[str, Any]


def _source(folder: Traversable) -> bytes:
    """Join a folder's programs, less those that only draw and explain."""
    found = b""
    for path in sorted(folder.iterdir(), key=lambda path: path.name):
        if path.is_dir() and path.name != "teaching":
            found += _source(path)
        elif path.name.endswith((".py", ".R")):
            found += path.read_bytes()
    return found


#: The code that this process runs, whatever happens to the files later.
CODE = hashlib.sha256(
    _source(files("sbl_lib")) + _source(files("benchmarks"))
).hexdigest()


def write_results(name: str, table: pd.DataFrame, folder: Path = RESULTS) -> None:
    """Replace a result file in one step, so that it is never half written."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{name}.tmp"
    table.assign(format_version=FORMAT_VERSION).to_csv(
        draft, index=False, lineterminator="\n"
    )
    os.replace(draft, folder / f"{name}.csv")


def rounded(row: Row) -> Row:
    """Keep six significant digits, which is all that processors agree on."""
    return {k: float(f"{v:.6g}") if isinstance(v, float) else v for k, v in row.items()}


def without(row: Row, *columns: str) -> Row:
    """Leave some columns out of a row."""
    return {name: value for name, value in row.items() if name not in columns}


def fingerprint(*configuration: object) -> str:
    """Return a short hash of some options, and of the code that does the fitting."""
    return hashlib.sha256(repr((configuration, CODE)).encode()).hexdigest()[:12]


class Journal:
    """The rows of an unfinished run, one JSON line per task, beside the CSV.

    Each configuration has a file of its own, so that two are never mixed.
    """

    def __init__(self, name: str, folder: Path, *configuration: object) -> None:
        self.name, self.folder = name, folder
        self.path = folder / f"{name}.{fingerprint(*configuration)}.partial"

    def stored(self) -> pd.DataFrame:
        """Return the finished result file, or an empty table."""
        try:
            return read_results(self.name, self.folder)
        except FileNotFoundError:
            return pd.DataFrame()

    def rows(self) -> list[Row]:
        """Return what was recorded, less any line that a kill cut short."""
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return [
            row for line in lines if line.endswith("}]") for row in json.loads(line)
        ]

    def record(self, batches: Iterable[list[Row]]) -> None:
        """Append each task's rows as they arrive."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            for rows in batches:
                # The newline comes first, to close a line that was cut short.
                file.write("\n" + json.dumps(rows))
                file.flush()

    def merge(self, keys: list[str], redone: Collection[tuple]) -> None:
        """Move the recorded rows into the result file, in place of those `redone`."""
        if rows := self.rows():
            if len(old := self.stored()):
                old = old[~pd.MultiIndex.from_frame(old[keys]).isin(redone)]
            table = pd.concat([old, pd.DataFrame(rows)])
            table = table.drop_duplicates(keys, keep="last")
            write_results(self.name, table.sort_values(keys), self.folder)
        self.path.unlink(missing_ok=True)
