"""Cases from signal processing: several responses, sensor arrays, and no noise."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.signal import find_peaks

from sbl_lib.core import Array
from sbl_lib.study import seeded

from .cases import Case
from .dataset import Dataset
from .methods import Fit, Trial
from .metrics import score
from .storage import Row

#: The directions that are tried, in degrees from straight ahead.
ANGLES = np.arange(-179, 180) / 2
#: Snapshots, each source's power over the noise's in dB, whether the sources are off
#: the grid, and whether the close two are coherent.
SCENES = {
    "on the grid": (30, 0, False, False),
    "off the grid": (30, 0, True, False),
    "weaker": (30, -10, True, False),
    "coherent": (30, 0, True, True),
    "one snapshot": (1, 15, True, False),
}


@dataclass(frozen=True)
class Shared(Case):
    """50 x 200, with m responses and s true rows of standard deviation `size`."""

    m: int
    s: int
    size: int
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, coef = seeded("shared", *astuple(self)), np.zeros((self.m, 200))
        X, true = rng.standard_normal((50, 200)), rng.choice(200, self.s, replace=False)
        coef[:, true] = rng.normal(0, self.size, (self.m, self.s))
        return Trial(
            Dataset.of(X, X @ coef.T + rng.standard_normal((50, self.m)), coef)
        )

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare the fit with the truth, and with least squares on the true rows."""
        true, size = np.abs(data.coef).sum(0) > 0, np.linalg.norm(data.coef) or np.nan
        oracle = np.linalg.lstsq(data.X[:, true] - data.X[:, true].mean(0), data.y)[0]
        return score(1.0 * true, fit.selected, 1.0 * true) | {
            "relative_error": np.linalg.norm(fit.coef - data.coef) / size,
            "oracle_error": np.linalg.norm(oracle.T - data.coef[:, true]) / size,
            "cpu_seconds": fit.cpu_seconds,
        }


def steering(angles: Array, sensors: int = 20) -> Array:
    """Return a line of sensors' response to each angle, half a wavelength apart."""
    return np.exp(1j * np.pi * np.outer(range(sensors), np.sin(np.radians(angles))))


def directions(powers: Array) -> Array:
    """Return one angle for each source, from the powers at `ANGLES`.

    A source between grid points shares its power among the nearest. So angles that lie
    within two degrees of the next are averaged, with their powers as weights.
    """
    chosen = np.flatnonzero(powers)
    groups = np.split(chosen, np.flatnonzero(np.diff(ANGLES[chosen]) > 2) + 1)
    return np.array(
        [np.average(ANGLES[own], weights=powers[own]) for own in groups if len(own)]
    )


def spectra(X: Array, Y: Array, sources: int) -> dict[str, Array]:
    """Return beamforming's power in each direction, and MUSIC's for so many sources."""
    quiet = np.linalg.svd(Y)[0][:, min(sources, Y.shape[1]) :]
    return {
        "beamforming": np.mean(np.abs(Y.conj().T @ X / len(X)) ** 2, axis=0),
        "music": 1 / np.sum(np.abs(quiet.conj().T @ X) ** 2, axis=0),
    }


@dataclass(frozen=True)
class Sources(Case):
    """Three sources near -3°, 2° and 40°, in one of `SCENES`.

    `Dataset.coef` holds their angles.
    """

    scene: str
    replication: int

    def trial(self) -> Trial:
        """Make the data. The waves have a fixed amplitude and random phases."""
        rng = seeded("sources", *astuple(self))
        m, decibels, off_grid, coherent = SCENES[self.scene]
        angles = np.array([-3, 2, 40]) + off_grid * rng.uniform(-0.25, 0.25, 3)
        phases = rng.random((3, m))
        if coherent:
            phases[1] = phases[0] + rng.random()
        waves = 10 ** (decibels / 20) * np.exp(2j * np.pi * phases)
        noise = rng.standard_normal((20, m, 2)) @ [1, 1j] / np.sqrt(2)
        data = Dataset.of(steering(ANGLES), steering(angles) @ waves + noise, angles)
        return Trial(data, fit_intercept=False)

    def fit(self, method: str, trial: Trial) -> Fit:
        """Run a method. The classical two are told to take their three top peaks."""
        if (power := spectra(trial.data.X, trial.data.y, 3).get(method)) is None:
            return super().fit(method, trial)
        peaks = find_peaks(power)[0]
        top = peaks[np.argsort(-power[peaks])[:3]]
        return Fit(power, np.isin(range(len(power)), top), np.empty(0))

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Count neighbours as one source, and say whether each is within a degree."""
        chosen = np.flatnonzero(fit.selected)
        runs = np.split(ANGLES[chosen], np.flatnonzero(np.diff(chosen) > 1) + 1)
        found = [run.mean() for run in runs if len(run)]
        right = len(found) == 3 and np.abs(found - data.coef).max() <= 1
        return {"n_selected": len(found), "success": int(right)}


@dataclass(frozen=True)
class Noiseless(Case):
    """n Gaussian measurements of s among 100 coefficients, with no noise.

    Their `sizes` are "equal", with random signs, or "unequal", which is Gaussian.
    """

    sizes: str
    n: int
    s: int
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, coef = seeded("noiseless", *astuple(self)), np.zeros(100)
        X, values = rng.standard_normal((self.n, 100)), rng.standard_normal(self.s)
        values = np.sign(values) if self.sizes == "equal" else values
        coef[rng.choice(100, self.s, replace=False)] = values
        return Trial(Dataset.of(X, X @ coef, coef), fit_intercept=False)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Say whether the relative error is below a thousandth, and what was said."""
        error = score(fit.coef, fit.selected, data.coef)["relative_error"]
        return {"success": int(error < 1e-3), "warnings": fit.warned or np.nan}
