"""Cases for rows that are not independent, and for a treatment's effect."""

import warnings
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import expit

from sbl_lib.estimators import AveragedSBL, SBLClassifier
from sbl_lib.study import seeded

from .cases import Case
from .dataset import Dataset
from .methods import Fit, Trial
from .storage import Row

#: For each scene: rows, columns, confounders, and how the treatment is assigned.
TREATMENTS = {
    "five confounders": (200, 100, 5, "dose"),
    "five, wide": (100, 300, 5, "dose"),
    "yes or no": (200, 100, 10, "yes or no"),
    "yes or no, wide": (100, 300, 5, "yes or no"),
    "sixty, wide": (150, 300, 60, "dose"),
    "randomised": (200, 100, 5, "at random"),
    "two classes": (300, 100, 5, "dose"),
}
#: The effect of the treatment on y, and that of each confounder.
TREATED, CONFOUNDER = 0.5, 0.2


@dataclass(frozen=True)
class Dependent(Case):
    """150 rows with one true column among 30, and then a column of groups or times.

    With `kind` "groups" there are 25 groups, whose intercepts have twice the noise's
    sd, and the nulls are constant within each. With "time", every column is a random
    walk, and so is the noise.
    """

    kind: str
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, rows = seeded("dependent", *astuple(self)), np.arange(150)
        X, noise = rng.standard_normal((150, 30)), rng.standard_normal(150)
        if self.kind == "time":
            X, noise, stamps = X.cumsum(axis=0), noise.cumsum(), rows
        else:
            stamps = rows // 6
            X[:, 1:] = X[stamps, 1:]
            noise += rng.normal(0, 2, 25)[stamps]
        data = Dataset.of(np.column_stack([X, stamps]), X[:, 0] + noise, np.eye(31)[0])
        return Trial(data, declared={self.kind: 30})

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the true column's coefficient, and count the nulls selected."""
        return {
            "estimate": fit.coef[0],
            "true_positives": int(fit.selected[0]),
            "false_positives": int(fit.selected[1:30].sum()),
        }


@dataclass(frozen=True)
class Treated(Case):
    """A treatment, in the first column, that depends on the sum of its confounders."""

    scene: str
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        n, p, count, assigned = TREATMENTS[self.scene]
        rng = seeded("treated", *astuple(self))
        X = rng.standard_normal((n, p))
        total = X[:, :count].sum(axis=1)
        treatment = {
            "dose": total + rng.standard_normal(n),
            "yes or no": rng.random(n) < expit(total),
            "at random": rng.random(n) < 0.5,
        }[assigned]
        mean = TREATED * treatment + CONFOUNDER * total
        y = mean + rng.standard_normal(n)
        if self.scene == "two classes":
            y = 1.0 * (rng.random(n) < expit(mean))
        return Trial(Dataset.of(np.column_stack([treatment, X]), y))

    def fit(self, method: str, trial: Trial) -> Fit:
        """Fit with the treatment as a covariate, and read its effect both ways."""
        kind = SBLClassifier if method == "classifier" else AveragedSBL
        model = kind(covariates=[0], random_state=trial.seed)
        with warnings.catch_warnings(action="ignore"):  # NaN says "not estimable"
            effect = model.fit(trial.data.X, trial.data.y).covariate_summary().iloc[0]
        facts = dict(effect[["estimate", "lower", "upper"]])
        return Fit(model.coef_, model.support_, np.empty(0), facts=facts)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the coefficient, and the adjusted effect with its interval."""
        return {"coefficient": fit.coef[0]} | fit.facts
