"""The cases that use the real riboflavin response."""

import json
from dataclasses import astuple, dataclass

import numpy as np

from sbl_lib.core import Array
from sbl_lib.datasets import fermentation_batches, load_riboflavin
from sbl_lib.study import seeded

from .cases import Scored
from .dataset import Dataset
from .folds import group_folds, random_folds
from .methods import Fit, Trial
from .storage import Row


def _arrays() -> tuple[Array, Array]:
    X, y = load_riboflavin()
    return X.to_numpy(), y.to_numpy()


def _groups(grouping: str) -> Array:
    batches = fermentation_batches(load_riboflavin()[0]).to_numpy(dtype=int)
    return batches if grouping == "batch" else np.arange(len(batches))


def _trial(test: Array, groups: Array, rng: np.random.Generator) -> Trial:
    """Hold out some rows; lasso's own folds are grouped like the outer ones."""
    return Trial(Dataset.split(*_arrays(), test), group_folds(groups[~test], rng))


def _listed(fit: Fit, p: int) -> str:
    """Give the probability and coefficient of each of p columns that is above 0.005."""
    listed = {
        int(j): [round(fit.inclusion[j], 3), round(fit.coef[j], 3)]
        for j in np.flatnonzero(fit.inclusion[:p] > 0.005)
    }
    return json.dumps(listed)


@dataclass(frozen=True)
class Split(Scored):
    """One fold of a cross-validation on the real riboflavin response.

    `grouping` is "random", or "batch" to hold out whole fermentation batches. Lasso's
    inner folds are grouped in the same way.
    """

    grouping: str
    n_folds: int
    repetition: int
    fold: int

    def _held_out(self) -> Array:
        rng = seeded(self.grouping, self.n_folds, self.repetition)
        return group_folds(_groups(self.grouping), rng, self.n_folds) == self.fold

    def trial(self) -> Trial:
        """Make the data."""
        return _trial(self._held_out(), _groups(self.grouping), seeded(*astuple(self)))

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the held-out rows' batches and errors."""
        return {
            "n_test": len(data.y_new),
            "batches": str(_groups("batch")[self._held_out()].tolist()),
            "errors": str(np.round(data.y_new - fit.mean, 3).tolist()),
        }


@dataclass(frozen=True)
class Subsample(Scored):
    """Three quarters of the riboflavin batches, drawn without replacement."""

    repetition: int

    def trial(self) -> Trial:
        """Make the data."""
        batches, rng = _groups("batch"), seeded("subsample", self.repetition)
        return _trial(group_folds(batches, rng, 4) == 0, batches, rng)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the selected columns."""
        return {"selected": str(np.flatnonzero(fit.selected).tolist())}


@dataclass(frozen=True)
class Reseeded(Scored):
    """All of the riboflavin data, with a seed for the chains and for lasso's folds."""

    seed: int

    def trial(self) -> Trial:
        """Make the data."""
        X, y = _arrays()
        folds = random_folds(len(y), seeded("reseeded", self.seed))
        return Trial(Dataset.of(X, y), folds, seed=self.seed)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the columns that have some probability."""
        return {"columns": _listed(fit, data.X.shape[1])}


@dataclass(frozen=True)
class Adjusted(Scored):
    """All of the riboflavin data, with an `adjustment` for "none" or for "batch"."""

    adjustment: str
    seed: int

    def trial(self) -> Trial:
        """Make the data. The batches' dummies follow the genes."""
        X, y = _arrays()
        batches, p = _groups("batch"), X.shape[1]
        if self.adjustment == "batch":
            X = np.column_stack([X, batches[:, None] == np.unique(batches)[1:]])
        terms = list(range(p, X.shape[1]))
        return Trial(
            Dataset.of(X, y), batches, seed=self.seed, covariates=terms, wants_sets=True
        )

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the genes that have some probability, and the 95% credible sets."""
        return {
            "columns": _listed(fit, load_riboflavin()[0].shape[1]),
            "members": str([found.tolist() for found in fit.sets]),
        }
