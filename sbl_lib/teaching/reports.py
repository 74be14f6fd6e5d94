"""Show and save results that carry a reader's own names, which must stay text."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.figure import Figure

from .parameters import ParameterError
from .text import table

#: In a message: an option and its value, or a name in quotes.
VERBATIM = r"""(\w+="\w+")|(?<!\w)(?:'(?:\\.|[^'])*'|"[^"]*")(?!\w)"""


def literal(name: object) -> str:
    """Write a name as a code span, in which Markdown and MathJax change nothing."""
    text = " ".join(str(name).split())
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    space = " " * (len(fence) > 1)
    return f"{fence}{space}{text}{space}{fence}"


def listed(names: Iterable[object], word: str = "and", most: int = 6) -> str:
    """Write names as in "a, b and c", and count those beyond the first few."""
    written = [literal(name) for name in names]
    if len(written) > most:
        written[most - 1 :] = [f"{len(written) - most + 1:,} others"]
    return f" {word} ".join(filter(None, [", ".join(written[:-1]), *written[-1:]]))


@contextmanager
def warnings_shown() -> Iterator[list[str]]:
    """Show a block's warnings as paragraphs; the list holds them once it ends."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)
    for message in messages:
        text = re.sub(VERBATIM, lambda m: literal(m[1] or m[0][1:-1]), message)
        display(Markdown(f"> **Warning.** {text}"))


def describes(row: object, column: object) -> bool:
    """Say whether a row of a summary is about a column, or one of its levels."""
    return row == column or str(row).startswith(f"{column}[")


def effects_table(summary: pd.DataFrame, sets: pd.DataFrame | None = None) -> Markdown:
    """Tabulate a summary, each row to the digits that its interval supports."""
    rows = []
    for name, row in summary.iterrows():
        width = row["upper"] - row["lower"]
        size = next(own for own in (width, abs(row["estimate"]), 1) if own > 0)
        digits = max(1 - int(np.floor(np.log10(size))), 0)
        estimate, low, high = (
            f"{row[key]:z.{digits}f}" for key in ("estimate", "lower", "upper")
        )
        cells = {"variable": literal(name), "estimate": estimate}
        if np.isnan(row["estimate"]):
            cells["estimate"] = "not estimable"
        cells["interval"] = f"{low} to {high}" if width >= 0 else "–"
        if "inclusion_probability" in row:
            cells["probability"] = f"{row['inclusion_probability']:.2f}"
        if sets is not None:
            itself = sets.feature.map(partial(describes, name)).astype(bool)
            own = sets["set"].isin(sets["set"][itself])
            others = sorted(sets.feature[own & ~itself])
            cells["alternatives"] = listed(others, "or", 3) or (
                "–" if own.any() else "?"
            )
        rows.append(cells)
    return table(pd.DataFrame(rows)) if rows else Markdown("The table is empty.")


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell


def _content(
    result: pd.DataFrame | Figure, dialect: dict[str, str]
) -> tuple[str, bytes]:
    """Return a suffix, and bytes that are the same whenever the result is."""
    if isinstance(result, Figure):
        result.set_layout_engine("none")  # or each drawing moves the axes a little
        result.savefig(file := BytesIO(), format="pdf", metadata={"CreationDate": None})
        return ".pdf", file.getvalue()
    cells = result.rename_axis("variable").reset_index()
    cells = cells.map(lambda c: ", ".join(c) if isinstance(c, tuple) else c).map(_inert)
    text = cells.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, **dialect)
    return ".csv", text.encode("utf-8-sig")  # Excel needs the mark to read UTF-8


def save(
    folder: str | Path,
    stem: str,
    read_options: Mapping[str, Any] | None = None,
    **results: pd.DataFrame | Figure,
) -> list[Path]:
    """Save unrounded tables, and figures once shown, and never write over a file.

    The names are like ``stem-table.csv``. If any is taken by other content, all get
    the first number that is free, as in ``stem-table-2.csv``. Tables get semicolons
    and a decimal mark from `read_options`, as the reader's spreadsheet will expect.
    """
    folder = Path(folder).expanduser()
    given, dialect = read_options or {}, {}
    if given.get("sep") == ";" or given.get("decimal") == ",":
        dialect = {"sep": ";", "decimal": given.get("decimal", ".")}
    contents = {name: _content(result, dialect) for name, result in results.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            files = {
                folder / f"{stem}-{name}{f'-{number}' * (number > 1)}{suffix}": content
                for name, (suffix, content) in contents.items()
            }
            taken = [path for path in files if path.exists() or path.is_symlink()]
            if all(p.is_file() and p.read_bytes() == files[p] for p in taken):
                break
        for path in files.keys() - taken:
            with path.open("xb") as file:
                file.write(files[path])
    except OSError as error:
        raise ParameterError(f"folder must be one you can write in: {error}") from None
    return list(files)
