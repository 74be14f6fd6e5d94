"""One projected Newton step on a working set, with unit columns and σ² = 1.

With K = X'C⁻¹X, twice ℓ has the slope Q_j² - S_j in γ_j, and the second derivatives
K_ij² - 2 Q_i K_ij Q_j. A prime is a conjugate transpose.
"""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs, lapack

from ..core import Array, Regression, squared_lengths

#: Below this, a difference of numbers near 1 has lost too many digits.
CANCELLED = 1e-5


class WorkingSet:
    """Some columns, with their inner products, from which each step works."""

    def __init__(self, data: Regression) -> None:
        self.X, self.y, self.gram = data.X, data.y, data.X.conj().T @ data.X
        self.potrf, self.potrs = get_lapack_funcs(("potrf", "potrs"), (data.X,))
        self.trsm = get_blas_funcs("trsm", (data.X,))


class Point:
    """ℓ at one γ, by algebra in the size of the active set."""

    def __init__(self, part: WorkingSet, gamma: Array) -> None:
        self.part, self.gamma, self.active = part, gamma, gamma.nonzero()[0]
        self.X, self.prior_sd = part.X[:, self.active], np.sqrt(gamma[self.active])
        self._products = part.gram.take(self.active, axis=1)
        precision = self._products.take(self.active, axis=0)
        precision.flat[:: len(precision) + 1] += self.prior_sd**-2
        self.factor, failed = part.potrf(precision, lower=True)
        self._basis: Array | None = None
        if failed or self.factor.diagonal().real.min(initial=1) < 1e-4:
            # Inner products lose columns that nearly cancel; QR does not.
            stacked = np.concatenate([self.X, np.diag(1 / self.prior_sd)])
            self._basis, triangle = np.linalg.qr(stacked)
            self.factor = triangle.conj().T
        self.white_y = self.whitened(part.y)
        self.residual = self.white_y[: len(part.y)]
        log_det = 2 * np.log(np.abs(self.factor.diagonal() * self.prior_sd)).sum()
        self.value = -(log_det + np.vdot(self.white_y, self.white_y).real) / 2

    def whitened(self, columns: Array) -> Array:
        """Return W with W'W = columns' C⁻¹ columns, without cancelling.

        That is the residual of a ridge fit, above its coefficients over their sds.
        """
        if not len(self.active):
            return columns
        if self._basis is not None:
            white = -self._basis @ (self._basis[: len(columns)].conj().T @ columns)
            white[: len(columns)] += columns
            return white
        coef = self.part.potrs(self.factor, self.X.conj().T @ columns, lower=True)[0]
        return np.concatenate([columns - self.X @ coef, -coef / self.prior_sd[:, None]])

    def _times_root(self, rows: Array) -> Array:
        """Multiply on the right by a root of the active coefficients' covariance."""
        if not rows.size:
            return rows
        return self.part.trsm(1.0, self.factor, rows, side=1, lower=1, trans_a=2)

    def _repair(self, X: Array, S: Array, Q: Array, doubtful: Array) -> None:
        for first in range(0, len(doubtful), 4096):
            block = doubtful[first : first + 4096]
            white = self.whitened(X[:, block])
            S[block] = squared_lengths(white)
            Q[:, block] = self.white_y.conj().T @ white

    def ratios(self) -> Array:
        """Return Q²/S on the working set, and keep what `inner_products` needs."""
        self._explained = self._times_root(self._products)
        self.S = 1 - squared_lengths(self._explained.T)
        self.Q = self.residual.conj().T @ self.part.X
        self._repair(self.part.X, self.S, self.Q, (self.S < CANCELLED).nonzero()[0])
        return squared_lengths(self.Q) / self.S

    def inner_products(self, moving: Array) -> Array:
        """Return K for some columns of the working set, after `ratios`."""
        if self.S[moving].min(initial=1) < 1e-8:
            white = self.whitened(self.part.X[:, moving])
            return white.conj().T @ white
        explained, gram = self._explained[moving], self.part.gram
        return gram.take(moving, 0).take(moving, 1) - explained @ explained.conj().T

    def bounds(self, X: Array, single: Array) -> Array:
        """Bound Q²/S from above for any columns, using a single-precision copy."""
        projection = self._times_root(self.X).astype(single.dtype).conj().T @ single
        # This margin is well above the rounding of sums of up to 5,000 terms.
        S = 1 - 1e-4 - squared_lengths(projection).astype(float)
        Q = self.residual.conj().T @ X
        doubtful = (S < 1e-3) & (squared_lengths(Q) > 0.5 * S)
        self._repair(X, S, Q, doubtful.nonzero()[0])
        return squared_lengths(Q) / S


def _bounded_step(curvature: Array, slope: Array, room: Array) -> Array | None:
    """Maximise a quadratic, pinning at -room the coordinates that would pass it."""
    step = np.maximum(slope, -room)
    for _ in range(6):
        free = (step > -room).nonzero()[0]
        if not len(free):
            break
        step[free], rows = 0, curvature.take(free, axis=0)
        right = slope[free] - rows @ step
        _, step[free], failed = lapack.dposv(rows.take(free, axis=1).T, right, lower=1)
        if failed:
            return None
        if np.all(step >= -room):
            break
        step = np.maximum(step, -room)
    return step


def newton_step(point: Point, ratio: Array, damping: float) -> tuple[Point, float]:
    """Take one step that does not lower ℓ; return it and the next damping."""
    entering = ((ratio > 1) & (point.gamma == 0)).nonzero()[0]
    entering = entering[np.argsort(-ratio[entering])[: 5 + len(point.active) // 3]]
    moving = np.concatenate([point.active, entering])
    if not len(moving):
        return point, damping
    # In units of 1/S_j, the slope is also the exact move for each coordinate alone.
    S, Q = point.S[moving], point.Q[:, moving]
    slope, room = ratio[moving] - 1, point.gamma[moving] * S
    cosines = point.inner_products(moving) * np.outer(S**-0.5, S**-0.5)
    # The Hessian, as it would be if every Q²/S were 1, and its mean over y.
    directions = Q / np.sqrt(squared_lengths(Q) + 1e-300)
    expected = np.abs(cosines) ** 2
    observed = 2 * (cosines * (directions.T @ directions.conj())).real - expected

    def moved(step: Array) -> Point:
        gamma = point.gamma.copy()
        gamma[moving] = np.maximum(room + step, 0) / S
        return Point(point.part, gamma)

    size = np.linalg.norm(point.part.y) + point.prior_sd.max(initial=0)
    rounding = 1e-13 * (abs(point.value) + size)
    while damping < 10:
        curvature = expected + max(1 - 2 * damping, 0) * (observed - expected)
        curvature.flat[:: len(moving) + 1] += damping**2 + 1e-12
        step = _bounded_step(curvature, slope, room)
        trial = None if step is None else moved(step)
        if trial and trial.value > point.value - rounding:
            return trial, damping / 3
        damping = max(3 * damping, 0.03)
    alone = np.maximum(slope, -room)
    return moved(alone * (np.arange(len(alone)) == np.argmax(alone * slope))), 1.0
