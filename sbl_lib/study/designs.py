"""Simulated designs and data sets, the same on every processor."""

import hashlib
from dataclasses import astuple, dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..core import Array
from ..datasets import load_riboflavin

#: The shape of the paper's simulations.
N, P = 100, 500
#: New rows per data set, which put a 10% error on one fit's prediction error.
N_NEW = 200


def seeded(*key: object) -> np.random.Generator:
    """Return a generator that depends on nothing but the key; 1 and 1.0 agree."""
    parts = [part if isinstance(part, str) else repr(float(str(part))) for part in key]
    digest = hashlib.sha256("/".join(parts).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def equicorrelated(n: int, p: int, rho: float, rng: np.random.Generator) -> Array:
    """Draw n Gaussian rows with unit variances and every correlation equal to ρ."""
    if not 0 <= rho < 1:
        raise ValueError(f"rho must lie in [0, 1); got {rho}.")
    own, common = rng.standard_normal((n, p)), rng.standard_normal((n, 1))
    return np.sqrt(1 - rho) * own + np.sqrt(rho) * common


def autocorrelated(n: int, p: int, rho: float, rng: np.random.Generator) -> Array:
    """Draw Gaussian rows in which columns j and k have correlation ρ^|j - k|."""
    shocks = rng.standard_normal((n, p))
    shocks[:, 1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


def orthogonal_design(n: int, p: int, rng: np.random.Generator) -> Array:
    """Draw p orthogonal columns, each with ‖x_j‖² = n."""
    if p > n:
        raise ValueError(f"Orthogonal columns need p <= n; got p = {p} and n = {n}.")
    basis, triangle = np.linalg.qr(rng.standard_normal((n, p)))
    return np.sqrt(n) * basis * np.sign(np.diag(triangle))  # LAPACKs differ in sign


def sparse_coefficients(p: int, s: int, a: float, rng: np.random.Generator) -> Array:
    """Draw s coefficients from U(a, a + 1), at random places among p."""
    coef = np.zeros(p)
    coef[rng.choice(p, s, replace=False)] = rng.uniform(a, a + 1, s)
    return coef


@cache
def riboflavin_design() -> Array:
    """Return the riboflavin genes, each with mean 0 and variance 1."""
    X = load_riboflavin()[0].to_numpy()
    design = (X - X.mean(axis=0)) / X.std(axis=0)
    design.flags.writeable = False
    return design


class Simulation(NamedTuple):
    """Data, their true coefficients, and new rows unless the design is real."""

    X: Array
    y: Array
    coef: Array
    X_new: Array
    y_new: Array


@dataclass(frozen=True)
class Draw:
    """One replication of one cell of the paper's study. Its fields are its seed."""

    rho: float  # the correlation between the columns of the Gaussian design
    s: int  # the number of true variables
    a: float  # their sizes are drawn from U(a, a + 1)
    replication: int
    design: str = "gaussian"
    noise_variance: float = 1.0
    signs: str = "positive"

    def __post_init__(self) -> None:
        if self.design not in ("gaussian", "riboflavin"):
            raise ValueError(f"design is 'gaussian' or 'riboflavin': {self.design!r}.")
        if self.signs not in ("positive", "random"):
            raise ValueError(f"signs is 'positive' or 'random': {self.signs!r}.")

    def simulate(self, n: int = N, p: int = P) -> Simulation:
        """Draw the design, the coefficients and the noise; riboflavin fixes n and p."""
        rng = seeded(*astuple(self))
        if self.design == "riboflavin":
            X = riboflavin_design()
            n, p = X.shape
        else:
            X = equicorrelated(n + N_NEW, p, self.rho, rng)
        coef = sparse_coefficients(p, self.s, self.a, rng)
        if self.signs == "random":
            coef *= rng.choice([-1, 1], p)
        y = X @ coef + np.sqrt(self.noise_variance) * rng.standard_normal(len(X))
        return Simulation(X[:n], y[:n], coef, X[n:], y[n:])
