"""Decide whether a column holds numbers or levels."""

from typing import Any, SupportsFloat

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..core import Array
from .tables import holds_times, is_number

#: A column with more distinct values than this share of its rows names them.
MOST_LEVELS = 0.75
#: Digits with marks between them, as in 1,5 or 12 500.
WRITTEN_NUMBER = r"\s*[-+]?\d+([,.'’ ]\d+)+\s*"
#: A code such as 01. Nobody writes a quantity so.
PADDED_CODE = r"0\d+"


def _stripped(value: Any) -> Any:
    return value.strip() if isinstance(value, str | bytes) else value


def tidied(column: pd.Series) -> pd.Series:
    """Drop the spaces around text. Declared categories are taken as they are."""
    return column if column.dtype == "category" else column.map(_stripped)


def level_positions(column: pd.Series, levels: list[Any]) -> Array:
    """Find each value among some levels, or else without its spaces; -1 if neither."""
    known, values = pd.Index(levels, dtype=object), column.astype(object)
    found = known.get_indexer(values)
    found[found < 0] = known.get_indexer(tidied(values[found < 0]))
    return found


def _check_case(levels: list[Any], subject: str) -> None:
    """Refuse to guess whether Yes and yes are one level, since AA and Aa are two."""
    first: dict[str | bytes, Any] = {}
    for level in levels:
        if isinstance(level, str | bytes):
            other = first.setdefault(level.lower(), level)
            if other != level:
                raise ValueError(
                    f"{subject} holds both {other!r} and {level!r}. If they are one "
                    "level, spell them alike. If they differ, convert the column with "
                    'astype("category").'
                )


def _meant_as_numbers(shares: pd.Series, column: pd.Series) -> bool:
    """Say whether values with these shares are quantities, and not labels."""
    kinds, values = str | bytes | SupportsFloat, shares.index.tolist()
    numbers = np.array([isinstance(v, kinds) and is_number(v) for v in values], bool)
    if column.dtype == "category":
        # Two categories are one dummy, whatever numbers label them.
        return bool(numbers.all() and (column.cat.ordered or len(shares) <= 2))
    text = shares.index.astype(str).str
    if text.fullmatch(PADDED_CODE).any() and text.isalnum().all():
        return False
    numbers |= text.fullmatch(WRITTEN_NUMBER)
    return bool(shares[numbers].sum() >= 0.5 or numbers.mean() > 0.5)


def level_shares(column: pd.Series, subject: str, covariate: bool) -> dict[Any, float]:
    """Return the share of each level that occurs, or nothing for a column of numbers.

    A covariate's text is always levels. A candidate's is meant as numbers if most of it
    is, and reading it will then name the stray value.
    """
    declared = column.dtype == "category"
    kinds = ["string", "bytes", "interval"] + ["mixed", "mixed-integer"] * covariate
    if holds_times(column) or not (declared or infer_dtype(column) in kinds):
        return {}
    shares = tidied(column).astype("category").value_counts(normalize=True, sort=False)
    shares = shares[shares > 0]
    if not covariate and (shares.empty or _meant_as_numbers(shares, column)):
        return {}
    if not covariate and len(shares) > max(MOST_LEVELS * len(column), 2):
        raise ValueError(
            f"{subject} has {len(shares)} distinct values in {len(column)} rows, so it "
            "names the rows and cannot explain them. Drop it, or make it the index."
        )
    if not declared:
        _check_case(shares.index.tolist(), subject)
    return dict(zip(shares.index.tolist(), shares.tolist(), strict=True))
