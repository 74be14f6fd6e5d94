"""Write a regression with several responses in as few rows as it needs."""

import numpy as np

from ..core import NOISE_FLOOR, Array, Regression, squared_lengths


def _span(columns: Array) -> Array:
    """Return an orthonormal basis for some columns, whatever their lengths."""
    unit = columns / np.sqrt(squared_lengths(columns))
    variances, axes = np.linalg.eigh(unit @ unit.conj().T)
    return axes[:, variances > NOISE_FLOOR * variances[-1]]


def reduced(X: Array, Y: Array) -> Regression:
    """Return the regression whose yy' is the mean of the responses'.

    A response that is zero is left out. If X is real, so is the result.

    A projection of the rows, such as an average reference, leaves directions that hold
    neither signal nor noise. They would pass for proof that there is no noise, so they
    are not counted as observations.
    """
    n, p = X.shape
    if np.abs(X.imag).max(initial=0) < 1e-13:  # real columns, but for their phases
        X = X.real
    if not Y.any():
        return Regression(X, np.zeros((n, 1), X.dtype))
    Y = Y / np.sqrt(Y.any(axis=0).sum())
    if np.iscomplexobj(Y) and not np.iscomplexobj(X):
        Y = np.hstack([Y.real, Y.imag])
    both = np.hstack([X, Y[:, Y.any(axis=0)]])
    if n > both.shape[1]:
        both = np.asarray(np.linalg.qr(both, mode="r"))
    basis = _span(both)
    rank = basis.shape[1]
    if rank < len(both) and _projected(both[:, :p], both[:, p:], n, rank):
        both = basis.conj().T @ both
        n = rank
    return Regression(np.asfortranarray(both[:, :p]), both[:, p:], n - len(both))


def _projected(X: Array, Y: Array, n: int, rank: int) -> bool:
    """Say whether X and Y share a smaller space for want of rows, and not of noise."""
    if _span(X).shape[1] < rank:
        return _span(Y).shape[1] == rank < Y.shape[1]
    # X fits Y exactly. That says something only if X has few columns to spare.
    return X.shape[1] >= min(n, 2 * rank)
