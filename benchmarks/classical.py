"""Classical rivals that take a few lines each."""

import warnings

import numpy as np
from scipy.optimize import linprog
from sklearn.linear_model import MultiTaskLassoCV, orthogonal_mp

from sbl_lib.core import Array


def basis_pursuit(X: Array, y: Array) -> Array:
    """Return the solution of Xβ = y with the least sum of |β_j|."""
    parts = linprog(np.ones(2 * X.shape[1]), A_eq=np.hstack([X, -X]), b_eq=y).x
    return np.subtract(*np.split(parts, 2))


def matching_pursuit(X: Array, y: Array) -> Array:
    """Add the column nearest to the residual and refit, until none is left."""
    lengths = np.linalg.norm(X, axis=0)
    with warnings.catch_warnings(action="ignore"):  # it may run out of rows first
        return orthogonal_mp(X / lengths, y, tol=1e-16 * (y @ y)) / lengths


def multitask_lasso(X: Array, Y: Array) -> Array:
    """Return the coefficients of scikit-learn's ``MultiTaskLassoCV()``."""
    with warnings.catch_warnings(action="ignore"):  # of the smallest penalties
        return MultiTaskLassoCV().fit(X, Y).coef_
