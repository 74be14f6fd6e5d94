"""Outliers: a row that the others predict badly gets a variance of its own.

A row's noise has the usual variance, or with probability π it has λ times that. Each
outlier has its own λ, with P(λ > t) = √(9/t), so its noise has the slash distribution.
EM then weighs each row by the mean of 1/λ, which for a wild one is about 1/z².
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammainc, ndtri, softmax, stdtrit

from ..core import NOISE_FLOOR, Array


class Constants(NamedTuple):
    """The constants that decide which rows are outliers."""

    #: An outlier's noise has at least this many times the usual variance: three sds.
    least_inflation: float = 9.0
    #: The Beta prior of the share of outliers, and the most that it may be.
    share_prior: tuple[float, float] = (0.5, 20.0)
    most_share: float = 0.25
    #: A gross error is this many sds from the fit, and this many times as far as
    #: any lesser error.
    gross: float = 8.0
    gap: float = 2.0
    #: With few rows it is further still: as far as this share of Gaussian data sets go.
    by_chance: float = 1e-4
    #: The share of Gaussian data sets whose largest error starts a hunt for gross ones.
    false_alarms: float = 0.05


OUTLIERS = Constants()


class Mixed(NamedTuple):
    """One fit of the mixture. The arrays have an entry for each row."""

    errors: Array  # of prediction from the other rows, standardised but for σ
    sd: float
    probability: Array  # of being an outlier
    inflation: Array  # the factor on its variance
    log_likelihood: float


def densities(z: Array) -> tuple[Array, Array]:
    """Return √(2π) times the density of noise zσ, for a usual row and an outlier."""
    square = np.minimum(np.abs(z), 1e100) ** 2 / 2
    least = OUTLIERS.least_inflation
    return np.exp(-square), exprel(-square / least) / (2 * least**0.5)


def _outlier_precision(z: Array) -> Array:
    """Return the mean of 1/λ for an outlier, whose law is a truncated exponential."""
    least = OUTLIERS.least_inflation
    rate = np.clip(np.abs(z), 1e-9, 1e100) ** 2 / (2 * least)
    return gammainc(2, rate) / gammainc(1, rate) / (rate * least)


def untied(y: Array) -> Array:
    """Mark all rows but those with the commonest response, if too many have it.

    So many ties, such as zeros, would pass for an absence of noise. Fewer may be a code
    for gaps, such as -999.
    """
    values, counts = np.unique(y, return_counts=True)
    few = counts.max() <= max(OUTLIERS.most_share * len(y), 1)
    return few | (y != values[counts.argmax()])


def resolution(y: Array) -> float:
    """Return the sd of the rounding in y, below which no error can be judged."""
    values = np.unique(y)
    if len(values) < 2:
        return 1.0
    return max(np.diff(values).min() / 12**0.5, NOISE_FLOOR**0.5 * robust_sd(y))


def robust_sd(errors: Array) -> float:
    """Return the median absolute deviation, scaled to be the sd of Gaussian errors."""
    return float(np.median(np.abs(errors - np.median(errors))) / ndtri(0.75))


def suspicious(errors: Array, least_sd: float) -> bool:
    """Say whether any error is larger than Gaussian noise would give."""
    limit = -ndtri(OUTLIERS.false_alarms / (2 * len(errors)))
    largest = np.abs(errors - np.median(errors)).max()
    return bool(largest > limit * max(robust_sd(errors), least_sd))


def gross_errors(errors: Array, least_sd: float, fitted: int) -> Array:
    """Mark the errors that stand far beyond all the smaller ones.

    The smaller ones' sd is measured by their fourth moment. For Gaussian noise that is
    the usual sd. A skewed or heavy tail raises it, and so is not taken for mistakes.
    Each of the `fitted` coefficients costs that sd a degree of freedom.
    """
    if not len(errors):
        return np.zeros(0, dtype=bool)
    size, n = np.abs(errors - np.median(errors)), len(errors)
    ordered = np.sort(size)
    fourth = np.cumsum(np.minimum(ordered, 1e70) ** 4) / np.arange(1, n + 1)
    sds = np.maximum((fourth / 3) ** 0.25, least_sd)
    freedom = np.maximum(np.arange(1, n + 1) - fitted, 1)
    limits = np.maximum(OUTLIERS.gross, -stdtrit(freedom, OUTLIERS.by_chance / (2 * n)))
    beyond = ordered[1:] > np.maximum(limits * sds, OUTLIERS.gap * ordered)[:-1]
    beyond[: n - 1 - int(OUTLIERS.most_share * n)] = False
    return size >= ordered[1:][beyond].min(initial=np.inf)


def fit_mixture(
    errors_given: Callable[[Array], Array],
    inflation: Array,
    counted: Array,
    least_sd: float,
) -> Mixed:
    """Run EM for the rows' weights, the usual sd and the share of outliers.

    `errors_given` refits the regression with some inflations, from `inflation` on, and
    returns `Mixed.errors`. Only the `counted` rows tell of the sd and the share.
    """
    # Outliers hide each other when too few are expected, so first expect many.
    share, sd, weights = OUTLIERS.most_share, np.inf, np.zeros(len(inflation))
    for step in range(50):
        errors = errors_given(inflation)
        # The robust sd keeps up while wild rows let go of the fit, and EM's does not.
        mean_square = np.mean((errors**2 / inflation)[counted]) if step else np.inf
        spread = np.median(np.abs(errors[counted])) / ndtri(0.75)
        previous_sd = sd
        sd = max(min(mean_square**0.5, 1.5 * spread), least_sd)
        usual, wide = densities(errors / sd)
        either = (1 - share) * usual + share * wide
        probability = share * wide / either
        previous = weights
        weights = (1 - share) * usual / either
        weights += probability * _outlier_precision(errors / sd)
        inflation = 1 / weights
        some, others = OUTLIERS.share_prior
        share = (some + probability[counted].sum()) / (some + others + counted.sum())
        share = min(share, OUTLIERS.most_share)
        moved = np.abs(np.log(weights / np.maximum(previous, 1e-300))).max()
        if moved < 0.05 and abs(previous_sd / sd - 1) < 0.005:
            break
    log_likelihood = np.log(either[counted] / sd).sum()
    return Mixed(errors, sd, probability, inflation, log_likelihood)


def averaged(fits: list[Mixed]) -> Mixed:
    """Average the fits that disagree about the outliers, each by its likelihood.

    If either half of a batch could be the outliers, then neither half is trusted.
    """
    fits = sorted(fits, key=lambda fit: fit.log_likelihood)
    distinct = list({(fit.probability > 0.5).tobytes(): fit for fit in fits}.values())
    weights = softmax([fit.log_likelihood for fit in distinct])
    return fits[-1]._replace(
        errors=np.sqrt(weights @ [fit.errors**2 for fit in distinct]),
        probability=weights @ [fit.probability for fit in distinct],
        inflation=weights @ [fit.inflation for fit in distinct],
    )
