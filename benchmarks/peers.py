"""The peers, and the other methods that only the benchmarks run.

Importing this module adds them to `METHODS`. Each is imported only when it is run.
"""

import atexit
import json
import os
import subprocess
import tempfile
import warnings
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import ARDRegression, LassoCV
from sklearn.preprocessing import StandardScaler

from sbl_lib import SBL
from sbl_lib.core import Array, Posterior, standardise

from .cases import Case, Simulated
from .dataset import Dataset
from .methods import METHODS, Fit, Trial, fitted, stopwatch
from .storage import Row

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")
#: fastrvm's own limit on its steps.
FASTRVM_STEPS = 10_000


class R:
    """A process that runs peers.R on one thread, and times each fit itself."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [RSCRIPT, Path(__file__).with_suffix(".R")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        atexit.register(self.process.communicate)  # closes its input, and waits
        self.versions = self._line()

    def _line(self) -> str:
        assert self.process.stdout
        if not (line := self.process.stdout.readline()):
            raise RuntimeError(f"{RSCRIPT} stopped. with_peers.sh says what it needs.")
        return line.strip()

    def call(self, function: str, trial: Trial, **options: float) -> dict[str, Array]:
        """Return what a function of peers.R finds, by name."""
        data = trial.data
        parts = data.X, data.X_new, data.y, trial.folds
        sizes = *data.X.shape, len(data.X_new), len(trial.folds)
        arguments = ", ".join(f"{k} = {float(v)}" for k, v in options.items())
        with tempfile.TemporaryDirectory() as folder:
            file = f"{folder}/data"
            np.concatenate([part.ravel("F") for part in parts]).tofile(file)
            request = (
                f"read_data({json.dumps(file)}, {', '.join(map(str, sizes))})",
                f"set.seed({trial.seed})",
                f"{function}({arguments})",
            )
            print(*request, sep="; ", file=self.process.stdin, flush=True)
            lines = map(str.split, iter(self._line, ""))
            return {name: np.array(numbers, float) for name, *numbers in lines}


#: The one process, which starts when it is first needed.
r = cache(R)


def in_r(trial: Trial, function: str, **options: float) -> Fit:
    """Fit a method of peers.R."""
    found = r().call(function, trial, **options)
    intercept, coef = found["coef"][0], found["coef"][1:]
    probability = found.get("probability")
    return Fit(
        coef,
        coef != 0 if probability is None else probability > 0.5,
        trial.data.X_new @ coef + intercept,
        found["sd"] if trial.wants_sd else None,
        converged=found["converged"].item() if trial.wants_sd else np.nan,
        probability=probability,
        sets=[found[name].astype(int) for name in found if name.startswith("L")],
        seconds=found["seconds"].item(),
        cpu_seconds=found["cpu_seconds"].item(),
        facts={"versions": r().versions},
    )


def _most_effects(data: Dataset) -> int:
    """Allow susieR and abess enough variables to succeed; both default to about ten."""
    if not len(data.coef):  # real data
        return min(20, data.X.shape[1])
    return max(10, int(np.count_nonzero(data.coef)) + 5)


def _susie(trial: Trial, **options: float) -> Fit:
    return in_r(trial, "fit_susie", **{"L": _most_effects(trial.data)} | options)


def _scikit(trial: Trial, estimator: BaseEstimator) -> Fit:
    model = clone(estimator)
    with warnings.catch_warnings(action="ignore"), stopwatch() as times:
        model.fit(trial.data.X, trial.data.y)
    mean = trial.data.X_new @ model.coef_ + model.intercept_
    return Fit(model.coef_, model.coef_ != 0, mean, **times)


def _abess(trial: Trial, cv: int) -> Fit:
    import abess

    sizes = np.arange(_most_effects(trial.data) + 1)
    fit = _scikit(trial, abess.LinearRegression(support_size=sizes, cv=cv))
    return replace(
        fit, facts={"versions": f"{r().versions}; abess {abess.__version__}"}
    )


def _given_noise(trial: Trial, **options: Any) -> Fit:
    model = SBL(noise_variance=1.0, **options)
    fit = fitted(trial, model)
    return replace(fit, facts={"log_likelihood": model.log_likelihood_})


def _fastrvm_regression(trial: Trial) -> Fit:
    """Time fastrvm's C++ solver alone, with σ = 1, and score its γ by our ℓ."""
    from fastrvm import _sparsebayes_bindings as bindings

    X, y = trial.data.X, trial.data.y
    centred, response = np.asfortranarray(X - X.mean(axis=0)), y - y.mean()
    solver = bindings.SparseBayes(
        bindings.Likelihood.Gaussian,
        FASTRVM_STEPS,
        False,
        False,
        False,
        True,
        True,
        1.0,
    )
    with stopwatch() as times:
        found = solver.inference(centred, response)
    data, units = standardise(X, y)
    used, gamma = np.ravel(found["relevant_idx"]), np.zeros(X.shape[1])
    gamma[used] = 1 / (np.ravel(found["alpha"]) * units.x_scale[used] ** 4)
    fit = Posterior(data, gamma[units.kept] / units.coef_scale**2, units.y_scale**-2)
    facts = {"log_likelihood": fit.log_likelihood + units.log_jacobian}
    return Fit(units.expand(fit.mean, 1), gamma > 0, np.empty(0), facts=facts, **times)


def _fastrvm_classifier(trial: Trial) -> Fit:
    """Run the solver of fastrvm's RVC, on the columns in place of a kernel matrix."""
    from fastrvm import _sparsebayes_bindings as bindings

    X, y = trial.data.X, trial.data.y
    scaler, varies = StandardScaler().fit(X), np.ptp(X, axis=0) > 0
    solver = bindings.SparseBayes(
        bindings.Likelihood.Bernoulli, FASTRVM_STEPS, True, False, False, True
    )
    found = solver.inference(np.asfortranarray(scaler.transform(X)[:, varies]), y)
    weights, coef = np.zeros(varies.sum() + 1), np.zeros(X.shape[1])
    weights[np.ravel(found["relevant_idx"])] = np.ravel(found["mean"])
    coef[varies] = weights[:-1]  # the last is the intercept
    log_odds = scaler.transform(trial.data.X_new) @ coef + weights[-1]
    return Fit(coef / scaler.scale_, coef != 0, log_odds)


def _gamma_map(trial: Trial) -> Fit:
    """Run the solver of MNE's ``gamma_map`` with its defaults, given the true σ²."""
    from mne.inverse_sparse._gamma_map import _gamma_map_opt  # slow to import

    X, Y = trial.data.X, trial.data.y
    with stopwatch() as times:
        values, active = _gamma_map_opt(Y, X, trial.noise_variance, verbose="error")
    coef = np.zeros((Y.shape[1], X.shape[1]))
    coef[:, active] = values.T
    return Fit(coef, np.asarray(coef.any(axis=0)), np.empty(0), **times)


def _glmnet(trial: Trial, **options: float) -> Fit:
    return in_r(trial, "fit_glmnet", **{k: 1 for k in [trial.outcome] if k}, **options)


METHODS |= {
    "glmnet_lasso": _glmnet,
    "glmnet_elastic_net": partial(_glmnet, alpha=0.5),
    "susie": _susie,
    "susie_refine": partial(_susie, refine=True),
    "abess": partial(_abess, cv=1),
    "abess_cv": partial(_abess, cv=10),
    "fastrvm": _fastrvm_regression,
    "fastrvm_classifier": _fastrvm_classifier,
    "ARDRegression": partial(_scikit, estimator=ARDRegression()),
    "LassoCV": partial(_scikit, estimator=LassoCV(cv=10)),
    "gamma_map": _gamma_map,
    "newton": _given_noise,
    "em": partial(_given_noise, solver="em", max_iter=1000, tol=0),
}


@dataclass(frozen=True)
class Reference(Case):
    """What glmnet gives at the tolerance `thresh`, for the tests of our own lasso."""

    rho: float
    s: int
    a: int
    thresh: float

    def trial(self) -> Trial:
        """Make the first data set of a cell."""
        return Simulated(self.rho, self.s, self.a, 0).trial()

    def fit(self, method: str, trial: Trial) -> Fit:
        """Run cv.glmnet on the trial's folds, for as many passes as it needs."""
        options = {"long": method == "lasso_long", "thresh": self.thresh, "maxit": 1e8}
        found = r().call("fit_glmnet", trial, **options)
        coef = found["coef"][1:]
        facts = {
            "penalty": f"{found['penalty'].item():.10g}",  # text is not rounded
            "path_length": int(found["path_length"].item()),
            "glmnet_version": r().versions.split("glmnet ")[1].split(";")[0],
        }
        return Fit(coef, coef != 0, np.empty(0), facts=facts)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """List the nonzero coefficients."""
        pairs = (f"{j}:{fit.coef[j]:.8g}" for j in np.flatnonzero(fit.coef))
        return fit.facts | {"coef": " ".join(pairs)}
