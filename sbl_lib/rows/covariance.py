"""Noise that is shared within groups and persists over time, whitened by a filter.

In units of σ², the noise of row i is b + a(t_i) + e_i. Its group's intercept b has the
variance `between`. The serial part a has the variance `serial`, and the correlation
exp(-|t - t'|/`memory`) within a group, which is AR(1) at even steps. The row's own part
e_i is independent of all else.

The pair (b, a) is the state of a Kalman filter, which passes over the sorted rows once.
Its errors of prediction, the innovations, are independent. A pass backwards gives the
inverse covariance, as in Durbin and Koopman, Time Series Analysis by State Space
Methods.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import NOISE_FLOOR, Array, compiled


class Sequence(NamedTuple):
    """Rows sorted by group, and then by time."""

    groups: Array  # numbered from 0
    times: Array  # in typical steps; all 0 if there is no time


@compiled
def _gains(
    own: Array, groups: Array, decay: Array, between: float, serial: float
) -> tuple[Array, Array, Array]:
    """Return each innovation's variance and gain, and each group's last covariance."""
    variances, gains = np.empty(len(own)), np.empty((len(own), 2))
    last = np.empty((groups[-1] + 1, 3))
    var_b = cov = var_a = 0.0
    for i in range(len(own)):
        if i == 0 or groups[i] != groups[i - 1]:
            var_b = between
        cov *= decay[i]
        var_a = decay[i] ** 2 * (var_a - serial) + serial
        with_b, with_a = var_b + cov, cov + var_a
        variances[i] = with_b + with_a + own[i]
        gains[i, 0], gains[i, 1] = with_b / variances[i], with_a / variances[i]
        var_b -= gains[i, 0] * with_b
        cov -= gains[i, 0] * with_a
        var_a -= gains[i, 1] * with_a
        last[groups[i], 0], last[groups[i], 1], last[groups[i], 2] = var_b, cov, var_a
    return variances, gains, last


@compiled
def forwards(
    values: Array, groups: Array, decay: Array, gains: Array
) -> tuple[Array, Array]:
    """Return the innovations of each column, and each group's last state."""
    innovations = np.empty(values.shape)
    states = np.zeros((groups[-1] + 1, 2, values.shape[1]))
    for i in range(len(values)):
        b, a = states[groups[i], 0], states[groups[i], 1]
        for j in range(values.shape[1]):
            a[j] *= decay[i]
            innovations[i, j] = values[i, j] - b[j] - a[j]
            b[j] += gains[i, 0] * innovations[i, j]
            a[j] += gains[i, 1] * innovations[i, j]
    return innovations, states


@compiled
def _backwards(
    values: Array, groups: Array, decay: Array, gains: Array, variances: Array
) -> tuple[Array, Array]:
    """Apply the transpose of `forwards`; also return the diagonal of the inverse."""
    out, diagonal = np.empty(values.shape), np.empty(len(values))
    states = np.zeros((groups[-1] + 1, 2, values.shape[1]))
    n_bb = n_ab = n_aa = 0.0  # what the later rows know of the state
    for i in range(len(values) - 1, -1, -1):
        b, a = states[groups[i], 0], states[groups[i], 1]
        gain_b, gain_a = gains[i, 0], gains[i, 1]
        for j in range(values.shape[1]):
            out[i, j] = values[i, j] - gain_b * b[j] - gain_a * a[j]
            b[j] += out[i, j]
            a[j] = decay[i] * (a[j] + out[i, j])
        pull_b, pull_a = n_bb * gain_b + n_ab * gain_a, n_ab * gain_b + n_aa * gain_a
        diagonal[i] = 1 / variances[i] + gain_b * pull_b + gain_a * pull_a
        n_bb = (groups[i] == groups[i - 1]) * (n_bb - 2 * pull_b + diagonal[i])
        n_ab = decay[i] * (n_ab - pull_b - pull_a + diagonal[i])
        n_aa = decay[i] ** 2 * (n_aa - 2 * pull_a + diagonal[i])
    return out, diagonal


@dataclass(frozen=True)
class Covariance:
    """The covariance V of the noise, over σ². Without a `sequence` it is diagonal."""

    own: Array  # the variance of each row's own part
    sequence: Sequence | None = None
    between: float = 0.0
    serial: float = 0.0
    memory: float = 1.0

    @property
    def is_diagonal(self) -> bool:
        """Whether the rows are independent."""
        return not (self.between or self.serial)

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        """Each row's group, and the share of the serial part that reaches it."""
        assert self.sequence
        groups, times = self.sequence
        gaps = np.where(np.diff(groups), np.inf, np.diff(times))
        return groups, np.exp(-np.append(np.inf, gaps) / self.memory)

    @cached_property
    def _filter(self) -> tuple[Array, Array, Array]:
        return _gains(self.own, *self._steps, self.between, self.serial)

    @property
    def variances(self) -> Array:
        """The variances of the innovations."""
        return self.own if self.is_diagonal else self._filter[0]

    def _filtered(self, values: Array) -> tuple[Array, Array]:
        return forwards(np.ascontiguousarray(values), *self._steps, self._filter[1])

    def innovations(self, values: Array) -> Array:
        """Take from each row of a matrix what the earlier rows predict of it."""
        return values if self.is_diagonal else self._filtered(values)[0]

    def last_states(self, values: Array) -> tuple[Array, Array]:
        """Estimate (b, a) at the end of each group, with each column as the noise.

        The means have the shape (groups, 2, columns), and their covariances are 2 x 2.
        """
        return self._filtered(values)[1], self._filter[2][:, [[0, 1], [1, 2]]]

    def whitened(self, values: Array) -> Array:
        """Multiply a matrix by W, where W'W is the inverse of V."""
        return self.innovations(values) / np.sqrt(self.variances)[:, None]

    def restricted(self, design: Array, y: Array) -> tuple[float, float]:
        """Return log det V + log det X'V⁻¹X, and the misfit: the two parts of REML."""
        white = self.whitened(np.column_stack([design, y]))
        pivots = np.diag(np.linalg.qr(white, mode="r")) ** 2
        log_det = np.log(self.variances).sum() + np.log(pivots[:-1]).sum()
        return log_det, pivots[-1] + NOISE_FLOOR * white[:, -1] @ white[:, -1] + 1e-300

    def left_out(self, design: Array, y: Array) -> tuple[Array, Array]:
        """Predict each y from all the others; return the errors and their precisions.

        This is generalised least squares, on a design with independent columns. Both
        are 0 for a row about which the others say nothing.
        """
        basis = np.linalg.qr(self.whitened(design))[0]
        white = self.whitened(y[:, None])
        both = np.hstack([white - basis @ (basis.T @ white), basis])
        both /= np.sqrt(self.variances)[:, None]
        diagonal = 1 / self.own
        if not self.is_diagonal:
            variances, gains, _ = self._filter
            both, diagonal = _backwards(both, *self._steps, gains, variances)
        precisions = diagonal - np.einsum("ij,ij->i", both[:, 1:], both[:, 1:])
        known = precisions > 1e-9 * diagonal
        return known * both[:, 0] / np.where(known, precisions, 1), known * precisions
