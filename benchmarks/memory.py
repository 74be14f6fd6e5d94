"""The cases that watch resident memory, each in a process of its own. They need Linux.

A peak counts X and the model, and leaves out the imports and the compiled code.
"""

import re
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from sbl_lib.study import autocorrelated

from .analysis_cases import genotypes
from .cases import Case
from .dataset import Dataset
from .methods import METHODS, Fit, Trial
from .metrics import score
from .storage import Row
from .timing import warm_up


def _megabytes(field: str) -> float:
    """Read this process's present (VmRSS) or peak (VmHWM) memory."""
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) * 1024 / 1e6


def _watch(case: Case, work: Callable[[Trial], Fit]) -> Fit:
    warnings.simplefilter("ignore")
    warm_up()
    imports, trial = _megabytes("VmRSS"), case.trial()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    with threadpool_limits(1):
        fit = work(trial)
    return replace(fit, facts={"peak_megabytes": _megabytes("VmHWM") - imports})


@dataclass(frozen=True)
class Large(Case):
    """A fit of five strong effects. The `kind` "genotypes" has linked columns."""

    kind: str
    n: int
    p: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, n, p = np.random.default_rng(0), self.n, self.p
        linked = self.kind == "genotypes"
        X = genotypes(n, p, rng) if linked else rng.standard_normal((n, p))
        signal = X[:, rng.choice(p, 5, replace=False)].sum(axis=1)
        return Trial(
            Dataset.of(X, (0.5 if linked else 3) * signal + rng.normal(size=n))
        )

    def fit(self, method: str, trial: Trial) -> Fit:
        """Fit in a new process, which makes the data again."""
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(_watch, self, METHODS[method]).result()

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Give the time and the memory."""
        found = {"seconds": fit.seconds, "x_megabytes": data.X.nbytes / 1e6}
        return found | fit.facts | {"converged": float(fit.converged)}


@dataclass(frozen=True)
class ManyResponses(Large):
    """The size of an EEG: ten sources among linked columns, and m responses."""

    m: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, coef = np.random.default_rng(0), np.zeros((self.m, self.p))
        X = autocorrelated(self.n, self.p, 0.9, rng)
        coef[:, rng.choice(self.p, 10, replace=False)] = rng.normal(size=(self.m, 10))
        Y = X @ coef.T + rng.standard_normal((self.n, self.m))
        true = np.asarray(coef.any(axis=0))
        return Trial(Dataset.of(X, Y, true), noise_variance=1.0)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Also count the selected columns. The size of X includes the responses."""
        found = score(data.coef * 1.0, fit.selected, data.coef * 1.0)
        return super().measure(data, fit) | {
            "x_megabytes": (data.X.nbytes + data.y.nbytes) / 1e6,
            "true_positives": found["true_positives"],
            "false_positives": found["false_positives"],
        }
