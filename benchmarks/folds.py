"""Folds for cross-validation, and shaken data for the check of freshness."""

import numpy as np

from sbl_lib.core import Array
from sbl_lib.study import seeded


def shaken(X: Array, shake: int) -> Array:
    """Rescale each row by some hundred roundings of single precision; 0 does not."""
    if not shake:
        return X
    return X * seeded("shake", shake).normal(1, 1e-5, (len(X), 1))


def random_folds(n: int, rng: np.random.Generator, n_folds: int = 10) -> Array:
    """Assign n rows to folds of nearly equal size."""
    return rng.permutation(np.arange(n) % n_folds)


def group_folds(groups: Array, rng: np.random.Generator, n_folds: int = 10) -> Array:
    """Give each row the number of its fold, keeping every group whole."""
    names, member = np.unique(groups, return_inverse=True)
    return random_folds(len(names), rng, n_folds)[member]
