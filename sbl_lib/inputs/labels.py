"""Read class labels as signs, or say why they are not two classes."""

from typing import Any

import numpy as np

from ..core import Array
from ..exceptions import FewRowsWarning
from .tables import as_column, holds_times
from .warn import warn

#: A class, or a covariate's term, with fewer rows than this draws a warning. A term for
#: every m rows inflates the other log odds by about m/(m - 1).
FEW = 8


def read_labels(y: Any, n: int) -> tuple[Array, Array]:
    """Return the two classes in sorted order, and -1 or 1 for each row."""
    column = as_column(y, "y", n)
    if (missing := (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()).any():
        raise ValueError(
            "y has a missing or infinite label (NaN, None, masked or inf) at row "
            f"position {missing.argmax()}. Drop that row."
        )
    if holds_times(column):
        raise ValueError("y holds dates or durations. Convert it to two labels.")
    try:
        classes, codes, counts = np.unique(
            column.to_numpy(), return_inverse=True, return_counts=True
        )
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
    return classes, 2.0 * codes - 1


def crowded(n: int, rank: int) -> tuple[Warning, ...]:
    """Warn when the covariates have too many terms, as matched pairs do."""
    if rank < 3 or n >= FEW * rank:
        return ()
    message = (
        f"The covariates make {rank} terms for {n} rows. With fewer than {FEW} rows "
        "per term, log odds come out too large and noise is selected. Merge levels. "
        "For matched pairs, fit the differences within pairs, with "
        "fit_intercept=False and half of the pairs reversed."
    )
    return (FewRowsWarning(message),)
