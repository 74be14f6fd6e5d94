"""Recompute stored rows, so that a result file cannot outlive the code behind it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .cases import Case
from .catalogue import STUDIES
from .storage import RESULTS, read_results

#: Relative tolerances. Rounding can steer a collapsed fit, a Markov chain, or the
#: choice between local maxima; the other methods agree to their stored digits.
TIGHT = 1e-3
LOOSE = {
    "sbl_ml": 0.05,
    "thresholded_ml": 0.05,
    "sbl_auto": 0.1,
    "sbl_newton": 0.1,
    "averaged": 0.2,
}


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
        If a row is missing, or differs by more than its method's tolerance.
    """
    study = STUDIES[name]
    stored = read_results(name, folder).set_index(study.keys)
    rows = [row for case in cases for row in case.run(tuple(methods or study.methods))]
    live = pd.DataFrame(rows).set_index(study.keys)
    numeric = live.select_dtypes("number").columns
    remedy = f'Run: make study ARGS="--studies {name}"'
    for key, row in live.iterrows():
        if key not in stored.index:
            raise AssertionError(f"{name}.csv has no row {key}. {remedy}")
        old, tolerance = stored.loc[key, live.columns], LOOSE.get(key[-1], TIGHT)
        same = (row == old) | (key[-1] in LOOSE)  # lists must match exactly, if at all
        numbers = row[numeric].astype(float), old[numeric].astype(float)
        same[numeric] = np.isclose(*numbers, tolerance, 1e-9, equal_nan=True)
        if not same.all():
            raise AssertionError(
                f"{name}.csv is stale at {key}: it has {old[~same].to_dict()}, "
                f"and the code gives {row[~same].to_dict()}. {remedy}"
            )
    return len(live)
