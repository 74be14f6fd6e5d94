"""The cases whose rows are times. They want an idle machine, and use one thread."""

import os
import platform
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from sbl_lib import SBL, AveragedSBL, SBLClassifier, ThresholdedSBL, load_riboflavin
from sbl_lib.study import Draw, Labelled
from sbl_lib.study.cases import Case
from sbl_lib.study.designs import Dataset
from sbl_lib.study.held_out import SAMPLES
from sbl_lib.study.methods import METHODS, Fit, Trial
from sbl_lib.study.storage import Row, rounded, without

from .peers import WHEN_TIMED, r

#: name: (ρ, s, n, p, design, number of data sets). Every problem has a = 3.
SIMULATED = {
    "100 x 500, ρ = 0, s = 3": (0.0, 3, 100, 500, "gaussian", 12),
    "100 x 500, ρ = 0.9, s = 3": (0.9, 3, 100, 500, "gaussian", 12),
    "100 x 500, ρ = 0, s = 25": (0.0, 25, 100, 500, "gaussian", 12),
    "100 x 500, ρ = 0.9, s = 25": (0.9, 25, 100, 500, "gaussian", 12),
    "riboflavin design": (0.0, 5, 71, 4088, "riboflavin", 12),
    "500 x 5,000": (0.0, 5, 500, 5000, "gaussian", 5),
    "10,000 x 200": (0.0, 5, 10_000, 200, "gaussian", 5),
}
REAL, TALL_LABELS = "riboflavin response", "10,000 x 3"
#: A fit that takes fewer seconds is timed again, since the first call warms the caches.
SHORT = 0.5
#: These get no further data sets of a problem after `PATIENCE` seconds on it.
SIDELINES, PATIENCE = ("em", "ARDRegression", "LassoCV", "abess"), 3
#: Sweeps per chain, or iterations: some short runs, and then the long one.
EFFORTS = {"averaged": (8, 32, 128, 2000), "BGLR": (300, 1000, 3000, 30_000)}
_spent: Counter[tuple[str, str]] = Counter()


def warm_up() -> None:
    """Load the compiled code, so that no fit is charged for it."""
    with warnings.catch_warnings(action="ignore"):
        for p in (3, 200):
            data = Draw(0.0, 3, 3, 0).simulate(50, p)
            robust = AveragedSBL(noise="robust")
            for model in (SBL(), ThresholdedSBL(), AveragedSBL(), robust):
                model.fit(data.X, data.y).predict(data.X, return_std=True)
            SBLClassifier(max_iter=50).fit(data.X, data.y > 0).predict_proba(data.X)


@cache
def machine() -> Row:
    """Describe the hardware and the software."""
    processor, listing = platform.processor(), Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    blas = {
        f"{pool['internal_api']} {pool['version']} "
        f"({pool.get('architecture', 'default')} kernels)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    packages = ("numpy", "scipy", "scikit-learn", "numba", "fastrvm", "abess")
    software = [f"Python {platform.python_version()}"]
    software += [f"{name} {version(name)}" for name in packages]
    return {
        "hardware": f"{processor}, {platform.system()} {platform.machine()}, 1 thread",
        "versions": "; ".join([*software, *sorted(blas), r().versions]),
    }


def _data_set(problem: str, replication: int) -> Dataset:
    """Make a problem's data. The real response is the same in every replication."""
    if problem == REAL:
        X, y = load_riboflavin()
    else:
        rho, s, n, p, design, _ = SIMULATED[problem]
        data = Draw(rho, s, 3, replication, design).simulate(n, p)
        X, y = data.X, data.y
    return Dataset.of(np.array(X, order="C"), np.array(y))


def _labels(n: int, p: int, s: int, replication: int) -> Dataset:
    data = Labelled(n, p, 0.0, s, 0.0, replication).trial().data
    return Dataset.of(data.X, data.y)


def timed(method: str, trial: Trial, **options: float) -> Fit:
    """Run a method, and run it again if it is short."""
    run = WHEN_TIMED.get(method) or METHODS[method]
    fit = run(trial, **options)
    return run(trial, **options) if fit.seconds < SHORT else fit


@dataclass(frozen=True)
class Timed(Case):
    """A case whose methods are `timed`."""

    def fit(self, method: str, trial: Trial) -> Fit:
        """Time a method."""
        return timed(method, trial)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the time, and the ℓ of a method that was told the noise."""
        return {"seconds": fit.seconds} | without(fit.facts, "versions")


@dataclass(frozen=True)
class Problem(Timed):
    """Whole fits of one data set, by every method in a random order."""

    problem: str
    replication: int

    def trial(self) -> Trial:
        """Make the data. The seed varies too, since the real response does not."""
        return Trial(_data_set(self.problem, self.replication), seed=self.replication)

    def fit(self, method: str, trial: Trial) -> Fit:
        """Time a method."""
        fit = timed(method, trial)
        _spent[self.problem, method] += fit.seconds * (method in SIDELINES)
        return replace(fit, facts=fit.facts | {"converged": float(fit.converged)})

    def run(self, methods: tuple[str, ...], shake: int = 0) -> list[Row]:
        """Run the methods that have not used up their time."""
        order = np.random.default_rng(self.replication).permutation(methods).tolist()
        return super().run(
            tuple(m for m in order if _spent[self.problem, m] <= PATIENCE)
        )


@dataclass(frozen=True)
class Stopped(Timed):
    """Likelihood against time: a solver that may take at most `steps`."""

    problem: str
    replication: int
    steps: int

    def trial(self) -> Trial:
        """Make the data."""
        return Trial(_data_set(self.problem, self.replication))

    def fit(self, method: str, trial: Trial) -> Fit:
        """Time a solver."""
        return timed(method, trial, max_iter=self.steps)


@dataclass(frozen=True)
class WithOption(Timed):
    """What the `option` "covariates" or "robust" adds to the time of a "plain" fit."""

    problem: str
    replication: int
    option: str

    def trial(self) -> Trial:
        """Add five columns, which are candidates unless they are covariates."""
        data, count = _data_set(self.problem, self.replication), 5
        rng = np.random.default_rng(self.replication)
        X = np.hstack([rng.standard_normal((len(data.y), count)), data.X])
        terms = list(range(count)) if self.option == "covariates" else None
        return Trial(Dataset.of(X, data.y), covariates=terms)

    def fit(self, method: str, trial: Trial) -> Fit:
        """Time a method."""
        return timed("robust" if self.option == "robust" else method, trial)


@dataclass(frozen=True)
class Agreement(Timed):
    """How near a short run's inclusion probabilities are to the method's own long run.

    The priors differ, so no method is compared with another's probabilities. susieR
    does not sample, so it has only a time, and its `effort` is its number of effects.
    """

    problem: str
    effort: int
    seed: int

    def trial(self) -> Trial:
        """Make the data."""
        return Trial(_data_set(self.problem, 0), seed=self.seed)

    def fit(self, method: str, trial: Trial) -> Fit:
        """Time a short run, and compare it with a long one from another seed."""
        fit, error = _with_effort(method, self), np.nan
        if method in EFFORTS:
            long = _with_effort(
                method, replace(self, effort=EFFORTS[method][-1], seed=2)
            )
            error = np.abs(fit.probability - long.probability).max()
        return replace(fit, facts={"error": error})


@cache
def _with_effort(method: str, case: Agreement) -> Fit:
    options = {
        "averaged": {"max_iter": case.effort, "tol": 0},
        "BGLR": {"iterations": case.effort},
        "susie_refine": {"L": case.effort},
    }
    return timed(method, case.trial(), **options[method])


@dataclass(frozen=True)
class WholeTable(Timed):
    """All rows of a real data set, or `TALL_LABELS`. The seed is for the methods."""

    data: str
    seed: int

    def trial(self) -> Trial:
        """Make the data."""
        tall = self.data == TALL_LABELS
        table = _labels(10_000, 3, 2, 0) if tall else SAMPLES[self.data]()
        return Trial(Dataset.of(np.array(table.X, order="C"), table.y), seed=self.seed)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the time, and the machine."""
        return (
            super().measure(data, fit) | {"converged": float(fit.converged)} | machine()
        )


@dataclass(frozen=True)
class WideLabels(Case):
    """The classifier and cv.glmnet at 100 x 5,000, in one row of processor times."""

    s: int
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        return Trial(_labels(100, 5000, self.s, self.replication))

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the classifier's time, and take cv.glmnet's."""
        return {
            "converged": int(fit.converged),
            "seconds": fit.cpu_seconds,
            "glmnet_seconds": timed("cv.glmnet", Trial(data)).cpu_seconds,
        } | machine()


FIRST_FIT = """
import time, numpy, sbl_lib
X = numpy.random.default_rng(0).normal(size=(100, 501))
start = time.perf_counter()
sbl_lib.AveragedSBL().fit(X[:, 1:], X[:, :4] @ [1, 3, 3, 3])
print(time.perf_counter() - start)
"""


def first_fits() -> list[Row]:
    """Time a process's first fit: with nothing compiled yet, and in two later ones."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", FIRST_FIT]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        said = [subprocess.check_output(command, env=environment) for _ in range(3)]
    return [rounded({"process": k, "seconds": float(s)}) for k, s in enumerate(said)]
