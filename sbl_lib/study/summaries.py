"""Averages of stored rows, each with its Monte Carlo standard error."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import log_expit

from ..core import Array
from .catalogue import LASSOS
from .designs import seeded
from .metrics import binned
from .storage import PUBLISHED, read_results

CELL = ("rho", "s", "a")
#: Bootstrap draws: a hundred fall beyond each end of a 95% interval.
RESAMPLES = 4000


def ratio_of_means(top: pd.Series, bottom: pd.Series) -> pd.Series:
    """Return ``ratio`` and ``se`` for paired replications, by the delta method."""
    ratio = top.mean() / bottom.mean()
    se = (top - ratio * bottom).sem() / bottom.mean()
    return pd.Series({"ratio": ratio, "se": se})


def error_ratios(
    rows: pd.DataFrame,
    method: str,
    baselines: Sequence[str] = LASSOS,
    by: Sequence[str] = CELL,
) -> pd.DataFrame:
    """Divide a method's mean relative error by the best baseline's, cell by cell.

    Parameters
    ----------
    rows : DataFrame
        A result file, or part of one.
    method : str
    baselines : sequence of str
        In each cell, the one with the least mean error is used.
    by : sequence of str
        The columns that define a cell.

    Returns
    -------
    DataFrame
        ``ratio`` and ``se``, indexed by cell.
    """
    errors = rows.pivot(
        index=[*by, "replication"], columns="method", values="relative_error"
    )

    def compare(cell: pd.DataFrame) -> pd.Series:
        return ratio_of_means(cell[method], cell[cell[list(baselines)].mean().idxmin()])

    return errors.groupby(list(by)).apply(compare)


def pooled_folds(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Average a metric over all held-out rows of each cross-validation, by method."""
    keys = ["grouping", "n_folds", "repetition", "method"]
    sums = rows.assign(total=rows[metric] * rows.n_test).groupby(keys)
    return (sums["total"].sum(min_count=1) / sums["n_test"].sum()).unstack("method")


def errors_by_batch(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum each riboflavin batch's squared held-out errors, by method.

    Re-splits reuse the same rows, so it is the batches that are independent.
    """
    listed = rows.assign(**{c: rows[c].map(json.loads) for c in ("batches", "errors")})
    by_row = listed.explode(["batches", "errors"])
    by_row["square"] = by_row.errors.astype(float) ** 2
    return by_row.pivot_table("square", "batches", "method", "sum")


def _calibration_table(shares: Array, variance: Array) -> pd.DataFrame:
    """Pool `binned` shares of shape (data sets, 3, bins).

    Items of one data set are dependent, so the error is taken between data sets. That
    vanishes in a bin that happens to hold no surprise, so it is kept at least as large
    as the binomial error, whose square is `variance`.
    """
    count, stated, true = shares.transpose(1, 0, 2)
    mean, observed = shares[:, 1:].sum(axis=0) / count.sum(axis=0)
    gaps = true - stated - (observed - mean) * count
    between = pd.DataFrame(gaps).sem() / count.mean(axis=0)
    se = np.maximum(between, np.sqrt(variance))
    return pd.DataFrame({"stated": mean, "observed": observed, "se": se})


def calibration(rows: pd.DataFrame, edges: Sequence[float]) -> pd.DataFrame:
    """Compare inclusion probabilities with how often they came true, in bins."""
    stated = [np.array(json.loads(text)) for text in rows.probabilities]
    shares = np.array(
        [
            len(own)
            * binned(edges[1:-1], own, np.isin(range(len(own)), true), own * (1 - own))
            for own, true in zip(stated, rows.support.map(json.loads), strict=True)
        ]
    )
    count, *_, variance = shares.sum(axis=0)
    table = _calibration_table(shares[:, :3], variance / count**2)
    return table.assign(columns=count.round().astype(int))


def reliability(texts: Sequence[str], items: int) -> pd.DataFrame:
    """Do the same for stored bins, of data sets with `items` probabilities each."""
    shares = np.array([json.loads(text) for text in texts])
    count, stated, _ = items * shares.sum(axis=0)
    return _calibration_table(shares, stated * (count - stated) / count**3)


def listed_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Unpack ``riboflavin_seeds`` to one row per method, seed and listed column."""
    return pd.DataFrame(
        [
            (row.method, row.seed, int(column), *values)
            for row in rows.itertuples()
            for column, values in json.loads(row.columns).items()
        ],
        columns=["method", "seed", "column", "probability", "coef"],
    )


def row_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """Unpack ``binary_real`` to the log loss of each held-out row, by method."""
    long = rows.assign(loss=rows.margins.map(json.loads)).explode("loss")
    long["loss"] = -log_expit(long.loss.astype(float))
    long["row"] = long.groupby(["data", "method"]).cumcount()
    return long.pivot(index=["data", "row"], columns="method", values="loss")


def held_out_rows(folder: Path = PUBLISHED) -> pd.DataFrame:
    """Return one line per method and held-out row: its group, error and claimed sd.

    Its ``remoteness`` is that of `Sample.remoteness`.
    """
    sets = read_results("real_sets", folder).set_index("data")
    layout = sets[["folds", "groups", "remoteness"]].map(json.loads)
    fits = read_results("real_fits", folder)
    places = [
        np.flatnonzero(np.equal(layout.folds[name], fold))
        for name, fold in zip(fits.data, fits.fold, strict=True)
    ]

    def at_places(column: str) -> list[np.ndarray]:
        pairs = zip(layout[column][fits.data], places, strict=True)
        return [np.take(values, place) for values, place in pairs]

    rows = fits[["data", "fold", "method"]].assign(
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
