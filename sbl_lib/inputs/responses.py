"""Read y as two classes, counts, survival times or several responses."""

from typing import Any

import numpy as np
import pandas as pd

from ..core import Array
from ..exceptions import FewRowsWarning, warn
from .tables import (
    as_column,
    as_numbers,
    checked_vector,
    holds_times,
    plain,
    real_and_imaginary,
)

#: A class with fewer rows than this draws a warning.
FEW = 8


def read_labels(y: Any, n: int) -> tuple[Array, Array]:
    """Return the two classes in sorted order, and -1 or 1 for each row."""
    column = as_column(y, "y", n)
    missing = (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()
    if missing.any():
        raise ValueError(
            "y has a missing or infinite label (NaN, None, masked or inf) at row "
            f"position {missing.argmax()}. Drop that row."
        )
    if holds_times(column):
        raise ValueError("y holds dates or durations. Convert it to two labels.")
    try:
        classes, counts = np.unique(column.to_numpy(), return_counts=True)
    except TypeError:
        raise ValueError("y mixes text and numbers. Use labels of one type.") from None
    pairs = zip(classes[:5].tolist(), counts, strict=False)
    tally = ", ".join(f"{count} of {label!r}" for label, count in pairs)
    if len(classes) == 1:
        raise ValueError(f"y has only one class ({tally}), and two are needed.")
    if len(classes) > 2:
        if classes.dtype.kind == "f" and (classes % 1).any():
            raise ValueError(
                f"y is continuous, with {len(classes)} values, and two classes are "
                "needed. For a numeric response, use AveragedSBL."
            )
        raise ValueError(
            f"Only binary classification is supported. y has {len(classes)} classes "
            f"({tally}{' and more' * (len(classes) > 5)}). Use scikit-learn's "
            "OneVsRestClassifier(SBLClassifier())."
        )
    if counts.min() < FEW:
        message = (
            f"One class has very few rows (y has {tally}), so the fit rests largely "
            "on the prior."
        )
        warn(FewRowsWarning(message))
    return classes, np.where(column.to_numpy() == classes[1], 1.0, -1.0)


def _require(fine: Array, values: Array, subject: str, rule: str) -> None:
    if not fine.all():
        row = fine.argmin()
        value = np.format_float_positional(values[row], trim="-")
        raise ValueError(f"{subject} has {value} at row position {row}. {rule}")


def read_counts(y: Any, n: int) -> Array:
    """Return whole numbers that are at least 0."""
    counts = checked_vector(y, n)
    rule = (
        "Counts are whole numbers, from 0. For a rate, give the count, and name the "
        "column of its denominators as exposure. For a measurement, use AveragedSBL."
    )
    _require((counts >= 0) & (counts % 1 == 0), counts, "y", rule)
    return counts


def _named(y: Any) -> dict[str, Any]:
    """Return any columns of y by name. scikit-survival's are known by their types."""
    fields = np.asarray(y).dtype.names or ()
    if len(fields) == 2 and y[fields[0]].dtype == bool:
        if "censor" in fields[0].lower():
            raise ValueError(f'Does {fields[0]!r} mark the events? Name it "event".')
        return {"event": y[fields[0]], "time": y[fields[1]]}
    table = pd.DataFrame(y) if fields or np.asarray(y).ndim == 2 else {}
    return {str(name).lower(): own for name, own in table.items()}


def read_survival(y: Any, n: int) -> Array:
    """Return the times and the events as two columns, or else the cases as a vector."""
    times, named = None, _named(plain(y))
    if len(named) > 1:
        if set(named) != {"time", "event"}:
            raise ValueError(
                'y must be a table of just the columns "time" and "event", or an array '
                f"structured as in scikit-survival. Its columns are {list(named)[:5]}. "
                "Every row is at risk from time 0."
            )
        times, y = checked_vector(named["time"], n, "y's time"), named["event"]
        _require(times >= 0, times, "y's time", "A time to an event is at least 0.")
    subject = "y" if times is None else "y's event"
    rule = (
        "Write 1 or True for an event or a case, and 0 or False for a censored row or "
        'a control. Survival data need a table with the columns "time" and "event".'
    )
    events = as_numbers(as_column(y, subject, n), subject, rule)
    _require(np.isin(events, [0, 1]), events, subject, rule)
    return events if times is None else np.column_stack([times, events])


def read_responses(y: Any, n: int) -> Array:
    """Return a matrix of finite numbers, real or complex, one column per response."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None.")
    names = _named(y := plain(y)).keys()
    if "time" in names and names & {"event", "status"}:
        raise ValueError("y holds times and events. For survival data, use CoxSBL.")
    y = pd.DataFrame(np.asarray(y)) if np.asarray(y).ndim == 1 else y
    table, imaginary = real_and_imaginary(y)
    if len(table) != n:
        raise ValueError(
            f"X and y have inconsistent lengths: {n} and {len(table)} rows. y needs "
            "one row per row of X, and one column per response. Is it transposed?"
        )

    def numbers(part: Any) -> Array:
        named = pd.DataFrame(part).items()
        return np.transpose(
            [checked_vector(v, n, f"Column {k!r} of y") for k, v in named]
        )

    return numbers(table) + (0 if imaginary is None else 1j * numbers(imaginary))
