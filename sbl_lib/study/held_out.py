"""Cross-validation on real data, which keeps the error of every held-out row."""

import json
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning

from ..core import Array
from ..estimators import AveragedSBL, ThresholdedSBL
from .designs import seeded
from .lasso import random_folds
from .penalised import cross_validated_net
from .storage import Row, rounded

KEYS = ["data", "fold", "method"]
N_FOLDS = 10
#: Tables with more cells than this get half as many outer folds, to save time.
LARGE = 500_000
ESTIMATORS = {
    "averaged": lambda seed: AveragedSBL(random_state=seed),
    "thresholded_auto": lambda seed: ThresholdedSBL(),
}
#: The value of α for each penalised baseline.
PENALISED = {"lasso": 1.0, "elastic_net": 0.5, "ridge": 0.0}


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
        return _group_folds(self.groups, seeded("held out", name), count)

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
        return _group_folds(training, seeded("tuning", name, fold), N_FOLDS)


def _group_folds(groups: Array, rng: np.random.Generator, count: int) -> Array:
    names, member = np.unique(groups, return_inverse=True)
    return random_folds(len(names), rng, count)[member]


def diabetes() -> Sample:
    """Return the diabetes data, which ship with scikit-learn."""
    return Sample.of(*load_diabetes(return_X_y=True))


@dataclass(frozen=True)
class Forecast:
    """One fit's predictions for the held-out rows, and facts about the fit."""

    mean: Array
    sd: Array
    size: int
    seconds: float
    converged: bool

    def row(self, method: str, name: str, sample: Sample, fold: int) -> Row:
        """Return what is stored, which holds errors but no value of the response."""
        errors = sample.y[sample.folds(name) == fold] - self.mean
        lists = {
            key: json.dumps([float(f"{value:.5g}") for value in values])
            for key, values in [("errors", errors), ("sds", self.sd)]
        }
        facts = {
            "n_selected": self.size,
            "cpu_seconds": self.seconds,
            "converged": int(self.converged),
        }
        return rounded(
            dict(zip(KEYS, (name, fold, method), strict=True)) | facts | lists
        )


def clipped(X: Array, X_new: Array) -> tuple[Array, Array]:
    """Move each new value into the range that its column has in the training rows."""
    return X, X_new.clip(X.min(axis=0), X.max(axis=0))


def distinct(X: Array, X_new: Array) -> tuple[Array, Array]:
    """Keep only the first of the columns that are equal in the training rows."""
    first = np.sort(np.unique(X, axis=1, return_index=True)[1])
    return X[:, first], X_new[:, first]


def forecast(
    method: str,
    name: str,
    sample: Sample,
    fold: int,
    remedy: Callable[[Array, Array], tuple[Array, Array]] | None = None,
    seed: int = 0,
) -> Forecast:
    """Fit one of `ESTIMATORS` or `PENALISED` without a fold, and predict that fold.

    A `remedy`, such as `clipped`, first changes the training rows and the new ones.
    """
    test, start = sample.folds(name) == fold, time.process_time()
    X, y, X_new = sample.X[~test], sample.y[~test], sample.X[test]
    if remedy:
        X, X_new = remedy(X, X_new)
    if method in PENALISED:
        inner = sample.inner_folds(name, fold)
        tuned = cross_validated_net(X, y, inner, PENALISED[method])
        seconds, size = (
            time.process_time() - start,
            np.count_nonzero(tuned.solution.coef),
        )
        # These methods have no intervals of their own; this is the usual stand-in.
        sd = np.full(len(X_new), np.sqrt(tuned.error))
        return Forecast(tuned.solution.predict(X_new), sd, int(size), seconds, True)
    with warnings.catch_warnings():
        # Convergence is recorded, and cautions about the selection do not apply.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", UserWarning)
        model = ESTIMATORS[method](seed).fit(X, y)
    seconds = time.process_time() - start
    mean, sd = model.predict(X_new, return_std=True)
    return Forecast(mean, sd, int(model.support_.sum()), seconds, model.converged_)
