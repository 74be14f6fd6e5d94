"""Take the user's data to the standard form that the methods assume, and back."""

from dataclasses import dataclass, replace

import numpy as np

from .projection import Projection
from .regression import Array, Regression, squared_lengths


@dataclass(frozen=True)
class Units:
    """The change of variables made by `standardise`.

    The terms are the intercept, if there is one, and then the covariates. With an
    intercept alone, `x_fit` and `y_fit` are the means.
    """

    kept: Array  # the user's columns that the standard problem holds
    twins: dict[int, int]  # from each column left out as a copy to the one it repeats
    x_fit: Array  # the least-squares coefficients of X on the terms, one row per term
    y_fit: Array  # those of y
    root: Array  # given β, the terms' coefficients have the covariance σ² root root'
    x_scale: Array  # by the user's column; of either sign, or complex
    y_scale: float
    log_jacobian: float  # what ℓ gains in the user's units

    def of_columns_alone(self) -> "Units":
        """Leave the response as it is, for a model in which it has no units."""
        return replace(self, y_fit=0 * self.y_fit, y_scale=1.0, log_jacobian=0.0)

    @property
    def coef_scale(self) -> Array:
        """The factor from a standard coefficient to the user's, per kept column."""
        return self.y_scale / self.x_scale[self.kept]

    def rows(self, X: Array, terms: Array, columns: Array | None = None) -> Array:
        """Express rows in standard units: all standard columns, or some."""
        kept = self.kept if columns is None else self.kept[columns]
        return (X[:, kept] - terms @ self.x_fit[:, kept]) / self.x_scale[kept]

    def expand(self, values: Array, power: int = 0) -> Array:
        """Place values among the user's columns, with zeros for those left out.

        `power` is 1 for coefficients, 2 for their variances and 0 for no unit.
        """
        factors = [1.0, self.coef_scale, np.abs(self.coef_scale) ** 2]
        values = values * factors[power]
        full = np.zeros((*values.shape[:-1], len(self.x_scale)), values.dtype)
        full[..., self.kept] = values
        return full

    @property
    def rank(self) -> int:
        """The number of independent terms."""
        return self.root.shape[1]

    def term_coefficients(self, coef: Array, on_terms: Array | None = None) -> Array:
        """Return the terms' coefficients that go with β, both in the user's units.

        `on_terms` adds standard coefficients of the terms' orthonormal basis.
        """
        own = 0 if on_terms is None else self.y_scale * on_terms @ self.root.T
        return self.y_fit.T + own - coef @ self.x_fit.T


def _probe(columns: Array) -> Array:
    """Return each column's inner product with one fixed, irregular vector."""
    return np.sin(np.arange(1.0, len(columns) + 1) ** 2) @ columns


def _find_twins(unit: Array) -> dict[int, int]:
    """Map each unit column that repeats an earlier one, up to sign, to the first."""
    key = np.abs(_probe(unit))
    order = np.argsort(key)
    close = np.diff(key[order]) < 1e-8
    twins: dict[int, int] = {}
    edges = np.flatnonzero(np.diff(close, prepend=False, append=False))
    for low, high in edges.reshape(-1, 2):
        group = np.sort(order[low : high + 1])
        while len(group) > 1:
            head, rest = group[0], group[1:]
            twin = np.abs(unit[:, head].conj() @ unit[:, rest]) > 1 - 1e-14
            twins.update(dict.fromkeys(rest[twin].tolist(), int(head)))
            group = rest[~twin]
    return twins


def standardise(
    X: Array,
    y: Array,
    covariates: Array | None = None,
    weights: Array | None = None,
    *,
    fit_intercept: bool = True,
    keep_twins: bool = False,
    levels: int = 0,
) -> tuple[Regression, Units]:
    """Project out the intercept and covariates, and scale to ‖x_j‖ = 1 and ‖y‖² = n.

    Columns with nothing left are dropped, and a tall problem is compressed.

    Parameters
    ----------
    X : ndarray of shape (n, p)
    y : ndarray of shape (n,) or (n, m)
        X and a matrix y may be complex.
    covariates : ndarray of shape (n, c), optional
        Terms with a flat prior. Each independent one costs an observation.
    weights : ndarray of shape (n,), optional
        Positive precisions of the rows.
    fit_intercept : bool
        Make a constant the first such term.
    keep_twins : bool
        Keep columns that are multiples of an earlier one.
    levels : int
        How many of the last columns mark the levels of factors. They are all scaled as
        a balanced column of 0 and 1 would be, so a rare level has a short column.
    """
    covariates = np.empty((len(X), 0)) if covariates is None else covariates
    projection = Projection(covariates, weights, fit_intercept)
    weights = np.ones(len(X)) if weights is None else weights
    X, x_fit, x_rounding = projection.split(X)
    Y, y_fit, y_rounding = projection.split(y.reshape(len(y), -1))
    Y *= squared_lengths(Y) > y_rounding**2
    if y.ndim == 1:
        Y, y_fit = Y[:, 0], y_fit[:, 0]

    # A seeded fit must not depend on a column's sign, or on which level is coded 1.
    signs = np.sign(_probe(X))
    signs[signs == 0] = 1
    X /= signs
    data = Regression(X, Y).compressed()

    x_scale, y_scale = np.sqrt(data.squared_norms), data.mean_square**0.5
    kept = np.flatnonzero(x_scale > x_rounding)
    unit = np.asfortranarray(data.X[:, kept])
    unit /= x_scale[kept]
    copies = {} if keep_twins else _find_twins(unit)
    twins = {int(kept[copy]): int(kept[first]) for copy, first in copies.items()}
    if copies:
        unit = np.asfortranarray(np.delete(unit, list(copies), axis=1))
        kept = np.delete(kept, list(copies))

    is_level = kept >= len(x_scale) - levels
    balanced = np.sqrt(weights.sum()) / 2
    unit[:, is_level] *= x_scale[kept[is_level]] / balanced
    x_scale[kept[is_level]] = balanced

    log_jacobian = float(np.log(weights).sum() / 2 - data.n * np.log(y_scale))
    x_scale, root = x_scale * signs, projection.root
    units = Units(kept, twins, x_fit, y_fit, root, x_scale, y_scale, log_jacobian)
    return Regression(unit, data.y / y_scale, data.zero_rows), units
