"""What one task of a study fits, and what it writes down.

A case is a frozen dataclass. Its fields seed it and are the key columns of its rows.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, astuple, dataclass

import numpy as np

from ..datasets import fermentation_batches, load_riboflavin
from ..designs import Dataset, Draw, seeded
from ..lasso import random_folds
from ..metrics import coverage, score
from ..model import Array
from ..threads import one_thread
from .methods import METHODS, Fit, Trial
from .storage import Row, rounded


@dataclass(frozen=True)
class Case(ABC):
    """One data set of a study."""

    @abstractmethod
    def trial(self) -> Trial:
        """Make the data."""

    @abstractmethod
    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Return the columns that are particular to this kind of case."""

    def row(self, method: str, data: Dataset, fit: Fit) -> Row:
        """Describe one fit."""
        new = data.y_new
        measured = self.measure(data, fit) | {
            "prediction_mse": np.mean((new - fit.mean) ** 2) if len(new) else np.nan,
            "coverage": np.nan if fit.sd is None else coverage(new, fit.mean, fit.sd),
            "noise_estimate": fit.noise_estimate,
            "converged": float(fit.converged),
        }
        return asdict(self) | {"method": method} | rounded(measured)

    def run(self, methods: tuple[str, ...]) -> list[Row]:
        """Fit each method to the same data."""
        with one_thread():
            trial = self.trial()
            return [
                self.row(name, trial.data, METHODS[name](trial)) for name in methods
            ]


@dataclass(frozen=True)
class Simulated(Draw, Case):
    """A draw with known coefficients."""

    def trial(self) -> Trial:
        """Make the data."""
        data = self.simulate()
        folds = random_folds(len(data.y), seeded("folds", *astuple(self)))
        return Trial(data, folds, self.noise_variance)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the fit with the truth."""
        return score(fit.coef, fit.selected, data.coef)


def _batch_folds(batches: Array, n_folds: int, rng: np.random.Generator) -> Array:
    """Assign whole batches to folds."""
    names, member = np.unique(batches, return_inverse=True)
    return random_folds(len(names), rng, n_folds)[member]


@dataclass(frozen=True)
class Split(Case):
    """One fold of a cross-validation on the real riboflavin response.

    `grouping` is "random", or "batch" to hold out whole fermentation batches. Lasso's
    inner folds are grouped in the same way.
    """

    grouping: str
    n_folds: int
    repetition: int
    fold: int

    def trial(self) -> Trial:
        """Make the data."""
        frame, response = load_riboflavin()
        X, y = frame.to_numpy(), response.to_numpy()
        groups = np.arange(len(y))
        if self.grouping == "batch":
            groups = fermentation_batches(frame).to_numpy()
        rng = seeded(self.grouping, self.n_folds, self.repetition)
        test = _batch_folds(groups, self.n_folds, rng) == self.fold
        data = Dataset(X[~test], y[~test], np.empty(0), X[test], y[test])
        return Trial(
            data, _batch_folds(groups[~test], 10, seeded(*astuple(self))), np.nan
        )

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Count the held-out rows and the selected genes."""
        return {"n_test": len(data.y_new), "n_selected": int(fit.selected.sum())}


@dataclass(frozen=True)
class Subsample(Case):
    """Three quarters of the riboflavin batches, drawn without replacement."""

    repetition: int

    def trial(self) -> Trial:
        """Make the data."""
        frame, response = load_riboflavin()
        X, y = frame.to_numpy(), response.to_numpy()
        batches = fermentation_batches(frame).to_numpy()
        rng = seeded("subsample", self.repetition)
        test = _batch_folds(batches, 4, rng) == 0
        data = Dataset(X[~test], y[~test], np.empty(0), X[test], y[test])
        return Trial(data, _batch_folds(batches[~test], 10, rng), np.nan)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the selected columns, and those of probability above 0.1."""
        likely = fit.selected if fit.probability is None else fit.probability > 0.1
        return {
            "selected": str(np.flatnonzero(fit.selected).tolist()),
            "candidates": str(np.flatnonzero(likely).tolist()),
        }
