"""Choose the support and the noise's covariance in turn, and then maximise ℓ."""

from dataclasses import replace

import numpy as np

from ..core import Array, Regression, squared_lengths
from ..spike_slab import SpikeSlab, local_maxima, selection
from ..variances import Solution, maximise, maximise_with_search, thresholded
from .likelihood import Point, Tasks
from .noise import correlated, counted, scaled, whitened, with_lone_effects
from .search import eliminations, leaves_signal, shared_support

#: The most rounds with each model of the noise. The support mostly settles in two.
ROUNDS = 5
#: If n²p is above this, the columns are ranked only when a climb leaves some signal.
#: That makes a fit of a large table with a few clear sources twenty times as fast.
AFFORDABLE = 1e8


def fit_responses(
    data: Regression, given: Regression, noise: float | None, threshold: float | None
) -> tuple[Solution, Array]:
    """Maximise ℓ for the whitened responses; also return the p x m posterior mean.

    `data` is what `reduced` made of `given`. `noise` is the variance of independent
    noises, or None to estimate their covariance. `threshold` is the level to apply to a
    fit of all columns, or None for the best support.

    The solution's γ and σ² are means over the given responses. Whitening is linear, so
    the posterior mean needs only the whitened γ/σ².
    """
    tasks, every = Tasks.of(data, noise), np.arange(data.p)
    # The responses are scaled first, since a small one could pass for rounding.
    nothing = not (data.p and data.y.any())
    if nothing or Tasks.of(scaled(data, Point.empty(tasks)), None).count == 1:
        found = _one_response(tasks, select=threshold is None)
        noise = found.noise
    elif noise and threshold is not None:
        found = maximise(tasks.data, noise, "newton")
    else:
        best = _best_point(data, noise)
        tasks, support = best.tasks, np.sort(best.support)
        white_noise = noise or tasks.data.residual_variance(support)
        columns = support if threshold is None else every
        found = maximise(tasks.data, white_noise, "newton", columns)
        # Too many sources for the rows look just like correlated noise.
        unfounded = not noise and not len(columns) and correlated(data)
        found = replace(found, unfounded=unfounded)
        noise = noise or data.residual_variance(support)
    if threshold is not None:
        found = thresholded(tasks.data, found, threshold)

    point = Point(replace(tasks, data=given), every, found.gamma / found.noise)
    coef = np.zeros((data.p, given.y.shape[1]), np.result_type(given.X, given.y))
    coef[point.support] = point.mean(given.y)
    # Each γ goes back to the given units as its squared coefficients do.
    point, gamma = point.on(tasks), found.gamma.copy()
    gamma[point.support] *= squared_lengths(point.mean(data.y).T)
    gamma[point.support] /= squared_lengths(point.mean(tasks.data.y).T)
    return replace(found, gamma=gamma, noise=noise), coef


def _best_point(data: Regression, noise: float | None) -> Point:
    """Search for the support. Unless the noise is known, whiten and search again."""
    empty = Point.empty(Tasks.of(data, noise))
    if not noise:
        # Begin as if all the noises were one. A false member takes its noise out of
        # the residuals, and so would confirm itself.
        tasks = Tasks.of(scaled(data, empty), None)
        empty = Point.empty(replace(tasks, count=tasks.parts))

    path = []
    if len(data.y) ** 2 * data.p < AFFORDABLE:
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


def _one_response(tasks: Tasks, select: bool) -> Solution:
    """Hand one real response to the methods that are made for it."""
    X, y, noise = tasks.data.X.real, tasks.data.y[:, 0].real, tasks.noise
    data = replace(tasks.data, X=X, y=y)
    if select:
        model = SpikeSlab(data, noise)
        support = selection(model, local_maxima(model)).support
        noise = noise or data.residual_variance(support)
        return maximise(data, noise, "newton", support)
    if noise:
        return maximise(data, noise, "newton")
    return maximise_with_search(data, "newton")
