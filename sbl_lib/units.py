"""Take the user's data to the standard form that the methods assume, and back."""

from dataclasses import dataclass

import numpy as np

from .model import Array, Regression

EPS = np.finfo(float).eps


@dataclass(frozen=True)
class Units:
    """The change of variables made by `standardise`.

    Attributes
    ----------
    kept : ndarray of int
        The user's columns that the standard problem holds.
    twins : dict
        From each column left out as a copy to the column that it repeats.
    x_mean, x_scale : ndarray of shape (p,)
    y_mean, y_scale : float
    intercept_share : float
        The variance of the intercept at the mean of X, over σ²: 1/n, or 0.
    """

    kept: Array
    twins: dict[int, int]
    x_mean: Array
    x_scale: Array
    y_mean: float
    y_scale: float
    intercept_share: float

    @property
    def coef_scale(self) -> Array:
        """The factor from a standard coefficient to the user's, per kept column."""
        return self.y_scale / self.x_scale[self.kept]

    def rows(self, X: Array) -> Array:
        """Express new rows in standard units."""
        return (X[:, self.kept] - self.x_mean[self.kept]) / self.x_scale[self.kept]

    def expand(self, values: Array, power: int = 0) -> Array:
        """Place values among the user's columns, with zeros for those left out.

        `power` is 1 for coefficients, 2 for their variances and 0 for no unit.
        """
        full = np.zeros((*values.shape[:-1], len(self.x_scale)))
        full[..., self.kept] = values * self.coef_scale**power
        return full

    def log_likelihood(self, standard: float, n: int) -> float:
        """Return ℓ in the user's units, for n observations."""
        return standard - n * float(np.log(self.y_scale))

    def intercept(self, coef: Array) -> float:
        """Return the intercept that goes with coefficients in the user's units."""
        return float(self.y_mean - self.x_mean @ coef)


def _project_out_mean(values: Array) -> tuple[Array, Array]:
    """Return the n - 1 coordinates orthogonal to the constant, and the mean.

    Plain centring would leave a direction with no noise in it, along which ℓ
    grows without bound as σ² falls. This is a Householder reflection instead.
    """
    n = len(values)
    shifted = values[1:] - values[0]  # exactly zero for a constant column
    offset = shifted.sum(axis=0) / n
    shifted -= offset * np.sqrt(n) / (np.sqrt(n) + 1)
    return shifted, values[0] + offset


def _find_twins(unit: Array) -> dict[int, int]:
    """Map each unit column that repeats an earlier one, up to sign, to the first."""
    probe = np.sin(np.arange(1.0, len(unit) + 1) ** 2)
    key = np.abs(probe @ unit)
    order = np.argsort(key)
    close = np.diff(key[order]) < 1e-8
    twins: dict[int, int] = {}
    edges = np.flatnonzero(np.diff(close, prepend=False, append=False))
    for low, high in edges.reshape(-1, 2):
        group = np.sort(order[low : high + 1])
        while len(group) > 1:
            head, rest = group[0], group[1:]
            twin = np.abs(unit[:, head] @ unit[:, rest]) > 1 - 1e-14
            twins.update(dict.fromkeys(rest[twin].tolist(), int(head)))
            group = rest[~twin]
    return twins


def standardise(
    X: Array, y: Array, *, fit_intercept: bool = True, keep_twins: bool = False
) -> tuple[Regression, Units]:
    """Remove the intercept, and scale to ‖x_j‖ = 1 and ‖y‖² = n.

    Constant columns are left out, and a tall problem is compressed.

    Parameters
    ----------
    X : ndarray of shape (n, p)
    y : ndarray of shape (n,)
    fit_intercept : bool
        Give the intercept a flat prior, which leaves n - 1 observations.
    keep_twins : bool
        Keep columns that are multiples of an earlier one.

    Returns
    -------
    data : Regression
    units : Units
    """
    n, p = X.shape
    x_mean, y_mean = np.zeros(p), 0.0
    if fit_intercept:
        X, x_mean = _project_out_mean(X)
        y, centre = _project_out_mean(y)
        y_mean = float(centre)
    rounding = 4 * EPS * np.sqrt(n)
    if np.linalg.norm(y) <= rounding * abs(y_mean):
        y = np.zeros_like(y)
    data = Regression(X, y).compressed()
    x_scale, y_scale = np.sqrt(data.squared_norms), np.sqrt(data.mean_square)
    kept = np.flatnonzero(x_scale > rounding * np.abs(x_mean))
    unit = np.asfortranarray(data.X[:, kept])
    unit /= x_scale[kept]
    copies = {} if keep_twins else _find_twins(unit)
    twins = {int(kept[copy]): int(kept[first]) for copy, first in copies.items()}
    if copies:
        unit = np.asfortranarray(np.delete(unit, list(copies), axis=1))
        kept = np.delete(kept, list(copies))
    return (
        Regression(unit, data.y / y_scale, data.zero_rows),
        Units(kept, twins, x_mean, x_scale, y_mean, float(y_scale), fit_intercept / n),
    )
