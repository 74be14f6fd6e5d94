"""Numbers in prose and in tables, with their Monte Carlo errors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from numpy.typing import ArrayLike
from scipy.stats import binomtest

from .looks import LOOKS


def means(rows: pd.DataFrame, metric: str, by: Sequence[str]) -> pd.DataFrame:
    """Return the ``mean`` and ``se`` of a column in each group, skipping NaN."""
    return rows.groupby(list(by))[metric].agg(mean="mean", se="sem")


def proportion_interval(events: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) interval for independent Boolean events."""
    return binomtest(int(np.sum(events)), np.size(events)).proportion_ci(level)


def with_error(mean: float, se: float, digits: int = 3) -> str:
    """Write a value and one standard error, which is never rounded down to zero."""
    if np.isnan(mean):
        return "–"
    error = f" ± {max(se, 10.0**-digits):.{digits}f}" if se > 0 else ""
    return f"{mean:z.{digits}f}{error}"


def average(values: ArrayLike, digits: int = 3) -> str:
    """Write the mean of independent values, skipping NaN, and its standard error."""
    series = pd.Series(np.ravel(values), dtype=float)
    return with_error(series.mean(), series.sem(), digits)


def percent(events: ArrayLike, digits: int = 1) -> str:
    """Write the share of independent events, with its exact 95% interval."""
    flat = np.ravel(events).astype(bool)
    low, high = (f"{100 * end:.{digits}f}" for end in proportion_interval(flat))
    return f"{flat.mean():.{digits}%} (95% interval {low}–{high})"


def table(frame: pd.DataFrame, digits: int = 2) -> Markdown:
    """Write a table in Markdown, with the book's names for the methods."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return with_error(value, np.nan, digits)
        name = str(value)
        return (LOOKS[name].label if name in LOOKS else name).replace("|", r"\|")

    if any(frame.index.names):
        keys = frame.rename(lambda key: f"{key:g}" if isinstance(key, float) else key)
        frame = keys.reset_index().rename(columns={"rho": "ρ"})
    cells = frame.map(cell).rename(columns=cell)
    return Markdown(cells.to_markdown(index=False, disable_numparse=True))


def record(**figures: str) -> None:
    """Store results in the notebook, unseen, for the front page to quote."""
    # This is what myst_nb.glue writes; importing that would load all of Sphinx.
    prefix = "application/papermill.record/"
    for name, text in figures.items():
        scrap = {"scrapbook": {"name": name, "mime_prefix": prefix}}
        display({f"{prefix}text/plain": text}, raw=True, metadata=scrap)
