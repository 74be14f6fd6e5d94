"""The Gaussian model at given variances: its likelihood, and its posterior.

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

import numpy as np
from scipy import linalg

from .regression import Array, Regression, squared_lengths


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

    S: Array
    Q: Array
    log_likelihood: float
    residual_sum: float


def column_statistics(data: Regression, gamma: Array, noise: float) -> ColumnStatistics:
    """Compute S, Q and ℓ from a triangular factor of C, in the precision of X.

    With several responses, Q has one row for each column of y.
    """
    X, rows = data.X, len(data.y)
    names = "herk" if X.dtype.kind == "c" else "syrk", "trmm"
    syrk, trmm = linalg.get_blas_funcs(names, (X,))
    potrf, trtri = linalg.get_lapack_funcs(("potrf", "trtri"), (X,))
    scaled = X * np.sqrt(gamma, dtype=X.real.dtype)
    covariance = syrk(1.0, scaled, lower=True)
    failed = covariance.trace().real > 1e8 * noise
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
    if failed:
        # The inverse magnifies these columns' rounding; QR's other factor holds them.
        huge = np.flatnonzero(gamma * data.squared_norms > 1e10 * noise)
        if len(huge):
            white_X[:, huge] = np.linalg.qr(stacked)[0][huge].T / gamma[huge] ** 0.5
    white_y = inverse @ data.y
    residual = noise * (white_y.conj().T @ inverse)
    log_det = 2 * np.log(np.abs(factor.diagonal())).sum()
    log_det += data.zero_rows * np.log(noise)
    return ColumnStatistics(
        S=squared_lengths(white_X),
        Q=white_y.conj().T @ white_X,
        log_likelihood=-float(log_det + np.vdot(white_y, white_y).real) / 2,
        residual_sum=float(np.vdot(residual, residual).real),
    )


class Posterior:
    """The Gaussian posterior of β given (γ, σ²), where any γ_j may be zero.

    Everything comes from one thin SVD of XΓ^½ on the active columns, so no
    matrix is larger than X and a tiny σ² does no harm.

    Beside `mean` and `log_likelihood` it has `residual_sum`, which is ‖y - X mean‖²,
    and `degrees_of_freedom`, the trace of the matrix that takes y to X mean.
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

    def components(self, rows: Array) -> tuple[Array, Array]:
        """Return the means and variances of some x'β, as one mixture component."""
        root = self._times_root(rows[:, self._active] * self._prior_sd)
        return (rows @ self.mean)[None], np.einsum("ij,ij->i", root, root)[None]

    def sample(self, n_draws: int, rng: np.random.Generator) -> Array:
        """Return exact draws of β, one per row."""
        draws = np.tile(self.mean, (n_draws, 1))
        white = rng.standard_normal((n_draws, len(self._active)))
        draws[:, self._active] += self._times_root(white) * self._prior_sd
        return draws
