"""The rows of ``summary()``: one for a number, and one for each level of a factor."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core import Array, Units
from ..inputs.columns import Columns
from .posteriors import Fitted


class Effects(NamedTuple):
    """Some effects in the user's units."""

    names: pd.Index
    places: Array  # of each one's variable, among those that were asked for
    estimates: Array
    means: Array  # one row for each part of the posterior
    variances: Array


def _contrasts(columns: Columns, j: int, reference: bool) -> tuple[list[str], Array]:
    """Name a factor's effects, and write each as a row of the design."""
    (own, codes), name = columns.coding(j), columns.labels[[j]].tolist()[0]
    names = [f"{name}[{level}]" for level in columns.factors[j]]
    rows = np.zeros((len(names), len(columns.owners)))
    rows[:, own] = codes[:-1]
    if not columns.intercept:  # the levels hold the baseline
        return names, rows
    if reference:
        first = next(iter(columns.factors[j]))
        return [f"{own} vs {first}" for own in names[1:]], rows[1:] - rows[0]
    # The levels' own coefficients are not identified, but their differences are.
    rows[:, own] -= codes[0 if len(names) == 2 else -1]
    return (names[1:], rows[1:]) if len(names) == 2 else (names, rows)


def effects_of(
    listed: Array,
    columns: Columns,
    units: Units,
    posterior: Fitted,
    coef: Array,
    reference: bool,
) -> Effects:
    """Return the effects of some of the user's columns, in the order given.

    With `reference`, a factor's levels are compared with its first.
    """
    places = np.flatnonzero(~np.isin(listed, [*columns.factors]))
    numbers = units.kept.searchsorted(listed[places])
    (means, variances), scale = posterior.marginals(numbers), units.coef_scale[numbers]
    parts = [(places, coef[listed[places]], means * scale, variances * scale**2)]
    names: list[Any] = columns.labels[listed[places]].tolist()
    for place in np.setdiff1d(np.arange(len(listed)), places):
        own, rows = _contrasts(columns, listed[place], reference)
        standard = rows[:, units.kept] * units.coef_scale
        moments = posterior.predictors(standard, np.zeros((len(own), units.rank)))
        parts.append((np.full(len(own), place), rows @ coef, *moments))
        names += own
    fields = [np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)]
    order = np.argsort(fields[0], kind="stable")
    index = pd.Index(names, tupleize_cols=False)[order]
    index = columns.labels[listed] if len(parts) == 1 else index
    return Effects(index, *(own[..., order] for own in fields))
