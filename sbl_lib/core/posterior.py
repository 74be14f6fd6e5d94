"""The posterior of the coefficients, given their variances."""

import numpy as np

from .likelihood import check_variances
from .regression import Array, Regression


class Posterior:
    """The Gaussian posterior of β given (γ, σ²), where any γ_j may be zero.

    Everything comes from one thin SVD of XΓ^½ on the active columns, so no
    matrix is larger than X and a tiny σ² does no harm.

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

    def components(self, rows: Array) -> tuple[Array, Array]:
        """Return the means and variances of some x'β, as one mixture component."""
        root = self._times_root(rows[:, self._active] * self._prior_sd)
        return (rows @ self.mean)[None], np.einsum("ij,ij->i", root, root)[None]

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
