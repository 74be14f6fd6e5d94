"""How far the chains agree."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from ..core import Array
from .draws import Draws, frequencies, grouped

#: The error of any other mean may be this many times `tol`, in posterior sds. A chain
#: in a region of its own gives 0.38; a probability of 1/2 is held to 2 `tol`.
OTHER_MEANS = 4.0


class Errors(NamedTuple):
    """Monte Carlo standard errors."""

    probability: Array  # of each owner's inclusion probability
    others: float  # the worst of a probable coefficient or a parameter, in its sds

    @property
    def worst(self) -> float:
        """The number that must fall below `tol`."""
        return max(self.probability.max(initial=0), self.others / OTHER_MEANS)


def _moments(draws: Draws, p: int) -> tuple[Array, Array]:
    """Return the mean and mean square of each coefficient, then of each parameter."""
    squares = draws.averaged(draws.means**2 + draws.variances, p)
    return (
        np.append(draws.averaged(draws.means, p), draws.parameters.mean(axis=0)),
        np.append(squares, np.mean(draws.parameters**2, axis=0)),
    )


def monte_carlo_errors(chains: list[Draws], owners: Array) -> Errors:
    """Return standard errors by batch means. `owners` is as for `run_chains`.

    The batches are the halves of the chains, as in split R-hat. They are long, so they
    allow for slow mixing, and a chain that is stuck or still drifting spreads them.
    """
    count, p = len(chains[0].supports), len(owners)
    parts = slice((count + 1) // 2), slice(count // 2, None)
    halves = [chain.rows(part) for chain in chains for part in parts]
    variables = owners.max(initial=-1) + 1
    shares = [frequencies(grouped(half.supports, owners), variables) for half in halves]
    means, squares = np.swapaxes([_moments(half, p) for half in halves], 0, 1)
    share_errors = np.std(shares, axis=0, ddof=1) / np.sqrt(len(halves))
    mean_errors = np.std(means, axis=0, ddof=1) / np.sqrt(len(halves))
    # The last factor is for a number that is constant, but for rounding.
    variance = squares.mean(axis=0) - means.mean(axis=0) ** 2 * (1 - 1e-12)
    relative = mean_errors / np.sqrt(variance + 1e-300)
    # An improbable column's coefficient is mostly zero, and its probability says more.
    relative[:p] *= np.mean([frequencies(c.supports, p) for c in chains], axis=0) > 0.5
    return Errors(share_errors, float(relative.max(initial=0)))


def log_mass(chain: Draws, p: int) -> tuple[float, float]:
    """Bracket the log posterior mass of the region that a chain has been visiting.

    That is the mean log posterior plus the entropy. Taking the columns as independent
    overstates the entropy, so half of that serves for the lower end.
    """
    share = frequencies(chain.supports, p)
    mean, entropy = chain.log_posterior.mean(), np.sum(entr(share) + entr(1 - share))
    return max(chain.log_posterior.max(), mean + entropy / 2), mean + entropy
