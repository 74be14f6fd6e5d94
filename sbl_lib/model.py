"""The Gaussian model: marginal likelihood, posterior and exact sampling.

===============  ==================  ==========================================
Book             Code                Meaning
===============  ==================  ==========================================
γ                ``gamma``           prior variances of the coefficients
σ²               ``noise``           variance of the noise
C                                    σ²I + XΓX', the covariance of y
S_j, Q_j         ``S``, ``Q``        x_j'C⁻¹x_j and x_j'C⁻¹y
s_j, q_j         ``s``, ``q``        the same with column j left out of C
ℓ                ``log_likelihood``  -(log det C + y'C⁻¹y) / 2
===============  ==================  ==========================================
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Array: TypeAlias = NDArray[Any]

#: The smallest σ², and the first guess at an unknown one, as shares of ‖y‖²/n. With an
#: intercept, that is the variance of y.
NOISE_FLOOR, FIRST_NOISE = 1e-12, 0.1


@dataclass(frozen=True)
class Regression:
    """A design and a response.

    Attributes
    ----------
    X : ndarray of shape (rows, p)
    y : ndarray of shape (rows,)
    zero_rows : int
        Further rows that are zero in X and y, and so are not stored.
    """

    X: Array
    y: Array
    zero_rows: int = 0

    def __post_init__(self) -> None:
        if self.X.ndim != 2 or self.y.shape != self.X.shape[:1]:
            raise ValueError(
                "X must be a matrix with one row per entry of the vector y; "
                f"got shapes {self.X.shape} and {self.y.shape}."
            )

    @property
    def n(self) -> int:
        """The number of observations."""
        return len(self.y) + self.zero_rows

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.X.shape[1]

    @property
    def squared_norms(self) -> Array:
        """‖x_j‖² for each column."""
        return np.einsum("ij,ij->j", self.X, self.X)

    @property
    def mean_square(self) -> float:
        """‖y‖²/n, or 1 for a response of zeros, which has no scale."""
        return float(self.y @ self.y) / self.n or 1.0

    @property
    def noise_floor(self) -> float:
        """The smallest σ² that double precision resolves."""
        return NOISE_FLOOR * self.mean_square

    def columns(self, which: Array) -> "Regression":
        """Keep some of the columns."""
        return Regression(self.X[:, which], self.y, self.zero_rows)

    def compressed(self) -> "Regression":
        """Rotate a tall problem into p + 1 rows, with the same likelihood."""
        if len(self.y) <= self.p + 1:
            return self
        X, y = self.X, self.y
        cross = X.T @ y
        gram = np.block([[X.T @ X, cross[:, None]], [cross, y @ y]])
        factor, failed = linalg.lapack.dpotrf(gram)
        # Cholesky is several times faster than QR but squares the condition number.
        if failed or np.any(np.diag(factor) ** 2 < 1e-6 * np.diag(gram)):
            factor = np.linalg.qr(np.column_stack([X, y]), mode="r")
        return Regression(factor[:, :-1], factor[:, -1].copy(), self.n - len(factor))


def check_variances(data: Regression, gamma: Array, noise: float) -> None:
    """Raise a ValueError unless (γ, σ²) is a point of the parameter space."""
    if gamma.shape != (data.p,):
        raise ValueError(f"gamma must have shape ({data.p},); got {gamma.shape}.")
    if not np.all((gamma >= 0) & np.isfinite(gamma)):
        raise ValueError("gamma holds variances: each must be finite and at least 0.")
    if not 0 < noise < np.inf:
        raise ValueError(f"The noise variance must be positive; got {noise}.")


@dataclass(frozen=True)
class ColumnStatistics:
    """S and Q at one (γ, σ²), with what else the factor of C gives for free."""

    gamma: Array
    S: Array
    Q: Array
    log_likelihood: float
    residual_sum: float

    def leave_one_out(self) -> tuple[Array, Array]:
        """Return Proposition 1's s_j and q_j."""
        remaining = 1 - self.gamma * self.S
        return self.S / remaining, self.Q / remaining

    def relevant(self) -> Array:
        """Return where q_j² > s_j: the γ_j that Proposition 1 keeps positive."""
        return self.S * (1 - self.gamma * self.S) < self.Q**2


def column_statistics(data: Regression, gamma: Array, noise: float) -> ColumnStatistics:
    """Compute S, Q and ℓ from a triangular factor of C, in the precision of X.

    Parameters
    ----------
    data : Regression
    gamma : ndarray of shape (p,)
    noise : float

    Returns
    -------
    ColumnStatistics
    """
    X, rows = data.X, len(data.y)
    syrk, trmm = linalg.get_blas_funcs(("syrk", "trmm"), (X,))
    potrf, trtri = linalg.get_lapack_funcs(("potrf", "trtri"), (X,))
    scaled = X * np.sqrt(gamma, dtype=X.dtype)
    covariance = syrk(1.0, scaled, lower=True)
    failed = covariance.trace() > 1e8 * noise
    if not failed:
        covariance.flat[:: rows + 1] += noise
        factor, failed = potrf(covariance, lower=True, overwrite_a=True)
    if failed:
        # Adding a tiny σ² to XΓX' would round it away; QR never forms that sum.
        stacked = np.vstack([scaled.T, np.sqrt(noise) * np.eye(rows)], dtype=X.dtype)
        factor = np.transpose(np.linalg.qr(stacked, mode="r"))
    inverse, _ = trtri(factor, lower=True)
    scaled[:] = X
    white_X = trmm(1.0, inverse, scaled, lower=True, overwrite_b=True)
    white_y = inverse @ data.y
    residual = noise * (white_y @ inverse)
    log_det = 2 * np.log(np.abs(factor.diagonal())).sum()
    log_det += data.zero_rows * np.log(noise)
    return ColumnStatistics(
        gamma,
        S=np.einsum("ij,ij->j", white_X, white_X),
        Q=white_y @ white_X,
        log_likelihood=-float(log_det + white_y @ white_y) / 2,
        residual_sum=float(residual @ residual),
    )


def coordinate_maximiser(s: Array, q: Array) -> Array:
    """Return the γ_j that maximises ℓ with the others fixed (Proposition 1)."""
    return np.maximum(q**2 - s, 0) / s**2


class Posterior:
    """The Gaussian posterior of β given (γ, σ²), where any γ_j may be zero.

    Everything comes from one thin SVD of XΓ^½ on the active columns, so no
    matrix is larger than X and a tiny σ² does no harm.

    Parameters
    ----------
    data : Regression
    gamma : ndarray of shape (p,)
    noise : float

    Attributes
    ----------
    mean : ndarray of shape (p,)
    log_likelihood : float
    residual_sum : float
        ‖y - X mean‖².
    degrees_of_freedom : float
        The trace of the matrix that takes y to X mean.
    """

    def __init__(self, data: Regression, gamma: Array, noise: float) -> None:
        check_variances(data, gamma, noise)
        self.gamma, self.noise = gamma, noise
        self._active = np.flatnonzero(gamma)
        self._prior_sd = np.sqrt(gamma[self._active])
        scaled = data.X[:, self._active] * self._prior_sd
        left, singular, self._axes = np.linalg.svd(scaled, full_matrices=False)
        eigenvalues = noise + singular**2
        self._shrinkage = noise / eigenvalues
        inside = data.y @ left
        outside = np.sum((data.y - left @ inside) ** 2)

        self.mean = np.zeros(data.p)
        white_mean = (inside * singular / eigenvalues) @ self._axes
        self.mean[self._active] = self._prior_sd * white_mean
        log_det = np.log(eigenvalues).sum() + (data.n - len(singular)) * np.log(noise)
        misfit = np.sum(inside**2 / eigenvalues) + outside / noise
        self.log_likelihood = -float(log_det + misfit) / 2
        self.residual_sum = float(outside + np.sum((inside * self._shrinkage) ** 2))
        self.degrees_of_freedom = float(np.sum(1 - self._shrinkage))

    def _times_root(self, white: Array) -> Array:
        """Multiply rows by the symmetric root of the covariance of Γ^-½ β."""
        lost = (white @ self._axes.T) * (1 - np.sqrt(self._shrinkage))
        return white - lost @ self._axes

    def variance_of(self, rows: Array) -> Array:
        """Return the variance of x'β for each row x of a matrix."""
        root = self._times_root(rows[:, self._active] * self._prior_sd)
        return np.einsum("ij,ij->i", root, root)

    def marginals(self, columns: Array) -> tuple[Array, Array]:
        """Return the means and variances of some β_j, as one mixture component."""
        explained = (1 - self._shrinkage) @ self._axes**2
        if len(self._axes) == len(self._active):
            share = self._shrinkage @ self._axes**2  # 1 - explained, without cancelling
        else:
            share = np.maximum(1 - explained, 0)
        variance = self.gamma.copy()
        variance[self._active] *= share
        return self.mean[None, columns], variance[None, columns]

    def sample(self, n_draws: int, rng: np.random.Generator) -> Array:
        """Return exact draws of β, one per row."""
        draws = np.tile(self.mean, (n_draws, 1))
        white = rng.standard_normal((n_draws, len(self._active)))
        draws[:, self._active] += self._times_root(white) * self._prior_sd
        return draws


@dataclass(frozen=True)
class Solution:
    """Where a solver stopped.

    Attributes
    ----------
    gamma : ndarray of shape (p,)
    noise : float
    n_iter : int
    converged : bool
        Whether the solver's own stopping rule was met.
    """

    gamma: Array
    noise: float
    n_iter: int
    converged: bool
