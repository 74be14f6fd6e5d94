"""Recompute stored rows, so that a result file cannot outlive the code behind it.

Processors round differently, and rounding can steer a search or a Markov chain. So a
row that differs is not yet stale. The case is fitted again, with its data shaken by far
more than rounding and with other seeds. Whatever moves then is allowed to differ by as
much, and whatever holds still must be as stored.

A sampler's lists and counts are cut from its estimates at a sharp level. Now and then
the stored run fell on one side and every refit falls on the other. So such a cell is
stale only if it differs in more of the cases than chance would explain.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from .cases import Case
from .catalogue import EVERY
from .methods import SAMPLERS
from .storage import RESULTS, Row, read_results, without

#: The tolerance of a number, relative to it, and of an entry of a list, which may be
#: stored with only three decimals.
RELATIVE, LISTED = 1e-3, 1.5e-3
#: A row is stale once this many fits have failed to account for it.
MOST_FITS = 20
#: The most chance, p(1 - p)^20 at its peak, that only the stored run has some outcome.
LONE = (1 - 1 / (MOST_FITS + 1)) ** MOST_FITS / (MOST_FITS + 1)
#: The chance, at most, that a cut cell is called stale when it is not.
FALSE_ALARM = 1e-4
#: What is cut from a chain's estimates.
CUT_FROM_ESTIMATES = {
    *("selected", "n_selected", "true_positives", "false_positives", "sensitivity"),
    *("precision", "f1", "members", "sets", "true_sets", "found", "sizes", "coverage"),
    *("shifted_named", "others_named"),
}
#: How long a run took, and whether it met its stopping rule in time, is chance.
ABOUT_THE_RUN = {"cpu_seconds", "converged"}


def _entries(value: Any, path: tuple[object, ...] = ()) -> dict[object, float]:
    """Flatten a cell to numbers, keyed by where each stands. What is absent is 0."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except ValueError:
            return {(*path, value): 1}
    if isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if not isinstance(value, dict):
        return {(*path, "undefined"): 1} if pd.isna(value) else {path: float(value)}
    return {k: v for at in value for k, v in _entries(value[at], (*path, at)).items()}


def _accounted_for(stored: Any, refits: list[Any]) -> bool:
    """Say whether a stored cell is one that the refits could have given."""
    cells = [_entries(cell) for cell in (stored, *refits)]
    old, *new = pd.DataFrame(cells, columns=list(set().union(*cells))).fillna(0).values
    low, high = np.min(new, axis=0), np.max(new, axis=0)
    # The refits' range is extended by its own length on each side. Which entries of a
    # list move is itself chance, so they share the longest.
    room = np.max(high - low, initial=0) + 1e-9
    room += LISTED if isinstance(stored, str) else RELATIVE * np.abs(old)
    return bool(np.all((low - room <= old) & (old <= high + room)))


def stale_cells(stored: pd.Series, refit: Callable[[int], Row]) -> Row:
    """Return today's value of each cell that is stale.

    `refit` takes the number of a shake, of which 0 leaves the case as it is.
    """
    refits = [first := refit(0)]
    stale = list(first)
    while stale := [
        name
        for name in stale
        if not _accounted_for(stored.get(name), [row[name] for row in refits])
    ]:
        if len(refits) == MOST_FITS:
            break
        refits.append(refit(len(refits)))
    return {name: first[name] for name in stale}


def _refit(case: Case, row: Row, shake: int) -> Row:
    """Return the cells that are compared, from `row` itself or from a shaken fit."""
    new = case.run((row["method"],), shake)[0] if shake else row
    return without(new, *ABOUT_THE_RUN)


def check_stored(
    name: str,
    cases: Sequence[Case],
    methods: Sequence[str] | None = None,
    folder: Path = RESULTS,
) -> int:
    """Refit some cases of a study, and compare their rows with the stored ones.

    Parameters
    ----------
    name : str
        The study.
    cases : sequence of Case
        It takes at least three to show that a sampler's lists or counts are stale.
    methods : sequence of str, optional
        By default, all of the study's.
    folder : Path

    Returns
    -------
    int
        The number of fits that were compared.

    Raises
    ------
    AssertionError
        If a row is missing or stale.
    """
    stored, count = read_results(name, folder), 0
    misses = Counter[tuple[str, str]]()
    by_chance = binom.isf(FALSE_ALARM, len(cases), LONE)
    for case in cases:
        for row in case.run(tuple(methods or EVERY[name].methods)):
            method = row["method"]
            key = asdict(case) | {"method": method}
            found = stored[stored[list(key)].eq(pd.Series(key)).all(axis=1)]
            remedy = "Run: " + case.command.format(study=name, method=method)
            if found.empty:
                raise AssertionError(f"{name}.csv has no row {key}. {remedy}")
            old = found.iloc[0]
            stale = stale_cells(old, partial(_refit, case, row))
            cut = CUT_FROM_ESTIMATES & set(stale) if method in SAMPLERS else set()
            misses.update((method, cell) for cell in cut)
            excused = [cell for cell in cut if misses[method, cell] <= by_chance]
            stale = without(stale, *excused)
            if stale:
                raise AssertionError(
                    f"{name}.csv is stale for {method} at {case}: it has "
                    f"{old.reindex(stale).to_dict()}, and the code gives {stale}. "
                    + remedy
                )
            count += 1
    return count
