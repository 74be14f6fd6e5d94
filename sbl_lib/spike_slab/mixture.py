"""The posterior under the spike and slab, as a mixture of Gaussians."""

from dataclasses import dataclass

import numpy as np

from ..core import Array, batches
from ..sampler import Draws
from .evidence import SpikeSlab


@dataclass(frozen=True)
class Mixture:
    """Equal parts of the Gaussian posteriors of β given some states.

    Given a state, β is a slab part on the support plus a background part on every
    column. The first needs k x k algebra, and the second is diagonal once rotated.
    """

    X: Array  # rotated, so that XDX' is diagonal
    y: Array  # likewise; one row per state in a robust fit that release 1.0.0 stored
    eigenvalues: Array  # that diagonal
    supports: Array  # one row per state, padded with -1
    background: Array  # h, by state
    slab: Array  # g
    noise: Array  # σ²
    shares: Array  # the diagonal of D

    def _responses(self, states: Array) -> Array:
        return self.y[states] if self.y.ndim == 2 else self.y[None]

    def _slab_parts(self, states: Array, size: int) -> tuple[Array, Array]:
        """Return the slab's means, and roots of its cov/σ², for states of one size."""
        root_weights = (1 + np.outer(self.background[states], self.eigenvalues)) ** -0.5
        rows = len(self.X)
        # One QR of the whitened columns, the prior and y cannot lose a wide slab.
        stacked = np.zeros((len(states), size + 1, rows + size))
        stacked[:, :size, :rows] = self.X.T[self.supports[states, :size]]
        stacked[:, size, :rows] = self._responses(states)
        stacked[:, :, :rows] *= root_weights[:, None]
        stacked[:, :size, rows:] = np.eye(size) * self.slab[states, None, None] ** -0.5
        triangle = np.asarray(np.linalg.qr(stacked.mT, mode="r"))
        root = np.linalg.inv(triangle[:, :size, :size])
        return (root @ triangle[:, :size, size:])[..., 0], root

    def components(self, rows: Array) -> tuple[Array, Array]:
        """Return the means and variances of some x'β, one row per state."""
        shared = rows * self.shares
        overlap, norms = shared @ self.X.T, np.einsum("ij,ij->i", shared, rows)
        means, variances = np.empty((2, len(self.noise), len(norms)))
        sizes = np.sum(self.supports >= 0, axis=1)
        for h in np.unique(self.background):
            here = self.background == h
            gain = h * overlap / (1 + h * self.eigenvalues)
            means[here] = self._responses(here) @ gain.T
            variances[here] = np.maximum(h * (norms - np.sum(gain * overlap, 1)), 0)
            used = np.setdiff1d(self.supports[here], -1)
            direct = (rows[:, used] - gain @ self.X[:, used]).T.copy()
            for size in np.setdiff1d(sizes[here], 0):
                alike = np.flatnonzero(here & (sizes == size))
                for part in batches(len(alike), size * (len(self.X) + len(norms))):
                    states = alike[part]
                    mean, root = self._slab_parts(states, size)
                    own = direct[used.searchsorted(self.supports[states, :size])]
                    means[states] += (mean[:, None] @ own)[:, 0]
                    variances[states] += np.sum((root.mT @ own) ** 2, axis=1)
        return means, self.noise[:, None] * variances

    def sample(self, n_draws: int, rng: np.random.Generator) -> Array:
        """Return draws of β, one per row."""
        X, draws = self.X, np.zeros((n_draws, self.X.shape[1]))
        chosen = rng.integers(len(self.noise), size=n_draws)
        for state in np.unique(chosen):
            rows, sd = np.flatnonzero(chosen == state), np.sqrt(self.noise[state])
            support = self.supports[state][self.supports[state] >= 0]
            (mean,), (root,) = self._slab_parts(state[None], len(support))
            slab = mean + sd * rng.standard_normal((len(rows), len(mean))) @ root.T
            h = self.background[state]
            if h:
                # Draw from the prior, then correct by the misfit that it leaves.
                spread = h * self.shares
                white = rng.standard_normal((len(rows), X.shape[1]))
                prior = sd * np.sqrt(spread) * white
                fitted = slab @ X[:, support].T + prior @ X.T
                misfit = self._responses(state[None]) - fitted
                misfit -= sd * rng.standard_normal(misfit.shape)
                draws[rows] = prior + misfit / (1 + h * self.eigenvalues) @ X * spread
            draws[np.ix_(rows, support)] += slab
        return draws


@dataclass(frozen=True)
class Recentred:
    """The error of one estimate of β, under a posterior that may have another mean.

    Its variances are mean squared errors, so they allow for the choice of a support.
    """

    posterior: Mixture
    mean: Array

    @property
    def noise(self) -> Array:
        """The mean of σ²."""
        return self.posterior.noise.mean(keepdims=True)

    def components(self, rows: Array) -> tuple[Array, Array]:
        """Return the estimates of some x'β and their errors, as one component."""
        centre = rows @ self.mean
        means, variances = self.posterior.components(rows)
        return centre[None], np.mean(variances + (means - centre) ** 2, axis=0)[None]

    def sample(self, n_draws: int, rng: np.random.Generator) -> Array:
        """Return draws from the posterior, one per row."""
        return self.posterior.sample(n_draws, rng)


def mixture_of(model: SpikeSlab, states: Draws) -> Mixture:
    """Return the posterior that some states of a chain stand for."""
    h, g = states.grid.T
    return Mixture(
        model.data.X,
        model.data.y,
        model.eigenvalues,
        states.supports,
        model.prior.backgrounds[h],
        model.prior.slabs[h, g],
        np.exp(states.parameters[:, 0]),
        model.shares,
    )


def posterior_mean(model: SpikeSlab, draws: Draws) -> Array:
    """Average E(β | state): the slab part, and the background's fit to its residual."""
    X, mean = model.data.X, np.zeros(model.data.p)
    for row in np.unique(draws.grid[:, 0]):
        here = draws.rows(draws.grid[:, 0] == row)
        own = here.averaged(here.means, len(mean))
        scaled = model.weights[row] * (model.data.y - X @ own)
        own = own + model.prior.backgrounds[row] * model.shares * (scaled @ X)
        mean += own * len(here.means) / len(draws.means)
    return mean
