"""Cross-validation on real data, which keeps the error of every held-out row."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.datasets import load_breast_cancer, load_diabetes

from sbl_lib.core import Array
from sbl_lib.study import seeded

from .cases import Case
from .dataset import Dataset
from .folds import group_folds
from .methods import Fit, Trial
from .storage import Row

#: Outer folds. To save time there are half as many for two classes, and for a table
#: with more than `LARGE` cells.
N_FOLDS, LARGE = 10, 500_000
#: The methods of ``real_fits`` that need no peer.
REGRESSORS = ("averaged", "thresholded_auto", "tuned_lasso", "elastic_net", "ridge")


@dataclass(frozen=True)
class Sample:
    """A real data set. Rows with the same group number are held out together."""

    X: Array
    y: Array
    groups: Array

    @classmethod
    def of(cls, X: ArrayLike, y: ArrayLike, alike: ArrayLike | None = None) -> Self:
        """Group the rows that are equal in `alike`, which is X by default."""
        X = np.array(X, dtype=float)
        keys = X if alike is None else np.asarray(alike, dtype=float)
        groups = pd.factorize(pd.Series([row.tobytes() for row in keys]))[0]
        return cls(X, np.array(y, dtype=float), groups)

    def folds(self, name: str) -> Array:
        """Return the fold in which each row is held out."""
        count = N_FOLDS // 2 if self.X.size > LARGE else N_FOLDS
        return group_folds(self.groups, seeded("held out", name), count)

    def remoteness(self, name: str) -> Array:
        """Return each row's largest |z-score|, on the scale of its training rows."""
        folds, found = self.folds(name), np.zeros(len(self.y))
        for fold in np.unique(folds):
            test = folds == fold
            seen = self.X[~test]
            scale = np.where(np.ptp(seen, axis=0) > 0, seen.std(axis=0), np.inf)
            found[test] = (abs(self.X[test] - seen.mean(axis=0)) / scale).max(axis=1)
        return found

    def inner_folds(self, name: str, fold: int) -> Array:
        """Return folds for tuning, one per training row of an outer fold."""
        training = self.groups[self.folds(name) != fold]
        return group_folds(training, seeded("tuning", name, fold))


#: Readers of the data sets. `real_sets` adds those that come from R packages.
SAMPLES: dict[str, Callable[[], Sample]] = {
    "diabetes": lambda: Sample.of(*load_diabetes(return_X_y=True)),
    "breast": lambda: Sample.of(*load_breast_cancer(return_X_y=True)),
}


@dataclass(frozen=True)
class HeldOut(Case):
    """One fold of a real regression."""

    command: ClassVar[str] = 'make real-data ARGS="--methods {method}"'

    data: str
    fold: int

    def trial(self) -> Trial:
        """Make the data."""
        sample = SAMPLES[self.data]()
        data = Dataset.split(sample.X, sample.y, sample.folds(self.data) == self.fold)
        return Trial(data, sample.inner_folds(self.data, self.fold), wants_sd=True)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the errors, but no value of the response."""
        return {
            "n_selected": int(fit.selected.sum()),
            "cpu_seconds": fit.cpu_seconds,
            "converged": int(fit.converged),
            "errors": _listed(data.y_new - fit.mean),
            "sds": _listed(fit.sd),
        } | fit.facts


def _listed(values: Array | None) -> str:
    return json.dumps([float(f"{value:.5g}") for value in np.asarray(values)])


@dataclass(frozen=True)
class HeldOutLabels(Case):
    """One fold of real data with two classes."""

    command: ClassVar[str] = 'make peers ARGS="--studies {study} --methods {method}"'

    data: str
    fold: int

    def trial(self) -> Trial:
        """Make the data."""
        sample = SAMPLES[self.data]()
        test = sample.folds(self.data) % (N_FOLDS // 2) == self.fold
        return Trial(Dataset.split(sample.X, sample.y, test))

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List each held-out row's log odds of its own class."""
        margins = np.round(fit.mean * (2 * data.y_new - 1), 3)
        return {
            "n_selected": int(fit.selected.sum()),
            "converged": float(fit.converged),
            "margins": json.dumps(margins.tolist()),
        }
