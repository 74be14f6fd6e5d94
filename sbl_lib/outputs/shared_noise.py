"""What a new row shares with the training rows of its group."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array
from ..inputs.stamps import Stamps, group_positions
from ..inputs.training import Training
from ..rows import Rows


@dataclass(frozen=True)
class SharedNoise:
    """Each group's intercept and, after its last time, the fading serial part.

    Both are estimated from the residual, and so depend on the coefficients.
    """

    groups: list[Any]  # each array has an entry for each, then one for a new group
    ends: Array  # the last time in each
    means: Array  # from `Covariance.last_states`, for the design, the terms and y
    covariances: Array
    memory: float  # in the units of the times
    own: float  # the variance of that part for a row of weight 1, over σ²
    serial: float  # likewise

    @classmethod
    def of(cls, training: Training, rows: Rows) -> "SharedNoise | None":
        """Summarise the training rows, unless they share nothing."""
        covariance, stamps = rows.covariance, training.stamps
        if covariance.is_diagonal or stamps is None:
            return None
        last = ~stamps.groups.duplicated(keep="last")
        values = np.column_stack([training.X, training.terms, rows.response])
        means, covariances = covariance.last_states(values)
        unseen = np.diag([covariance.between, covariance.serial])
        return cls(
            stamps.groups[last].tolist(),
            np.append(stamps.times[last], np.inf),
            np.concatenate([means, np.zeros_like(means[:1])]),
            np.concatenate([covariances, [unseen]]),
            covariance.memory * stamps.step,
            1 - covariance.serial / np.median(training.variances),
            covariance.serial,
        )

    def carried_to(self, stamps: Stamps) -> tuple[Array, Array]:
        """Return the part of `means` that reaches some rows, and its variance / σ²."""
        group = group_positions(stamps.groups, self.groups)
        gaps = stamps.times - self.ends[group]
        fading = np.exp(-np.where(gaps > 0, gaps, np.inf) / self.memory)
        reach = np.column_stack([np.ones(len(group)), fading])
        unsure = np.einsum("ia,iab,ib->i", reach, self.covariances[group], reach)
        variance = self.serial * (1 - fading**2) + unsure
        return np.einsum("ia,iaj->ij", reach, self.means[group]), variance
