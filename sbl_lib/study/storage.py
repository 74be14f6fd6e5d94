"""Result files: one CSV row per fit, and a journal that outlives a killed run."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..core import IMPORTED_SOURCE, source_digest

Row: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
_ROOT = Path(__file__).resolve().parents[2]
_CHECKOUT = (_ROOT / "_toc.yml").exists()
#: Where new results go: the checkout, or for an installed copy the working directory.
RESULTS = (_ROOT if _CHECKOUT else Path()) / "data" / "results"
#: The book's results. The wheel carries them, so that a downloaded chapter runs.
PUBLISHED = RESULTS if _CHECKOUT else Path(__file__).with_name("results")
#: The code that this process runs, whatever has happened to the files since. The
#: estimators may have been imported long before the studies, so both moments count.
CODE = IMPORTED_SOURCE, source_digest()


def read_results(name: str, folder: Path = PUBLISHED) -> pd.DataFrame:
    """Read ``<folder>/<name>.csv``, refusing a format that this release predates."""
    path = folder / f"{name}.csv"
    table = pd.read_csv(path)
    if "format_version" not in table:
        raise ValueError(f"{path} is not a result file: it has no format_version.")
    if not (table.pop("format_version") == FORMAT_VERSION).all():
        raise ValueError(
            f"{path} is not in format {FORMAT_VERSION}, the newest that this "
            "release reads. Upgrade sbl_lib."
        )
    return table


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

    def merge(self, keys: list[str], redone: Collection[tuple], sort: bool) -> None:
        """Move the recorded rows into the result file, in place of those `redone`."""
        if rows := self.rows():
            if len(old := self.stored()):
                old = old[~pd.MultiIndex.from_frame(old[keys]).isin(redone)]
            table = pd.concat([old, pd.DataFrame(rows)])
            table = table.drop_duplicates(keys, keep="last")
            table = table.sort_values(keys) if sort else table
            write_results(self.name, table, self.folder)
        self.path.unlink(missing_ok=True)
