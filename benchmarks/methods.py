"""The methods that the studies compare, by their names in the result files."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import Lasso

from sbl_lib.core import (
    Array,
    Posterior,
    Regression,
    Units,
    column_statistics,
    standardise,
)
from sbl_lib.estimators import (
    SBL,
    AveragedSBL,
    CountSBL,
    CoxSBL,
    MultiTaskSBL,
    SBLClassifier,
    ThresholdedSBL,
)
from sbl_lib.exceptions import FragileSelectionWarning, NotSparseWarning, OutlierWarning
from sbl_lib.variances import Solution, maximise, threshold_by_bic, thresholded

from .classical import (
    basis_pursuit,
    matching_pursuit,
    multitask_lasso,
)
from .dataset import Dataset
from .folds import shaken
from .lasso import (
    ConcavePath,
    LassoFit,
    cross_validated_lassos,
    cross_validated_net,
    refitted_lasso,
)
from .storage import Row

#: A rule that chooses the threshold z.
Level = Callable[[Regression, Solution], float]
Estimator = SBL | AveragedSBL | SBLClassifier | MultiTaskSBL | CountSBL | CoxSBL

SAMPLERS = ("averaged", "gaussian", "robust", "classifier", "counts", "cox")
#: The paper's recipe stops EM here, and one study asks how much that matters.
EM_STEPS = 300
OTHER_EM_STEPS = (10, 30, 100, 1000, 3000)
#: The c0 of Theorem 1, wherever a study needs one.
C0 = 2.5
#: Huber's loss turns from square to linear at this many standard deviations.
HUBER = 1.345
#: How a result file names each warning about the data.
WARNINGS = {
    "dense": NotSparseWarning,
    "outliers": OutlierWarning,
    "fragile": FragileSelectionWarning,
}

OTHER_LEVELS: dict[str, Level] = {
    "doubled": partial(threshold_by_bic, weight=2),
    "fixed": lambda data, found: C0 * np.log(data.p),
}


@dataclass(frozen=True)
class Fit:
    """What a method reports, whether it is ours or a peer's.

    `mean` and `sd` are predictions for the new rows; for two classes, `mean` is the log
    odds. The times leave out those predictions. `facts` holds any further columns.
    """

    coef: Array
    selected: Array
    mean: Array
    sd: Array | None = None
    noise_estimate: float = np.nan
    converged: float = np.nan
    probability: Array | None = None
    sets: list[Array] = field(default_factory=list)
    outlier_probability: Array | None = None
    warned: str = ""
    above_threshold: float = np.nan
    seconds: float = np.nan
    cpu_seconds: float = np.nan
    facts: Row = field(default_factory=dict)

    @property
    def inclusion(self) -> Array:
        """The inclusion probabilities, which are 0 or 1 for a single support."""
        return 1.0 * self.selected if self.probability is None else self.probability


@dataclass
class Trial:
    """One data set, and the work on it that several methods share.

    `folds` are for tuning. Without any, a peer draws its own. `declared` holds the
    options `groups` and `time`.
    """

    data: Dataset
    folds: Array = field(default_factory=lambda: np.arange(0))
    noise_variance: float = np.nan
    seed: int = 0
    covariates: list[int] | None = None
    declared: dict[str, int] = field(default_factory=dict)
    fit_intercept: bool = True
    outcome: str = ""  # "counts" or "cox", if y is such
    wants_sets: bool = False
    wants_sd: bool = False
    _em: dict[tuple[bool, int], Solution] = field(default_factory=dict)

    def shaken(self, shake: int) -> "Trial":
        """Stand in for another processor: shake the design, and reseed the chains."""
        data = replace(self.data, X=shaken(self.data.X, shake))
        return replace(self, data=data, seed=self.seed + 1000 * shake, _em={})

    @cached_property
    def standard(self) -> tuple[Regression, Units]:
        """The data in standard units."""
        return standardise(self.data.X, self.data.y)

    @cached_property
    def lassos(self) -> dict[str, LassoFit]:
        """Both lassos."""
        return cross_validated_lassos(self.data.X, self.data.y, self.folds)

    def em(self, known: bool, steps: int) -> Solution:
        """Return EM's last iterate, with σ² known or estimated."""
        if (known, steps) not in self._em:
            data, units = self.standard
            noise = self.noise_variance / units.y_scale**2 if known else None
            self._em[known, steps] = maximise(data, noise, "em", max_iter=steps)
        return self._em[known, steps]


@contextmanager
def stopwatch() -> Iterator[Row]:
    """Provide a dict, which gets the block's `seconds` and `cpu_seconds` at its end."""
    times: Row = {}
    wall, cpu = time.perf_counter(), time.process_time()
    yield times
    times["seconds"] = time.perf_counter() - wall
    times["cpu_seconds"] = time.process_time() - cpu


def _paper(
    trial: Trial,
    known: bool,
    level: Level | None = threshold_by_bic,
    steps: int = EM_STEPS,
) -> Fit:
    data, units = trial.standard
    found = trial.em(known, steps)
    gamma, noise = found.gamma, found.noise
    # No iterate is zero, so count zeros by Proposition 1's inequality. That holds with
    # a threshold too, which must not seem to add the columns that EM is still removing.
    at = column_statistics(data, gamma, noise)
    selected = at.S * (1 - gamma * at.S) < at.Q**2
    if level:
        gamma = thresholded(data, found, level(data, found)).gamma
        selected &= gamma > 0
    coef = units.expand(Posterior(data, gamma, noise).mean, 1)
    return Fit(
        coef,
        units.expand(selected) > 0,
        trial.data.X_new @ coef + units.term_coefficients(coef),
        noise_estimate=noise * units.y_scale**2,
        converged=found.converged,
        above_threshold=float(np.count_nonzero(gamma)) if level else np.nan,
    )


def _lasso(trial: Trial, name: str) -> Fit:
    fit = trial.lassos[name]
    return Fit(fit.coef, fit.coef != 0, fit.predict(trial.data.X_new))


def _lasso_refit(trial: Trial) -> Fit:
    fit = refitted_lasso(trial.data.X, trial.data.y)
    return Fit(fit.coef, fit.coef != 0, fit.predict(trial.data.X_new))


def _net(trial: Trial, **penalty: Any) -> Fit:
    with stopwatch() as times:
        fit = cross_validated_net(trial.data.X, trial.data.y, trial.folds, **penalty)
    mean = fit.predict(trial.data.X_new)
    # These methods have no intervals of their own; this is the usual stand-in.
    sd = np.full(len(mean), np.sqrt(fit.error))
    return Fit(fit.coef, fit.coef != 0, mean, sd, converged=True, **times)


def _huber_lasso(trial: Trial) -> Fit:
    """Fit lasso with Huber's loss, helped by the true σ and by the best λ in hindsight.

    That loss is the squared loss with a lasso penalty on a shift for each row.
    """
    (n, p), data, sd = trial.data.X.shape, trial.data, trial.noise_variance**0.5
    fits = []
    for penalty in np.geomspace(1, 0.03, 10) * sd:
        shifts = np.eye(n) * n * penalty / (HUBER * sd)
        fit = Lasso(penalty, tol=1e-7, max_iter=100_000)
        fits.append(fit.fit(np.hstack([data.X, shifts]), data.y))
    best = min(fits, key=lambda fit: np.linalg.norm(fit.coef_[:p] - data.coef))
    coef = best.coef_[:p]
    return Fit(coef, coef != 0, data.X_new @ coef + best.intercept_)


def _oracle(trial: Trial) -> Fit:
    X, y, true = trial.data.X, trial.data.y, trial.data.coef != 0
    X, y = X[trial.data.spoiled :], y[trial.data.spoiled :]
    solution = np.linalg.lstsq(np.column_stack([X[:, true], np.ones(len(y))]), y)[0]
    coef = np.zeros(len(true))
    coef[true] = solution[:-1]
    return Fit(coef, true, trial.data.X_new @ coef + solution[-1])


def _solved(trial: Trial, solver: Callable[[Array, Array], Array]) -> Fit:
    with stopwatch() as times:
        coef = solver(trial.data.X, trial.data.y)
    return Fit(coef, np.abs(np.atleast_2d(coef)).sum(axis=0) > 0, np.empty(0), **times)


def _default(trial: Trial, estimator: type[Estimator], **options: Any) -> Fit:
    model = estimator()
    given = {"covariates": trial.covariates, "random_state": trial.seed, "n_jobs": 1}
    given |= trial.declared | {"fit_intercept": trial.fit_intercept}
    known = {name: given[name] for name in given.keys() & model.get_params()}
    return fitted(trial, model.set_params(**known | options))


def _theory(trial: Trial, c0: float) -> Fit:
    """Fit as Theorem 1 does: σ² known, no intercept and z = c0 log p."""
    model = ThresholdedSBL(
        threshold=c0 * np.log(trial.data.X.shape[1]),
        noise_variance=trial.noise_variance,
        solver="newton",
        fit_intercept=False,
    )
    return fitted(trial, model)


def _by_z_score(trial: Trial) -> Fit:
    """Fit as `_theory` does, but put the threshold on γ_j s_j, not γ_j‖x_j‖²/σ²."""
    X, y, noise = trial.data.X, trial.data.y, trial.noise_variance
    data = Regression(X, y)
    gamma = maximise(data, noise, "newton").gamma
    S = column_statistics(data, gamma, noise).S
    kept = gamma * S / (1 - gamma * S) > C0 * np.log(data.p)
    coef = Posterior(data, gamma * kept, noise).mean
    return Fit(coef, kept, trial.data.X_new @ coef)


def fitted(trial: Trial, model: Estimator) -> Fit:
    """Fit one of our estimators, and record what it found and said."""
    y = trial.data.y
    if isinstance(model, CoxSBL):
        y = pd.DataFrame({"time": np.abs(y), "event": y > 0})
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        stopwatch() as times,
    ):
        model.fit(trial.data.X, y)
    said = {warning.category for warning in caught}
    sets = []
    samples = hasattr(model, "credible_sets")
    if trial.wants_sets and samples:
        sets = [
            rows.feature.to_numpy() for _, rows in model.credible_sets().groupby("set")
        ]
    new = trial.data.X_new
    if not len(new):
        mean, sd = np.empty(0), None
    elif isinstance(model, CountSBL):
        mean, sd = np.log(model.predict(new)), None
    elif isinstance(model, MultiTaskSBL | CoxSBL):
        mean, sd = model.predict(new), None
    elif isinstance(model, SBLClassifier):
        mean, sd = model.decision_function(new), None
    else:
        with warnings.catch_warnings(action="ignore"):  # a held-out level may be new
            mean, sd = model.predict(new, return_std=True)
    return Fit(
        model.coef_,
        model.support_,
        mean,
        sd,
        getattr(model, "noise_variance_", np.nan),
        model.converged_,
        model.inclusion_probability_ if samples else None,
        sets,
        getattr(model, "outlier_probability_", None),
        "+".join(name for name, kind in WARNINGS.items() if kind in said) or "none",
        **times,
    )


#: `peers` adds those that need other packages.
METHODS: dict[str, Callable[[Trial], Fit]] = {
    "sbl_ml": partial(_paper, known=False, level=None),
    "sbl_known": partial(_paper, known=True, level=None),
    "lasso": partial(_lasso, name="lasso"),
    "lasso_long": partial(_lasso, name="lasso_long"),
    "lasso_refit": _lasso_refit,
    "tuned_lasso": partial(_net, alpha=1.0),
    "elastic_net": partial(_net, alpha=0.5),
    "mcp": partial(_net, alpha=1.0, kind=ConcavePath),
    "ridge": partial(_net, alpha=0.0),
    "huber_lasso": _huber_lasso,
    "basis_pursuit": partial(_solved, solver=basis_pursuit),
    "omp": partial(_solved, solver=matching_pursuit),
    "multitask_lasso": partial(_solved, solver=multitask_lasso),
    "oracle": _oracle,
    "sbl_newton": partial(_theory, c0=0.0),
    "thresholded_newton": partial(_theory, c0=C0),
    "thresholded_z_score": _by_z_score,
    "sbl_auto": partial(_default, estimator=SBL),
    "thresholded_auto": partial(_default, estimator=ThresholdedSBL),
    "averaged": partial(_default, estimator=AveragedSBL),
    "gaussian": partial(_default, estimator=AveragedSBL, noise="gaussian"),
    "robust": partial(_default, estimator=AveragedSBL, noise="robust"),
    "unadjusted": partial(
        _default, estimator=ThresholdedSBL, covariates=None, groups=None, time=None
    ),
    "sbl_quiet": partial(_default, estimator=SBL, noise_variance=1e-9),
    "multitask": partial(_default, estimator=MultiTaskSBL),
    "counts": partial(_default, estimator=CountSBL),
    "cox": partial(_default, estimator=CoxSBL),
    "classifier": partial(_default, estimator=SBLClassifier),
}
_VARIANTS: dict[str, dict[str, Any]] = {"": {}}
_VARIANTS |= {f"_{steps}": {"steps": steps} for steps in OTHER_EM_STEPS}
_VARIANTS |= {f"_{name}": {"level": level} for name, level in OTHER_LEVELS.items()}
METHODS |= {
    f"thresholded_{noise}{name}": partial(_paper, known=noise == "known", **options)
    for noise in ("ml", "known")
    for name, options in _VARIANTS.items()
}
