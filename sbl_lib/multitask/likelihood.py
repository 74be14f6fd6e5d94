"""The likelihood of m responses, whose coefficients share their prior variances.

All formulas for one response hold, with Q² replaced by its mean over the responses and
ℓ multiplied by m, or by 2m for complex data. In this package γ is in units of σ², so
that an unknown σ² can be maximised out. A prime is a conjugate transpose.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core import Array, Regression, squared_lengths

#: A refit ends when a step gains less than this many nats.
SETTLED = 0.02


@dataclass(frozen=True)
class Tasks:
    """A regression with several responses."""

    data: Regression  # with unit columns
    count: float  # of independent real responses, of which a complex one makes two
    noise: float | None  # σ², or None if it is unknown

    @classmethod
    def of(cls, data: Regression, noise: float | None) -> "Tasks":
        """Rotate the responses into as few as have the same likelihood.

        A response that others determine does not count.
        """
        axes, lengths, _ = np.linalg.svd(data.y, full_matrices=False)
        rank = max(int(np.sum(lengths > 1e-10 * lengths[0])), 1)
        count = data.y.shape[1] if rank == data.n else rank
        tasks = cls(replace(data, y=axes[:, :rank] * lengths[:rank]), count, noise)
        return replace(tasks, count=tasks.parts * count)

    @property
    def parts(self) -> int:
        """The number of real responses in each one."""
        return 2 if np.iscomplexobj(self.data.X) else 1

    def log_fit(self, misfit: Array) -> Array:
        """Return the part of ℓ that depends on the mean of σ² y'C⁻¹y."""
        cost = misfit / self.noise if self.noise else self.data.n * np.log(misfit)
        return -self.count / 2 * cost


class Point:
    """ℓ at some variances, by least squares with one further row for each of them.

    `gamma` has one for each column of the support. Any that is zero is left out.
    """

    def __init__(self, tasks: Tasks, support: Array, gamma: Array) -> None:
        self.tasks, data = tasks, tasks.data
        self.support, self.gamma = support[gamma > 0], gamma[gamma > 0]
        stacked = np.vstack([data.X[:, self.support], np.diag(self.gamma**-0.5)])
        self._basis, self._triangle = np.linalg.qr(stacked)
        self.residual = self.whitened(data.y)
        self._least = data.n * data.noise_floor
        self.misfit = squared_lengths(self.residual).sum() + self._least
        self.noise = tasks.noise or self.misfit / data.n
        log_det = np.log(self.gamma * np.abs(self._triangle.diagonal()) ** 2).sum()
        self.value = float(tasks.log_fit(self.misfit) - tasks.count / 2 * log_det)

    @classmethod
    def empty(cls, tasks: Tasks) -> "Point":
        """Return the point with no members."""
        return cls(tasks, np.arange(0), np.empty(0))

    def on(self, tasks: Tasks) -> "Point":
        """Return the same variances for other responses."""
        return Point(tasks, self.support, self.gamma)

    def whitened(self, columns: Array) -> Array:
        """Return W with W'W = σ² columns' C⁻¹ columns, without cancelling."""
        left = -self._basis @ (self._basis[: len(columns)].conj().T @ columns)
        left[: len(columns)] += columns
        return left

    def statistics(self, white: Array) -> tuple[Array, Array]:
        """Return S and the mean of Q² for whitened columns, in units of σ²."""
        scores = self.residual.conj().T @ white
        return squared_lengths(white) + 1e-30, squared_lengths(scores)

    def mean(self, Y: Array) -> Array:
        """Return the posterior mean of the members' coefficients, for any responses."""
        return np.linalg.solve(self._triangle, self._basis[: len(Y)].conj().T @ Y)

    def stepped(self) -> "Point":
        """Take MacKay's step, γ ← γ Q²/S, for the members."""
        S, power = self.statistics(self.whitened(self.tasks.data.X[:, self.support]))
        return Point(self.tasks, self.support, self.gamma * power / (S * self.noise))

    def refitted(self) -> "Point":
        """Take such steps until one gains little."""
        point, moved = self, self.stepped()
        while moved.value > point.value + SETTLED:
            point, moved = moved, moved.stepped()
        return max(point, moved, key=lambda own: own.value)

    def without(self, members: Array | list[int]) -> "Point":
        """Drop the members at some positions."""
        kept = np.delete(np.arange(len(self.support)), members)
        return Point(self.tasks, self.support[kept], self.gamma[kept])

    def weakest(self) -> int:
        """Return the position of the member whose loss would lower ℓ the least."""
        variance = squared_lengths(np.linalg.inv(self._triangle).T)
        loss = squared_lengths(self.mean(self.tasks.data.y).T) / variance
        shrinking = self.tasks.count / 2 * np.log(variance / self.gamma)
        return int(np.argmax(self.tasks.log_fit(self.misfit + loss) - shrinking))

    def extended(self) -> "Point":
        """Add the column that raises ℓ the most, if any, with its best variance."""
        S, power = self.statistics(self.whitened(self.tasks.data.X))
        explained = power / S  # ℓ gains more the larger this is
        explained[self.support] = 0
        j, noise = int(explained.argmax()), self.tasks.noise
        left = max(self.misfit - explained[j], self._least)
        ratio = explained[j] / (noise or left / (self.tasks.data.n - 1))
        gamma = np.append(self.gamma, (ratio - 1) / S[j])
        return Point(self.tasks, np.append(self.support, j), gamma)
