"""Recompute stored rows, so that a result file cannot outlive the code behind it.

Processors round differently, and rounding can steer a search or a Markov chain. So a
row that differs is not yet stale. The case is fitted again, with its data shaken by far
more than rounding and with other seeds. Whatever moves then is allowed to differ by as
much, and whatever holds still must be as stored.
"""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .cases import Case
from .catalogue import STUDIES
from .methods import SAMPLERS
from .storage import PUBLISHED, Row, read_results

#: The tolerance of a number, relative to it, and of an entry of a list.
RELATIVE, LISTED = 1e-3, 1.5e-3
#: A row is stale once this many fits have failed to account for it.
MOST_FITS = 20
#: What is cut from a chain's estimates at a sharp level. One run in a hundred may fall
#: on the other side, which no few refits would show, so the estimates are compared.
CUT_FROM_ESTIMATES = {
    *(
        "selected",
        "true_positives",
        "false_positives",
        "sensitivity",
        "precision",
        "f1",
    ),
    *(
        "members",
        "sets",
        "true_sets",
        "found",
        "sizes",
        "shifted_named",
        "others_named",
    ),
}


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


def check_stored(
    name: str,
    cases: Sequence[Case],
    methods: Sequence[str] | None = None,
    folder: Path = PUBLISHED,
) -> int:
    """Refit some cases of a study, and compare their rows with the stored ones.

    Parameters
    ----------
    name : str
        The study.
    cases : sequence of Case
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
    study, count = STUDIES[name], 0
    stored = read_results(name, folder).set_index(study.keys, drop=False)
    remedy = f'Run: make study ARGS="--studies {name}"'
    for case in cases:
        for row in case.run(tuple(methods or study.methods)):
            key = tuple(row[column] for column in study.keys)
            if key not in stored.index:
                raise AssertionError(f"{name}.csv has no row {key}. {remedy}")

            def refit(shake: int, case: Case = case, row: Row = row) -> Row:
                new = case.run((row["method"],), shake)[0] if shake else row
                cut = CUT_FROM_ESTIMATES if row["method"] in SAMPLERS else set()
                # Whether a run met its stopping rule in time is a fact about that run.
                return {k: v for k, v in new.items() if k not in {*cut, "converged"}}

            if stale := stale_cells(old := stored.loc[key], refit):
                raise AssertionError(
                    f"{name}.csv is stale at {key}: it has "
                    f"{old.reindex(stale).to_dict()}, and the code gives {stale}. "
                    + remedy
                )
            count += 1
    return count
