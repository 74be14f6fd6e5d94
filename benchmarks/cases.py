"""What one task of a study fits, and what it writes down.

A case is a frozen dataclass. Its fields seed it and are the key columns of its rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass, replace
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import comb

from sbl_lib.core import one_thread, standardise
from sbl_lib.estimators import AveragedSBL
from sbl_lib.spike_slab import SpikeSlab
from sbl_lib.study import Draw, equicorrelated, seeded

from .dataset import Dataset
from .folds import random_folds
from .methods import METHODS, Fit, Trial, fitted
from .metrics import coverage, score
from .priors import prior_column
from .storage import Row, rounded


@dataclass(frozen=True)
class Case(ABC):
    """One data set of a study."""

    #: What to run when a stored row is stale.
    command: ClassVar[str] = 'make study ARGS="--studies {study}"'

    @classmethod
    def grid(cls, *values: Iterable[Any]) -> list[Self]:
        """Return a case for each combination of values of the first fields."""
        return [cls(*key) for key in product(*values)]

    @abstractmethod
    def trial(self) -> Trial:
        """Make the data."""

    @abstractmethod
    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Return the columns that are particular to this kind of case."""

    def fit(self, method: str, trial: Trial) -> Fit:
        """Run a method. A case whose fields hold its settings passes them on."""
        return METHODS[method](trial)

    def row(self, method: str, data: Dataset, fit: Fit) -> Row:
        """Describe one fit."""
        measured = rounded(self.measure(data, fit)) | prior_column(method)
        return asdict(self) | {"method": method} | measured

    def run(self, methods: tuple[str, ...], shake: int = 0) -> list[Row]:
        """Fit each method to the same data; see `Trial.shaken` for `shake`."""
        with one_thread():
            trial = self.trial().shaken(shake)
            return [self.row(m, trial.data, self.fit(m, trial)) for m in methods]


@dataclass(frozen=True)
class Scored(Case):
    """A regression whose rows also score the predictions, and describe the run."""

    def row(self, method: str, data: Dataset, fit: Fit) -> Row:
        """Describe one fit."""
        new = data.y_new
        scores = {
            "prediction_mse": np.mean((new - fit.mean) ** 2) if len(new) else np.nan,
            "coverage": np.nan if fit.sd is None else coverage(new, fit.mean, fit.sd),
            "noise_estimate": fit.noise_estimate,
            "converged": float(fit.converged),
            "warnings": fit.warned or np.nan,
        }
        return super().row(method, data, fit) | rounded(scores) | fit.facts


@dataclass(frozen=True)
class Simulated(Draw, Scored):
    """A draw with known coefficients."""

    def trial(self) -> Trial:
        """Make the data."""
        data = Dataset(*self.simulate())
        folds = random_folds(len(data.y), seeded("folds", *astuple(self)))
        return Trial(data, folds, self.noise_variance)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the fit with the truth."""
        found = score(fit.coef, fit.selected, data.coef)
        return found | {"above_threshold": fit.above_threshold}


@dataclass(frozen=True)
class Shaped(Scored):
    """A Gaussian design of any shape, with five coefficients from U(3, 4)."""

    rho: float
    n: int
    p: int
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        seed = seeded(*astuple(self))
        draw = Draw(self.rho, 5, 3, int(seed.integers(2**40)))
        data = Dataset(*draw.simulate(self.n, self.p))
        return Trial(data, random_folds(self.n, seed), 1.0)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the fit with the truth."""
        squared_error = np.sum((fit.coef - data.coef) ** 2)
        return score(fit.coef, fit.selected, data.coef) | {
            "squared_error": squared_error
        }


@dataclass(frozen=True)
class FromPrior(Scored):
    """A 30 x 40 design, and coefficients from the prior of `AveragedSBL`.

    `Dataset.coef` holds the slab part alone, so that its zeros mark the support.
    """

    rho: float
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        n, p, rng = 30, 40, seeded("prior", *astuple(self))
        X = equicorrelated(n, p, self.rho, rng)
        X /= np.sqrt(n) * X.std(axis=0)
        model = SpikeSlab(standardise(X, X[:, 0], keep_twins=True)[0], None)
        prior, shares = model.prior, model.shares
        sizes = model.supports.log_support[:-1] + np.log(
            comb(p, np.arange(prior.max_size + 1))
        )
        size, row, column = (
            rng.choice(len(log_weights), p=np.exp(log_weights))
            for log_weights in (sizes, prior.log_background, prior.log_slab)
        )
        slab, support = np.zeros(p), rng.choice(p, size, replace=False)
        slab[support] = rng.normal(0, np.sqrt(prior.slabs[row, column]), size)
        background = rng.normal(0, np.sqrt(prior.backgrounds[row] * shares))
        y = X @ (slab + background) + rng.standard_normal(n)
        return Trial(Dataset(X, y, slab, X[:0], y[:0]), random_folds(n, rng), 1.0)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List each column's probability, and the true support."""
        return {
            "probabilities": str(np.round(fit.inclusion, 3).tolist()),
            "support": str(np.flatnonzero(data.coef).tolist()),
        }


@dataclass(frozen=True)
class AllSmall(Case):
    """200 x 20, where every effect is Gaussian with an sd of `size` standard errors."""

    size: float
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        rng = seeded("small", *astuple(self))
        X, coef = (
            rng.standard_normal((200, 20)),
            rng.normal(0, self.size / 200**0.5, 20),
        )
        return Trial(Dataset.of(X, X @ coef + rng.standard_normal(200), coef))

    def fit(self, method: str, trial: Trial) -> Fit:
        """Fit `AveragedSBL`, and see which of its 95% intervals hold."""
        fit = fitted(trial, model := AveragedSBL(random_state=trial.seed))
        low, high = np.quantile(model.sample_posterior(2000, 0), [0.025, 0.975], axis=0)
        held = (low <= trial.data.coef) & (trial.data.coef <= high)
        return replace(fit, facts={"coverage": held.mean()})

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the share of the coefficients that lie in their intervals."""
        return fit.facts
