"""Project out the terms that are always in the model, such as the intercept.

A flat prior on q such terms leaves the n - q coordinates orthogonal to them. Plain
centring would keep n rows, with a direction that has no noise in it, along which ℓ
grows without bound as σ² falls.
"""

import numpy as np
from scipy.linalg import lapack

from .regression import Array

#: A vector counts as explained when less than this share of its length is left.
EXPLAINED = 1e-10


def _factorise(terms: Array) -> tuple[Array, Array]:
    """Return LAPACK's packed QR factors: R, with the reflections below and beside."""
    work = 64 * terms.shape[1]  # with less, LAPACK takes one column at a time
    return lapack.dgeqrf(terms, work)[:2]


def _independent(triangle: Array, lengths: Array) -> list[int]:
    """List the terms that the earlier ones do not explain, given their factor R."""
    clear = np.abs(triangle.diagonal()) > EXPLAINED * lengths[: len(triangle)]
    if clear.sum() == len(lengths):
        return list(range(len(lengths)))
    # Past a dependent term the diagonal misleads, since rounding chose a direction.
    basis, kept = np.empty_like(triangle, order="F"), list[int]()
    for j, left in enumerate(triangle.T):
        known = basis[:, : len(kept)]
        for _ in range(2 if kept else 0):  # the second pass removes the rounding
            left = left - known @ (left @ known)
        length = np.linalg.norm(left)
        if length > EXPLAINED * lengths[j]:
            basis[:, len(kept)] = left / length
            kept.append(j)
    return kept


def independent_columns(design: Array) -> list[int]:
    """List the columns that the earlier ones do not explain."""
    triangle = np.asarray(np.linalg.qr(design, mode="r"))
    return _independent(triangle, np.linalg.norm(design, axis=0))


class Projection:
    """Weighted least squares on the terms, by Householder reflections.

    The terms are any intercept, and then the covariates. Their coefficients have the
    covariance σ²RR', where R is `root`. A term that the earlier ones explain has a row
    of zeros in it.
    """

    def __init__(
        self, covariates: Array, weights: Array | None, fit_intercept: bool
    ) -> None:
        self._scale = None if weights is None else np.sqrt(weights)[:, None]
        self._fit_intercept = fit_intercept
        terms = np.hstack([np.ones((len(covariates), int(fit_intercept))), covariates])
        # Rows are measured from the most precise one: another may hold a wild value.
        self._origin = 0 if weights is None else weights.argmax()
        origin = terms[self._origin] * fit_intercept
        origin[:1] = 0
        shifted = self._weighted(terms - origin)
        lengths = np.linalg.norm(self._weighted(terms), axis=0)
        kept = list[int]()
        if shifted.size:
            self._reflections = _factorise(shifted)
            kept = _independent(np.triu(self._reflections[0][: len(lengths)]), lengths)
        self.rank, self.root = len(kept), np.zeros((terms.shape[1], len(kept)))
        if kept:
            if self.rank < len(lengths):
                self._reflections = _factorise(shifted[:, kept])
            triangle = self._reflections[0][: self.rank]
            self.root[kept] = np.triu(lapack.dtrtri(triangle)[0])
            self.root[0] -= origin @ self.root

    def _weighted(self, fresh: Array) -> Array:
        if self._scale is not None:
            fresh *= self._scale
        return fresh

    def _rotate(self, values: Array) -> Array:
        """Reflect columns in place, so that the terms span the first `rank` rows."""
        if not self.rank or not values.size:
            return values
        work = 64 * values.shape[1] + 5000 if self.rank > 32 else values.shape[1]
        return lapack.dormqr("R", "N", *self._reflections, values.T, work, 1)[0].T

    def split(self, values: Array) -> tuple[Array, Array, Array]:
        """Return what the terms leave of each column, their coefficients, and a length.

        What is left has n - rank coordinates. Below that length it is only rounding.
        """
        if np.iscomplexobj(values):
            real, imaginary = self.split(values.real), self.split(values.imag)
            left, fit = (real[k] + 1j * imaginary[k] for k in (0, 1))
            return left, fit, real[2] + imaginary[2]
        origin = values[self._origin] * self._fit_intercept  # a constant becomes 0
        # One layout, so that a DataFrame rounds as an array does.
        rotated = self._rotate(self._weighted(np.subtract(values, origin, order="C")))
        explained = rotated[: self.rank]
        coefficients = self.root @ explained
        coefficients[:1] += origin
        total = len(values) if self._scale is None else np.sum(self._scale**2)
        rounding = 4 * np.finfo(float).eps * np.sqrt(total) * np.abs(origin)
        rounding += EXPLAINED * np.sqrt(np.einsum("ij,ij->j", explained, explained))
        return rotated[self.rank :], coefficients, rounding
