"""The posterior under the spike and slab, as a mixture of Gaussians."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .model import Array
from .spike_slab import SpikeSlab
from .tableau import slab_posterior


@dataclass(frozen=True)
class State:
    """One draw of the support, the grid positions of h and g, and σ²."""

    support: Array
    background: int
    slab: int
    noise: float


class Mixture:
    """Equal parts of the Gaussian posteriors of β given some states.

    Given a state, β is a slab part on the support plus a background part on every
    column. The first needs k x k algebra, and the second is diagonal once rotated.

    Parameters
    ----------
    model : SpikeSlab
    states : list of State
    """

    def __init__(self, model: SpikeSlab, states: list[State]) -> None:
        self.model, self.states = model, states
        self.noise = float(np.mean([state.noise for state in states]))

    def _slab_part(self, state: State) -> tuple[Array, Array, Array]:
        """Return the support's columns, and the mean and a root of cov/σ² on them."""
        model, support = self.model, state.support
        mean, root = slab_posterior(model, support, state.background, state.slab)
        return model.data.X[:, support], mean, root

    def _components(
        self, overlap: Array, norms: Array, entries: Callable[[Array], Array]
    ) -> Iterator[tuple[Array, Array]]:
        """Yield the mean and variance of some x'β, state by state.

        The rows x enter through Xx (`overlap`), ‖x‖² and their `entries` on a support.
        """
        model = self.model
        for state in self.states:
            columns, mean, root = self._slab_part(state)
            h = model.prior.backgrounds[state.background]
            gain = h * overlap * model.weights[state.background]
            direct = entries(state.support) - gain @ columns
            background = np.maximum(h * (norms - np.sum(gain * overlap, axis=1)), 0)
            variance = background + np.sum((direct @ root) ** 2, axis=1)
            yield gain @ model.data.y + direct @ mean, state.noise * variance

    def variance_of(self, rows: Array) -> Array:
        """Return the variance of x'β for each row x of a matrix."""
        overlap, norms = rows @ self.model.data.X.T, np.sum(rows**2, axis=1)
        centre, spread = np.zeros((2, len(rows)))
        parts = self._components(overlap, norms, lambda support: rows[:, support])
        for count, (mean, variance) in enumerate(parts, start=1):  # Welford's update
            change = mean - centre
            centre += change / count
            spread += variance + change * (mean - centre)
        return spread / len(self.states)

    def marginals(self, columns: Array) -> tuple[Array, Array]:
        """Return the means and variances of some β_j, one row per state."""
        parts = self._components(
            self.model.data.X[:, columns].T,
            np.ones(len(columns)),
            lambda support: columns[:, None] == support,
        )
        means, variances = map(np.array, zip(*parts, strict=True))
        return means, variances

    def sample(self, n_draws: int, rng: np.random.Generator) -> Array:
        """Return draws of β, one per row."""
        model, X = self.model, self.model.data.X
        draws = np.zeros((n_draws, X.shape[1]))
        chosen = rng.integers(len(self.states), size=n_draws)
        for index in np.unique(chosen):
            state, rows = self.states[index], np.flatnonzero(chosen == index)
            columns, mean, root = self._slab_part(state)
            sd = np.sqrt(state.noise)
            slab = mean + sd * rng.standard_normal((len(rows), len(mean))) @ root.T
            if h := model.prior.backgrounds[state.background]:
                # Draw from the prior, then correct by the misfit that it leaves.
                prior = sd * np.sqrt(h) * rng.standard_normal((len(rows), X.shape[1]))
                misfit = model.data.y - slab @ columns.T - prior @ X.T
                misfit -= sd * rng.standard_normal(misfit.shape)
                draws[rows] = prior + h * (misfit * model.weights[state.background]) @ X
            draws[np.ix_(rows, state.support)] += slab
        return draws
