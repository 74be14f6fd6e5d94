"""What a case gives its methods."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sbl_lib.core import Array


@dataclass(frozen=True)
class Dataset:
    """Data, the truth behind them, and new rows where there can be any.

    `coef` is empty for real data. `spoiled` counts the first rows, whose responses
    were shifted.
    """

    X: Array
    y: Array
    coef: Array
    X_new: Array
    y_new: Array
    spoiled: int = 0

    @classmethod
    def of(
        cls, X: Array, y: Array, coef: Array | None = None, spoiled: int = 0
    ) -> Self:
        """Use every row for training."""
        return cls(X, y, np.empty(0) if coef is None else coef, X[:0], y[:0], spoiled)

    @classmethod
    def split(cls, X: Array, y: Array, test: Array) -> Self:
        """Hold out some rows of real data."""
        return cls(X[~test], y[~test], np.empty(0), X[test], y[test])
