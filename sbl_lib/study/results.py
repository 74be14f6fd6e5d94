"""Read the stored results, and compare methods with Monte Carlo errors."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

FORMAT_VERSION = 1
#: The wheel carries the results, so that a downloaded chapter runs.
RESULTS = Path(__file__).with_name("results")
if not RESULTS.exists():
    RESULTS = Path(__file__).resolve().parents[2] / "data" / "results"


def read_results(name: str, folder: Path = RESULTS) -> pd.DataFrame:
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


def ratio_of_means(top: pd.Series, bottom: pd.Series) -> pd.Series:
    """Return ``ratio`` and ``se`` for paired replications, by the delta method."""
    ratio = top.mean() / bottom.mean()
    se = (top - ratio * bottom).sem() / bottom.mean()
    return pd.Series({"ratio": ratio, "se": se})


def error_ratios(
    rows: pd.DataFrame, method: str, baselines: Sequence[str] = ("lasso", "lasso_long")
) -> pd.DataFrame:
    """Do that for a method's relative error over the best baseline's, cell by cell."""
    cell = ["rho", "s", "a"]
    errors = rows.pivot_table("relative_error", [*cell, "replication"], "method")

    def compare(own: pd.DataFrame) -> pd.Series:
        return ratio_of_means(own[method], own[own[list(baselines)].mean().idxmin()])

    return errors.groupby(cell).apply(compare)
