"""The baselines: lasso, the elastic net, ridge regression and MCP, solved exactly.

The objective is glmnet's, for standardised X and y:

    RSS / 2n + λ (α ‖β‖₁ + (1 - α) ‖β‖² / 2).

Coordinate descent stops well short of the solution on strongly correlated columns, so a
fair baseline needs linear algebra. There is one solver, and three ways to choose λ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.special import comb

from sbl_lib.core import Array

#: The length of glmnet's path.
N_PENALTIES = 100
#: Where the long path ends, relative to λ_max: as glmnet's does for tall tables.
LONG_PATH_END = 1e-4
#: `cross_validated_net` lowers λ in steps of 14%, at most until rounding takes over.
STEPS_PER_DECADE, DECADES = 15, 14
#: It stops once the error has risen this many times in a row, or has set no record for
#: two decades. On spectra a first, shallow minimum can hide a far better one.
RISES, PATIENCE = 10, 2 * STEPS_PER_DECADE
#: A ridge this small changes nothing, except that dependent columns can be solved for.
JITTER = 1e-13
#: MCP's γ, as ncvreg and skglm have it by default.
CONCAVITY = 3.0


class ElasticNetPath:
    """Solutions for one α, each found from the one before. λ is in the units of y."""

    def __init__(self, X: Array, y: Array, alpha: float = 1.0) -> None:
        self.alpha, self.x_mean, self.y_mean = alpha, X.mean(axis=0), y.mean()
        self.scale, self.y_scale = np.where(np.ptp(X, 0) > 0, X.std(0), np.inf), y.std()
        root = np.sqrt(len(y))
        self.X = np.asfortranarray((X - self.x_mean) / (self.scale * root))
        self.y = (y - self.y_mean) / (self.y_scale * root)
        self.beta, self.products = np.zeros(X.shape[1]), self.y @ self.X
        self.active, self.gram = np.arange(0), np.empty((0, 0))
        #: Where glmnet's path starts. For ridge regression it pretends that α = 0.001.
        self.largest = self.y_scale * abs(self.products).max() / max(alpha, 1e-3)

    @cached_property
    def _svd(self) -> tuple[Array, Array, Array]:
        return np.linalg.svd(self.X, full_matrices=False)

    def solve(self, penalties: Array) -> Array:
        """Return one row of coefficients for each λ, in the units of X and y."""
        betas = np.empty((len(penalties), len(self.beta)))
        for k in np.argsort(-penalties):
            penalty = penalties[k] / self.y_scale
            if self.alpha:
                self._pivot(self.alpha * penalty, (1 - self.alpha) * penalty + JITTER)
            else:
                left, singular, right = self._svd
                self.beta = (self.y @ left * singular / (singular**2 + penalty)) @ right
            betas[k] = self.beta
        return betas * (self.y_scale / self.scale)

    def _pivot(self, penalty: Array | float, l2: float) -> None:
        """Solve for fixed signs; drop a column that crosses 0, or add one that must."""
        beta, active, gram = self.beta, self.active, self.gram
        l1 = np.zeros(len(beta)) + penalty  # each column may have its own
        signs = np.sign(beta[active])
        for _ in range(100 * len(beta)):  # only a cycle would take so long
            now = beta[active]
            target = _ridge_solve(gram, l2, self.products[active] - l1[active] * signs)
            if len(crossed := np.flatnonzero(target * signs < 0)):
                shares = now[crossed] / (now - target)[crossed]
                beta[active] += shares.min() * (target - now)
                keep = np.arange(len(active)) != crossed[shares.argmin()]
                beta[active[~keep]] = 0
                active, signs, gram = active[keep], signs[keep], gram[keep][:, keep]
                continue
            beta[active], Z = target, self.X[:, active]
            pull = (self.y - Z @ target) @ self.X
            pull[active] = 0
            new = (abs(pull) - l1).argmax()
            # The margin keeps out the copy of a member, which rounding alone pulls in.
            if abs(pull[new]) <= l1[new] * (1 + 1e-6) + 1e-11:
                self.active, self.gram = active, gram
                return
            active, signs = np.append(active, new), np.append(signs, np.sign(pull[new]))
            smaller, gram = gram, np.ones((len(active), len(active)))
            gram[:-1, :-1] = smaller
            gram[-1, :-1] = gram[:-1, -1] = self.X[:, new] @ Z
        raise RuntimeError("The elastic net's active set did not settle.")

    def predict(self, X: Array, coefs: Array) -> Array:
        """Predict the response for new rows, with one line per row of `coefs`."""
        return coefs @ (X - self.x_mean).T + self.y_mean


class ConcavePath(ElasticNetPath):
    """Zhang's (2010) MCP, whose slope falls from λ at 0 to nothing at `CONCAVITY` λ.

    Each solution is the local minimum that weighted lassos reach from the one before.
    """

    def _pivot(self, penalty: Array | float, l2: float) -> None:
        slopes = np.full(len(self.beta), np.inf)
        for _ in range(1000):
            before, slopes = slopes, np.maximum(penalty - abs(self.beta) / CONCAVITY, 0)
            super()._pivot(slopes, l2)
            if np.all(abs(slopes - before) < 1e-3 * penalty):
                return


def _ridge_solve(gram: Array, l2: float, right: Array) -> Array:
    """Solve by Cholesky's method, which is the quickest, unless rounding defeats it."""
    if not len(right):
        return right
    matrix = gram.copy()
    matrix.flat[:: len(gram) + 1] += l2
    _, solution, failed = dposv(matrix.T, right, lower=True)
    return np.linalg.solve(matrix, right) if failed else solution


@dataclass(frozen=True)
class LassoFit:
    """The fit at the λ with the least `error`: cross-validated, or a criterion."""

    coef: Array
    intercept: float
    penalty: float
    path_length: int
    error: float

    def predict(self, X: Array) -> Array:
        """Predict the response for new rows."""
        return X @ self.coef + self.intercept


def _best(path: ElasticNetPath, grid: Array, coefs: Array, errors: Array) -> LassoFit:
    best = np.argmin(errors)
    intercept = float(path.y_mean - path.x_mean @ coefs[best])
    return LassoFit(coefs[best], intercept, float(grid[best]), len(grid), errors[best])


def _glmnet_paths(
    path: ElasticNetPath, X: Array, y: Array, long_grid: Array
) -> tuple[Array, Array, Array]:
    """Return glmnet's λ values, the coefficients there, and those on `long_grid`.

    The numbers are glmnet's defaults. Its path ends once the fit stops improving.
    """
    n, p = X.shape
    grid = path.largest * np.geomspace(1, 0.01 if n < p else 1e-4, N_PENALTIES)
    coefs, long_coefs = np.split(path.solve(np.append(grid, long_grid)), 2)
    explained = 1 - np.mean((y - path.predict(X, coefs)) ** 2, axis=1) / y.var()
    done = (explained > 0.999) | (np.diff(explained, prepend=0) < 1e-5 * explained)
    done[:4], done[-1] = False, True
    length = np.argmax(done) + 1
    return grid[:length], coefs[:length], long_coefs


def cross_validated_lassos(X: Array, y: Array, folds: Array) -> dict[str, LassoFit]:
    """Tune lasso as R's ``cv.glmnet`` does, on two grids which share their work.

    Parameters
    ----------
    X : ndarray of shape (n, p)
    y : ndarray of shape (n,)
    folds : ndarray of shape (n,)
        The fold of each row.

    Returns
    -------
    dict
        ``"lasso"`` has glmnet's default path. ``"lasso_long"`` runs down to
        1e-4 λ_max with no early stop.
    """
    whole = ElasticNetPath(X, y)
    long_grid = whole.largest * np.geomspace(1, LONG_PATH_END, N_PENALTIES)
    grid, coefs, long_coefs = _glmnet_paths(whole, X, y, long_grid)
    predicted, long_predicted = (np.empty((len(g), len(y))) for g in (grid, long_grid))
    for test in (folds == fold for fold in np.unique(folds)):
        part = ElasticNetPath(X[~test], y[~test])
        own, on_own, on_long = _glmnet_paths(part, X[~test], y[~test], long_grid)
        # By default each fold has its own grid, which glmnet then interpolates.
        lines = part.predict(X[test], on_own).T
        predicted.T[test] = [np.interp(-grid, -own, line) for line in lines]
        long_predicted[:, test] = part.predict(X[test], on_long)
    errors, long_errors = (
        np.mean((y - f) ** 2, 1) for f in (predicted, long_predicted)
    )
    return {
        "lasso": _best(whole, grid, coefs, errors),
        "lasso_long": _best(whole, long_grid, long_coefs, long_errors),
    }


def refitted_lasso(X: Array, y: Array) -> LassoFit:
    """Refit the supports on lasso's path by least squares; choose by the extended BIC.

    That is n log RSS + k log n + 2 log C(p, k), after Chen and Chen (2008). It falls
    without bound as the fit interpolates, so k is at most n/2.
    """
    path, (n, p) = ElasticNetPath(X, y), X.shape
    grid = path.largest * np.geomspace(1, LONG_PATH_END, N_PENALTIES)
    coefs, criteria = np.zeros((len(grid), p)), np.full(len(grid), np.inf)
    for step, penalty in enumerate(grid[:, None]):
        support = np.flatnonzero(path.solve(penalty)[0])
        if (k := len(support)) > n // 2:
            break
        beta = np.linalg.lstsq(path.X[:, support], path.y)[0]
        coefs[step, support] = beta * path.y_scale / path.scale[support]
        rss = np.sum((path.y - path.X[:, support] @ beta) ** 2)
        criteria[step] = n * np.log(rss) + k * np.log(n) + 2 * np.log(comb(p, k))
    return _best(path, grid, coefs, criteria)


def cross_validated_net(
    X: Array,
    y: Array,
    folds: Array,
    alpha: float,
    kind: type[ElasticNetPath] = ElasticNetPath,
) -> LassoFit:
    """Lower λ until the cross-validated error has clearly passed its minimum.

    On spectra the best λ lies far below the end of glmnet's path.

    Parameters
    ----------
    X : ndarray of shape (n, p)
    y, folds : ndarray of shape (n,)
    alpha : float
        1 for lasso and 0 for ridge regression.
    kind : type
        A subclass may solve for another penalty.

    Returns
    -------
    LassoFit
    """
    whole, tests = kind(X, y, alpha), [folds == k for k in np.unique(folds)]
    parts = [kind(X[~test], y[~test], alpha) for test in tests]
    falls = np.arange(DECADES * STEPS_PER_DECADE) / STEPS_PER_DECADE
    grid, errors, predicted = whole.largest * 10**-falls, np.empty(0), np.empty(len(y))
    for penalty in grid[:, None]:
        for part, test in zip(parts, tests, strict=True):
            predicted[test] = part.predict(X[test], part.solve(penalty)[0])
        errors = np.append(errors, np.mean((y - predicted) ** 2))
        # A gain of 0.01% is no record: the error flattens as the fit interpolates.
        record = np.argmax(errors <= errors.min() * 1.0001)
        rises = np.sum(np.diff(errors[-RISES - 1 :]) > 0)
        if rises == RISES or len(errors) - record > PATIENCE:
            break
    grid = grid[: errors.argmin() + 1]
    return _best(whole, grid, whole.solve(grid), errors)
