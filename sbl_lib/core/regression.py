"""A design and a response: what every method is given."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Array: TypeAlias = NDArray[Any]

#: The smallest σ², as a share of ‖y‖²/n. With an intercept, that is the variance of y.
NOISE_FLOOR = 1e-12


def batches(count: int, numbers_each: int) -> list[slice]:
    """Cut a range into slices of about a million numbers, which bounds memory."""
    step = 1 + 2**20 // max(numbers_each, 1)
    return [slice(first, first + step) for first in range(0, count, step)]


def squared_lengths(columns: Array) -> Array:
    """Return the squared length of each column, real or complex."""
    return np.einsum("ij,ij->j", columns.conj(), columns).real


@dataclass(frozen=True)
class Regression:
    """A design and a response."""

    X: Array  # with one column for each of the p coefficients
    y: Array  # a vector; for several responses, a matrix whose yy' is their mean yy'
    zero_rows: int = 0  # further rows that are zero in X and y, and so are not stored

    @property
    def n(self) -> int:
        """The number of observations."""
        return len(self.y) + self.zero_rows

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.X.shape[1]

    @property
    def squared_norms(self) -> Array:
        """‖x_j‖² for each column."""
        return squared_lengths(self.X)

    @property
    def unit_columns(self) -> Array:
        """X with columns of length 1, so that an inner product is a cosine."""
        norms = np.sqrt(self.squared_norms)
        return self.X if np.allclose(norms, 1, 0, 1e-14) else self.X / norms

    @property
    def mean_square(self) -> float:
        """‖y‖²/n, or 1 for a response of zeros, which has no scale."""
        return float(np.vdot(self.y, self.y).real) / self.n or 1.0

    @property
    def noise_floor(self) -> float:
        """The smallest σ² that double precision resolves."""
        return NOISE_FLOOR * self.mean_square

    def columns(self, which: Array) -> "Regression":
        """Keep some of the columns."""
        return Regression(self.X[:, which], self.y, self.zero_rows)

    def residual(self, support: Array) -> Array:
        """Return what least squares on some columns leaves of y."""
        X = self.X[:, support]
        return self.y - X @ np.linalg.lstsq(X, self.y)[0]

    def residual_variance(self, support: Array) -> float:
        """Return RSS / (n - k) for least squares on k columns, above the floor."""
        residual = self.residual(support)
        estimate = np.vdot(residual, residual).real / (self.n - len(support))
        return max(float(estimate), self.noise_floor)

    def compressed(self) -> "Regression":
        """Rotate a tall problem into p + 1 rows, with the same likelihood."""
        if len(self.y) <= self.p + 1 or self.y.ndim > 1:
            return self
        X, y = self.X, self.y
        cross = X.T @ y
        gram = np.block([[X.T @ X, cross[:, None]], [cross, y @ y]])
        # A column of zeros, such as a covariate's, would stop the factorisation.
        empty = np.flatnonzero(np.diag(gram) == 0)
        gram[empty, empty] = 1
        factor, failed = linalg.lapack.dpotrf(gram)
        # Cholesky is several times faster than QR but squares the condition number.
        if failed or np.any(np.diag(factor) ** 2 < 1e-6 * np.diag(gram)):
            factor = np.linalg.qr(np.column_stack([X, y]), mode="r")
        factor[:, empty] = 0
        return Regression(factor[:, :-1], factor[:, -1].copy(), self.n - len(factor))
