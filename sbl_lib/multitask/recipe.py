"""Choose the support and the noise's covariance in turn, and then maximise ℓ."""

from dataclasses import replace

import numpy as np

from ..core import Array, Regression, squared_lengths
from ..supports import EFFORT, SpikeSlab, residual_variance, selected
from ..variances import Solution, maximise, maximise_with_search, thresholded
from .likelihood import Point, Tasks
from .noise import correlated, counted, scaled, whitened, with_lone_effects
from .scoring import maximise_all
from .search import eliminations, leaves_signal, shared_support

#: The most rounds with each model of the noise. The support mostly settles in two.
ROUNDS = 5


def fit_variances(
    data: Regression, noise: float | None, threshold: float | None
) -> tuple[Solution, Array]:
    """Maximise ℓ for the whitened responses.

    Parameters
    ----------
    data : Regression
        As from `reduced`.
    noise : float or None
        The variance of independent noises, or None to estimate their covariance.
    threshold : float or None
        The level to apply to a fit of all columns, or None for the best support.

    Returns
    -------
    found : Solution
        With γ and σ² as means over the responses as they were given.
    ratios : ndarray of shape (p,)
        γ/σ² of the whitened responses. Whitening is linear, so these also give the
        posterior mean for the responses as they were given.
    """
    tasks = Tasks.of(data, noise)
    if not (data.p and data.y.any()):
        gamma = np.zeros(data.p)
        noise = noise or residual_variance(data, np.arange(0))
        return Solution(gamma, noise, 0, True, np.nan), gamma

    # In the units given, a small response could pass for rounding.
    if Tasks.of(scaled(data, Point.empty(tasks)), None).count == 1:
        found = _one_response(tasks, select=threshold is None)
        mean_noise = found.noise
    elif noise and threshold is not None:
        found = _on_support(tasks, np.arange(data.p))
        mean_noise = noise
    else:
        best = _best_point(data, noise)
        mean_noise = noise or residual_variance(data, best.support)
        white_noise = noise or residual_variance(best.tasks.data, best.support)
        tasks = replace(best.tasks, noise=white_noise)
        support = np.sort(best.support) if threshold is None else np.arange(data.p)
        found = _on_support(tasks, support)
        # Too many sources for the rows look just like correlated noise.
        if not noise and not len(support) and correlated(data):
            found = replace(found, unfounded=True)
    if threshold is not None:
        found = thresholded(tasks.data, found, threshold)

    ratios = found.gamma / found.noise
    # Each γ goes back to the given units as its squared coefficients do.
    point = Point(tasks, np.arange(data.p), ratios)
    given = squared_lengths(point.mean(data.y).T)
    white = squared_lengths(point.mean(tasks.data.y).T)
    gamma = found.gamma.copy()
    gamma[point.support] *= given / white
    return replace(found, gamma=gamma, noise=mean_noise), ratios


def _best_point(data: Regression, noise: float | None) -> Point:
    """Search for the support. Unless the noise is known, whiten and search again."""
    empty = Point.empty(Tasks.of(data, noise))
    if not noise:
        # Begin as if all the noises were one. A false member takes its noise out of
        # the residuals, and so would confirm itself.
        tasks = Tasks.of(scaled(data, empty), None)
        empty = Point.empty(replace(tasks, count=tasks.parts))

    path = []
    if len(data.y) ** 2 * data.p < EFFORT.guess_work:
        path = eliminations(empty.tasks)
    point = shared_support(empty, path)
    if not path:
        greedy = point if noise else counted(scaled(data, point), point)
        if leaves_signal(greedy):
            path = eliminations(greedy.tasks)
            point = shared_support(point, path)
    if noise:
        return point

    point = with_lone_effects(data, point)
    # Whitening comes last, since it would erase any signal left in the residuals.
    for transform in (scaled, whitened):
        for _ in range(ROUNDS):
            last = point
            point = shared_support(counted(transform(data, last), last), path)
            if set(point.support) == set(last.support):
                break
    return point


def _on_support(tasks: Tasks, support: Array) -> Solution:
    """Maximise ℓ over some columns' variances, given σ²."""
    assert tasks.noise
    gamma = np.zeros(tasks.data.p)
    if not len(support):
        return Solution(gamma, tasks.noise, 0, True, np.nan)
    found = maximise_all(replace(tasks, data=tasks.data.columns(support)))
    gamma[support] = found.gamma
    return replace(found, gamma=gamma)


def _one_response(tasks: Tasks, select: bool) -> Solution:
    """Hand one real response to the methods that are made for it."""
    data, noise = replace(tasks.data, y=tasks.data.y[:, 0]), tasks.noise
    if select:
        support = selected(SpikeSlab(data, noise))
        noise = noise or residual_variance(data, support)
        return _on_support(replace(tasks, noise=noise), support)
    if noise:
        return maximise(data, noise, "newton")
    return maximise_with_search(data, "newton")
