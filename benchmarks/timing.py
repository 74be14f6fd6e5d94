"""The cases whose rows are times. They want an idle machine, and use one thread."""

import os
import platform
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from sbl_lib import SBL, AveragedSBL, SBLClassifier, ThresholdedSBL, load_riboflavin
from sbl_lib.study import Draw

from .cases import Case
from .dataset import Dataset
from .held_out import SAMPLES
from .methods import METHODS, Fit, Trial
from .outcome_cases import Outcome
from .peers import r
from .storage import Row, rounded, without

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
REAL = "riboflavin response"
#: A fit that takes fewer seconds is timed again, since the first call warms the caches.
SHORT = 0.5
#: These get no further data sets of a problem after `PATIENCE` seconds on it.
SIDELINES, PATIENCE = ("em", "ARDRegression", "LassoCV"), 3
_spent = defaultdict[tuple[str, str], float](float)


def warm_up() -> None:
    """Load the compiled code, so that no fit is charged for it."""
    with warnings.catch_warnings(action="ignore"):
        for p in (3, 200):
            data = Draw(0.0, 3, 3, 0).simulate(50, p)
            for model in (SBL(), ThresholdedSBL(), AveragedSBL()):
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


def timed(method: str, trial: Trial, **options: float) -> Fit:
    """Run a method, and run it again if it is short."""
    run = METHODS[method]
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
class WholeTable(Timed):
    """All rows of a real data set. The seed is for the methods."""

    data: str
    seed: int

    def trial(self) -> Trial:
        """Make the data."""
        table = SAMPLES[self.data]()
        return Trial(Dataset.of(np.array(table.X, order="C"), table.y), seed=self.seed)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the time, and the machine."""
        return (
            super().measure(data, fit) | {"converged": float(fit.converged)} | machine()
        )


@dataclass(frozen=True)
class OtherOutcome(Timed):
    """The effects of an `Outcome`, seen in that outcome, a number or a class."""

    scene: str
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        return Outcome(self.scene, self.replication).trial()

    def fit(self, method: str, trial: Trial) -> Fit:
        """Time a method. The number has noise of variance 1; the class is its sign."""
        data, rng = trial.data, np.random.default_rng(self.replication)
        y = data.X @ data.coef + rng.standard_normal(len(data.y))
        if method in ("averaged", "classifier"):
            trial = Trial(replace(data, y=y if method == "averaged" else 1.0 * (y > 0)))
        return timed(method, trial)


FIRST_FITS = """
import time, numpy, sbl_lib
X = numpy.random.default_rng(0).normal(size=(100, 501))
y = X[:, :4] @ [1, 3, 3, 3]
for model, response in (sbl_lib.AveragedSBL(), y), (sbl_lib.SBLClassifier(), y > 0):
    start = time.perf_counter()
    model.fit(X[:, 1:], response)
    print(time.perf_counter() - start)
"""


def first_fits() -> list[Row]:
    """Time a process's first fits: with nothing compiled yet, and in two later ones."""
    rows, command = [], [sys.executable, "-c", FIRST_FITS]
    with tempfile.TemporaryDirectory() as folder:
        for process in range(3):
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            said = subprocess.check_output(command, env=environment).split()
            times = {"seconds": float(said[0]), "classifier_seconds": float(said[1])}
            rows.append(rounded({"process": process} | times))
    return rows
