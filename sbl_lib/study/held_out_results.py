"""Read, check and summarise the stored errors of the real-data study."""

import json
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from .designs import seeded, shaken
from .freshness import stale_cells
from .held_out import KEYS, diabetes, forecast
from .storage import PUBLISHED, Row, read_results

RESAMPLES = 4000


def held_out_rows(study: str = "real_fits", folder: Path = PUBLISHED) -> pd.DataFrame:
    """Return one line per method and held-out row: its group, error and claimed sd.

    Its ``remoteness`` is that of `Sample.remoteness`.
    """
    sets = read_results("real_sets", folder).set_index("data")
    layout = sets[["folds", "groups", "remoteness"]].map(json.loads)
    fits = read_results(study, folder)[[*KEYS, "errors", "sds"]]
    places = [
        np.flatnonzero(np.equal(layout.folds[name], fold))
        for name, fold in zip(fits.data, fits.fold, strict=True)
    ]

    def at_places(column: str) -> list[np.ndarray]:
        pairs = zip(layout[column][fits.data], places, strict=True)
        return [np.take(values, place) for values, place in pairs]

    rows = fits[KEYS].assign(
        row=places,
        group=at_places("groups"),
        remoteness=at_places("remoteness"),
        error=fits.errors.map(json.loads),
        sd=fits.sds.map(json.loads),
    )
    types = {"row": int, "group": int, "remoteness": float, "error": float, "sd": float}
    return rows.explode(list(types), ignore_index=True).astype(types)


def resampled_means(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Bootstrap the mean of a column, for each data set and method.

    Whole groups are resampled, and the same ones for every method, so the ratio of two
    lines is a paired comparison. The fits are not redone.

    Returns
    -------
    DataFrame
        Indexed by data set and method. Column 0 holds the means as observed, and the
        other `RESAMPLES` columns hold the resampled ones.
    """
    parts = {}
    for name, part in rows.groupby("data"):
        by_group = part.groupby(["method", "group"])[column]
        totals, counts = by_group.sum().unstack(), by_group.size().unstack()
        if not (counts == counts.iloc[0]).all(axis=None):
            raise ValueError(f"The methods were not scored on the same rows of {name}.")
        size = totals.shape[1]
        even = np.full(size, 1 / size)
        draws = seeded("bootstrap", name).multinomial(size, even, RESAMPLES)
        weights = np.column_stack([np.ones(size), draws.T])
        parts[name] = (totals @ weights) / (counts @ weights)
    return pd.concat(parts, names=["data"])


def with_interval(resampled: pd.DataFrame) -> pd.DataFrame:
    """Reduce each line to its ``value``, and a 95% interval ``low`` to ``high``."""
    low, high = np.quantile(resampled.iloc[:, 1:], [0.025, 0.975], axis=1)
    return pd.DataFrame({"value": resampled[0], "low": low, "high": high})


def check_held_out(
    methods: Sequence[str], folds: Sequence[int], folder: Path = PUBLISHED
) -> int:
    """Refit folds of the diabetes data, and return how many predictions agreed.

    Raises
    ------
    AssertionError
        If an error or a standard deviation is not the stored one.
    """
    stored, sample = read_results("real_fits", folder).set_index(KEYS), diabetes()
    count = 0
    for method, fold in product(methods, folds):

        def refit(shake: int, method: str = method, fold: int = fold) -> Row:
            case = method, "diabetes", sample, fold
            row = forecast(*case, lambda X, new: (shaken(X, shake), new), shake).row(
                *case
            )
            return {name: row[name] for name in ("errors", "sds")}

        if stale_cells(old := stored.loc["diabetes", fold, method], refit):
            raise AssertionError(
                f"real_fits.csv is stale for {method} in fold {fold} of the "
                f'diabetes data. Run: make real-data ARGS="--methods {method}"'
            )
        count += len(json.loads(old["errors"]))
    return count
