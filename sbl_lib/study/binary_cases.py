"""The studies of `SBLClassifier`, on simulated and on real labels."""

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, log_expit
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning

from ..binary import draw_effects
from ..core import Array, one_thread
from ..estimators import SBLClassifier
from .cases import Case
from .designs import Dataset, seeded
from .held_out import Sample
from .methods import Fit, Trial
from .metrics import score
from .storage import Row, rounded

#: Takes X, y and new rows. The `mean` of its fit holds the new rows' log odds.
Classify = Callable[[Array, Array, Array], Fit]

NEW_ROWS, FOLDS = 1000, 5
#: The bins in which stated probabilities are compared with the truth.
EDGES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)


def classify(X: Array, y: Array, new: Array, seed: int = 0) -> Fit:
    """Fit `SBLClassifier` with its defaults."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it is recorded
        model = SBLClassifier(random_state=seed).fit(X, y)
    return Fit(
        model.coef_,
        model.support_,
        model.decision_function(new),
        converged=model.converged_,
        probability=model.inclusion_probability_,
    )


def autocorrelated(n: int, p: int, rho: float, rng: np.random.Generator) -> Array:
    """Draw Gaussian rows in which columns j and k have correlation ρ^|j - k|."""
    shocks = rng.standard_normal((n, p))
    shocks[:, 1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


def _log_loss(log_odds: Array, chance: Array) -> float:
    return float(-np.mean(log_expit(log_odds) - (1 - chance) * log_odds))


def _binned(stated: Array, true: Array) -> str:
    """Write each bin's share of the items, of their probability and of the truth."""
    bins = np.digitize(stated, EDGES)
    sums = [np.bincount(bins, part, len(EDGES) + 1) for part in (None, stated, true)]
    return json.dumps(np.round(np.array(sums) / len(bins), 5).tolist())


def reliability(texts: Sequence[str], items: int) -> pd.DataFrame:
    """Pool binned probabilities over data sets that have `items` of them each.

    The error is taken between data sets, and is at least the binomial one.
    """
    shares = np.array([json.loads(text) for text in texts])
    total = shares[:, 0].sum(axis=0)
    stated, observed = shares[:, 1:].sum(axis=0) / total
    gaps = shares[:, 2] - shares[:, 1] - (observed - stated) * shares[:, 0]
    between = gaps.std(axis=0, ddof=1) * np.sqrt(len(shares)) / total
    se = np.maximum(between, np.sqrt(stated * (1 - stated) / (items * total)))
    return pd.DataFrame({"stated": stated, "observed": observed, "se": se})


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

    def _effects(self, rng: np.random.Generator) -> Array:
        return rng.uniform(1.5, 2.5, self.s) * rng.choice([-1, 1], self.s)

    def trial(self) -> Trial:
        """Make the data."""
        n, rng = self.n, seeded(type(self).__name__, *astuple(self))
        X, coef = autocorrelated(n + NEW_ROWS, self.p, self.rho, rng), np.zeros(self.p)
        effects = self._effects(rng)
        coef[rng.choice(self.p, len(effects), replace=False)] = effects
        log_odds = self.intercept + X @ coef
        y = 1.0 * (rng.random(n) < expit(log_odds[:n]))
        return Trial(Dataset(X[:n], y, coef, X[n:], log_odds[n:]), np.arange(0), np.nan)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the selection and the probabilities with the truth."""
        found, chance = score(fit.coef, fit.selected, data.coef), expit(data.y_new)
        kept = {key: found[key] for key in ("true_positives", "false_positives", "f1")}
        return kept | {
            "log_loss": _log_loss(fit.mean, chance),
            "true_loss": _log_loss(data.y_new, chance),
            "converged": float(fit.converged),
        }

    def row(self, method: str, data: Dataset, fit: Fit) -> Row:
        """Describe one fit."""
        found = asdict(self) | {"method": method} | rounded(self.measure(data, fit))
        if fit.probability is not None:
            found["predicted"] = _binned(expit(fit.mean), expit(data.y_new))
            found["included"] = _binned(fit.probability, data.coef != 0)
        return found

    def run(self, methods: tuple[str, ...], shake: int = 0) -> list[Row]:
        """Fit the classifier, which is the only method here."""
        (name,), data = methods, self.trial().data
        with one_thread():
            return [self.row(name, data, classify(data.X, data.y, data.X_new, shake))]


@dataclass(frozen=True)
class LabelledFromPrior(Labelled):
    """The same, with effects from the sparse model's prior in place of `s`."""

    def _effects(self, rng: np.random.Generator) -> Array:
        return draw_effects(self.n, self.p, rng)


def breast_cancer() -> Sample:
    """Return the breast cancer data, which ship with scikit-learn."""
    return Sample.of(*load_breast_cancer(return_X_y=True))


def held_out_row(method: Classify, name: str, sample: Sample, fold: int) -> Row:
    """Fit without a fold, and record each of its rows' log odds of its own class."""
    test = sample.folds(name) % FOLDS == fold
    fit = method(sample.X[~test], sample.y[~test], sample.X[test])
    return {
        "data": name,
        "fold": fold,
        "n_selected": int(fit.selected.sum()),
        "converged": float(fit.converged),
        "margins": json.dumps(
            np.round(fit.mean * (2 * sample.y[test] - 1), 3).tolist()
        ),
    }


def row_losses(rows: pd.DataFrame) -> pd.DataFrame:
    """Unpack ``binary_real`` to the log loss of each held-out row, by method."""
    long = rows.assign(loss=rows.margins.map(json.loads)).explode("loss")
    long["loss"] = -log_expit(long.loss.astype(float))
    long["row"] = long.groupby(["data", "method"]).cumcount()
    return long.pivot(index=["data", "row"], columns="method", values="loss")
