"""A figure with controls: the likelihood and the estimates for two columns."""

from itertools import product

import numpy as np
from IPython.display import HTML
from sklearn.linear_model import lars_path_gram

from ..core import Array, Posterior, Regression
from ..variances import solve_newton
from .explorers import Spec, embed
from .looks import LOOKS

CORRELATIONS = (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
SIGNALS = (0, 1, 2, 3, 4, 6, 9, 12, 16)
#: The true coefficients, as multiples of the signal.
TRUTHS = {"first only": (1, 0), "same signs": (1, 1), "opposite signs": (1, -1)}
#: One fixed draw of the noise, along the first column and across it.
NOISE = (0.3, 0.8)


def pair_problem(correlation: float, truth: Array) -> Regression:
    """Return two columns of length 1, and their response with the fixed noise."""
    X = np.array([[1, correlation], [0, np.sqrt(1 - correlation**2)]])
    return Regression(X, X @ truth + NOISE)


def pair_peaks(data: Regression) -> list[Posterior]:
    """Climb ℓ from each corner of the plane; return the peaks, the highest first."""
    peaks: list[Posterior] = []
    for start in product([0.0, 1000.0], repeat=2):
        gamma = solve_newton(data, 1.0, start=(np.array(start), 1.0), tol=1e-9).gamma
        if not any(np.allclose(gamma, peak.gamma, 1e-3, 1e-3) for peak in peaks):
            peaks.append(Posterior(data, gamma, 1.0))
    return sorted(peaks, key=lambda peak: -peak.log_likelihood)


def _frame(correlation: float, truth: Array) -> Spec:
    data = pair_problem(correlation, truth)
    peaks, scores = pair_peaks(data), data.y @ data.X
    # A penalty of 1 gives lasso the bar that SBL sets for a lone column.
    path = lars_path_gram(
        scores, data.X.T @ data.X, n_samples=1, alpha_min=1.0, method="lasso"
    )[2]
    frame = {
        "scores": scores,
        "peaks": [peak.gamma for peak in peaks],
        "truth": truth,
        "sbl": peaks[0].mean,
        "lasso": path[:, -1],
    }
    return {name: (np.round(value, 4) + 0.0).tolist() for name, value in frame.items()}


def pair_explorer() -> HTML:
    """Show ℓ over (γ₁, γ₂), and SBL beside lasso, as correlation and signal move."""
    frames = {
        f"{name}|{correlation}|{signal}": _frame(correlation, signal * np.array(signs))
        for (name, signs), correlation, signal in product(
            TRUTHS.items(), CORRELATIONS, SIGNALS
        )
    }
    spec = {
        "truths": list(TRUTHS),
        "correlations": CORRELATIONS,
        "signals": SIGNALS,
        "frames": frames,
    }
    return embed(spec, [LOOKS["sbl"], LOOKS["lasso"]], "pair_explorer")
