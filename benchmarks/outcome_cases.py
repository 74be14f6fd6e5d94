"""Counts and survival times. A survival y is the time, negated where it is censored."""

from dataclasses import astuple, dataclass
from typing import ClassVar

import numpy as np
from scipy.special import logsumexp
from sklearn.metrics import mean_poisson_deviance

from sbl_lib.core import Array
from sbl_lib.study import seeded

from .cases import Case
from .dataset import Dataset
from .held_out import SAMPLES
from .methods import Fit, Trial
from .metrics import score
from .storage import Row

#: For each scene: the outcome, the rows, the columns, the effects and their size.
OUTCOMES = {
    "Poisson": ("counts", 150, 500, 5, 0.5),
    "overdispersed": ("counts", 200, 40, 3, 0.5),
    "weak counts": ("counts", 200, 40, 5, 0.2),
    "null counts": ("counts", 100, 300, 0, 0),
    "null counts, few events": ("counts", 100, 300, 0, 0),
    "null counts, rare columns": ("counts", 200, 100, 0, 0),
    "survival": ("cox", 150, 500, 5, 0.7),
    "weak survival": ("cox", 200, 40, 5, 0.3),
    "null survival": ("cox", 100, 300, 0, 0),
    "null survival, few events": ("cox", 100, 300, 0, 0),
    "null survival, rare columns": ("cox", 200, 100, 0, 0),
}


@dataclass(frozen=True)
class Outcome(Case):
    """One of `OUTCOMES`, with standard normal columns or rare ones, which are 1 in 3%.

    Counts have the mean exp(1 + η) times a gamma variable of shape 1.5, or none for
    "Poisson". About 40% of the times are censored. "Few events" means about 6%.
    """

    scene: str
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        kind, n, p, s, size = OUTCOMES[self.scene]
        rng, coef = seeded("outcome", *astuple(self)), np.zeros(p)
        X, few = rng.standard_normal((n, p)), "few" in self.scene
        if "rare" in self.scene:
            X = (rng.random((n, p)) < 0.03).astype(float)
        coef[rng.choice(p, s, replace=False)] = size * rng.choice([-1, 1], s)
        if kind == "counts":
            spread = 1 if self.scene == "Poisson" else rng.gamma(1.5, 1 / 1.5, n)
            y = 1.0 * rng.poisson(np.exp(X @ coef + (-2.8 if few else 1)) * spread)
        else:
            times = rng.exponential(np.exp(-X @ coef))
            ends = rng.exponential(0.06 if few else 1.5, n)
            y = np.where(times < ends, times, -ends)
        return Trial(Dataset.of(X, y, coef), outcome=kind)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the fit with the truth."""
        return score(fit.coef, fit.selected, data.coef) | {
            "converged": float(fit.converged)
        }


def _survival_scores(y: Array, eta: Array) -> Row:
    """Return Breslow's partial deviance per event, and Harrell's concordance."""
    failed, times = np.flatnonzero(y > 0)[:, None], np.abs(y)
    at_risk = np.where(times >= times[failed], eta, -np.inf)
    later = (times > times[failed]) | ((times == times[failed]) & (y < 0))
    return {
        "deviance": 2 * np.mean(logsumexp(at_risk, axis=1) - eta[failed[:, 0]]),
        "concordance": 0.5 + np.sign(eta[failed] - eta)[later].mean() / 2,
    }


@dataclass(frozen=True)
class HeldOutOutcome(Case):
    """One of five folds of a real table. Each `repetition` deals the rows afresh."""

    command: ClassVar[str] = 'make peers ARGS="--studies {study} --methods {method}"'

    data: str
    repetition: int
    fold: int

    def trial(self) -> Trial:
        """Make the data."""
        sample = SAMPLES[self.data]()
        test = sample.folds(f"{self.data} {self.repetition}") % 5 == self.fold
        kind = "cox" if sample.y.min() < 0 else "counts"
        return Trial(Dataset.split(sample.X, sample.y, test), outcome=kind)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Score the held-out rows, whose predictions are on the log scale."""
        row: Row = {
            "n_selected": int(fit.selected.sum()),
            "converged": float(fit.converged),
        }
        if data.y.min() < 0:
            return row | _survival_scores(data.y_new, fit.mean)
        return row | {"deviance": mean_poisson_deviance(data.y_new, np.exp(fit.mean))}
