"""The studies of `SBLClassifier`, on simulated labels."""

import json
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import expit, log_expit

from sbl_lib.core import Array
from sbl_lib.study import autocorrelated, seeded

from .cases import Case
from .dataset import Dataset
from .methods import Fit, Trial
from .metrics import binned, score
from .storage import Row

#: New rows per data set: enough to fill the outer bins of probability.
NEW_ROWS = 1000
#: The bins in which stated probabilities are compared with the truth.
EDGES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)


def _log_loss(log_odds: Array, chance: Array) -> float:
    return float(-np.mean(log_expit(log_odds) - (1 - chance) * log_odds))


def _binned(stated: Array, true: Array) -> str:
    """Write each bin's share of the items, of their probability and of the truth."""
    return json.dumps(np.round(binned(EDGES, stated, true), 5).tolist())


@dataclass(frozen=True)
class Labelled(Case):
    """Logistic labels, from s effects of 1.5 to 2.5 with random signs and places.

    `Dataset.y_new` holds the new rows' true log odds, so losses are expected ones.
    """

    n: int
    p: int
    rho: float
    s: int
    intercept: float
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        n, rng = self.n, seeded(type(self).__name__, *astuple(self))
        X, coef = autocorrelated(n + NEW_ROWS, self.p, self.rho, rng), np.zeros(self.p)
        effects = rng.uniform(1.5, 2.5, self.s) * rng.choice([-1, 1], self.s)
        coef[rng.choice(self.p, len(effects), replace=False)] = effects
        log_odds = self.intercept + X @ coef
        y = 1.0 * (rng.random(n) < expit(log_odds[:n]))
        return Trial(Dataset(X[:n], y, coef, X[n:], log_odds[n:]))

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the selection and the probabilities with the truth."""
        found, chance = score(fit.coef, fit.selected, data.coef), expit(data.y_new)
        row: Row = {k: found[k] for k in ("true_positives", "false_positives", "f1")}
        row |= {
            "log_loss": _log_loss(fit.mean, chance),
            "true_loss": _log_loss(data.y_new, chance),
            "converged": float(fit.converged),
        }
        if fit.probability is not None:
            row["predicted"] = _binned(expit(fit.mean), chance)
            row["included"] = _binned(fit.probability, data.coef != 0)
        return row
