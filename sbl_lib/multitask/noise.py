"""Make the responses' noises alike and independent, and count what they are worth."""

from dataclasses import replace

import numpy as np

from ..core import NOISE_FLOOR, Array, Regression, squared_lengths
from ..spike_slab import DECISIVE
from .likelihood import Point, Tasks


def _effective_count(data: Regression, support: Array, m: float) -> float:
    """Return how many independent responses the residuals of m are worth.

    For independent residuals R with n degrees of freedom, John's statistic
    n tr(A²)/tr(A)² - 1 of A = RR' has the mean (n - 1)(n + d)/(mn + d), where d is 2,
    or 1 for complex data. Solving for m is Huynh and Feldt's correction.
    """
    n = data.n - len(support)
    d = 1 if np.iscomplexobj(data.X) else 2
    variances = np.linalg.svd(data.residual(support), compute_uv=False) ** 2
    if n < 2 or not variances.any():
        return m
    statistic = n * np.sum((variances / variances.sum()) ** 2) - 1
    # Two standard errors are put down to chance, which spares independent responses.
    statistic -= 2 * np.sqrt(2 * d) / m
    if statistic <= 0:
        return m
    return float(np.clip(((n - 1) * (n + d) / statistic - d) / n, 1, m))


def scaled(data: Regression, point: Point) -> Regression:
    """Divide each response by the length of its residual on a point's support."""
    squares = squared_lengths(data.residual(point.support))
    # Least squares may leave next to nothing, so y'C⁻¹y adds one degree of freedom.
    squares += squared_lengths(point.whitened(data.y)) / data.n
    return replace(data, y=data.y / np.sqrt(squares))


def with_lone_effects(data: Regression, point: Point) -> Point:
    """Add the columns that are decisive for a single response.

    Scaling takes such an effect for that response's noise, and so would hide it.
    """
    hurdle = np.log(data.p * data.y.shape[1]) + DECISIVE
    while 2 * len(point.support) < min(data.n - 2, 2 * data.p):
        left = replace(data, y=data.X).residual(point.support)
        residual = data.residual(point.support)
        products = np.outer(squared_lengths(left), squared_lengths(residual))
        floor = NOISE_FLOOR * squared_lengths(data.y)
        shares = np.max(np.abs(left.conj().T @ residual) ** 2 / (products + floor), 1)
        odds = shares.max() / max(1 - shares.max(), NOISE_FLOOR)
        if (data.n - len(point.support) - 1) / 2 * np.log1p(odds) < hurdle:
            break
        support = np.append(point.support, shares.argmax())
        point = Point(point.tasks, support, np.append(point.gamma, data.n * odds))
    return point


def whitened(data: Regression, point: Point) -> Regression:
    """Scale the responses, and undo the correlation of their residuals at a point.

    The correlation matrix is shrunk toward I by the share of its distance from I that
    chance explains, as by Ledoit and Wolf. No m x m matrix is formed.
    """
    data = scaled(data, point)
    m = data.y.shape[1]
    count = _effective_count(data, point.support, m)
    weight = (data.n - len(point.support)) * (1 / count - 1 / m)  # against 1 for I

    residual = point.whitened(data.y)
    residual /= np.sqrt(squared_lengths(residual))
    _, lengths, axes = np.linalg.svd(residual, full_matrices=False)
    # The eigenvalues below 1 are pooled, as in probabilistic PCA. The least are small
    # by chance, and dividing by them would make every member look significant.
    large, axes = lengths[lengths > 1] ** 2, axes[lengths > 1]
    pooled = np.sum(lengths[lengths <= 1] ** 2) / max(m - len(large), 1)
    factors = np.sqrt((1 + weight * pooled) / (1 + weight * large))
    return replace(data, y=data.y + (data.y @ axes.conj().T * (factors - 1)) @ axes)


def correlated(data: Regression) -> bool:
    """Say whether the responses are worth under half as many independent ones."""
    tasks = Tasks.of(scaled(data, Point.empty(Tasks.of(data, None))), None)
    m = tasks.count / tasks.parts
    return _effective_count(tasks.data, np.arange(0), m) < m / 2


def counted(data: Regression, point: Point) -> Point:
    """Refit a point to other responses, which count for what their residuals are worth.

    That allows for the correlation that no whitening has removed.
    """
    tasks = Tasks.of(data, None)
    count = _effective_count(tasks.data, point.support, tasks.count / tasks.parts)
    return point.on(replace(tasks, count=tasks.parts * count)).refitted()
