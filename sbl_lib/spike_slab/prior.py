"""The prior behind the automatic estimators: a spike and a slab.

Columns have unit norm. Given a support A, a slab g and a background h,

    γ_j = σ² (h d_j + g 1{j in A}),

where d_j lets a block of near copies count once. σ² is either known or integrated out
under the prior 1/σ². Nothing depends on the sign or the scale of a column.
"""

from typing import NamedTuple

import numpy as np

from ..sampler import SupportPrior, Variables


class Constants(NamedTuple):
    """The constants that change a regressor's default fit, beside `MOST_ODDS`."""

    #: Values of g, in units of the variance that the support leaves unexplained. Below
    #: 4, an effect is within two standard errors of none. Columns that nearly cancel,
    #: such as powers of a calendar year, need the far end.
    slabs: tuple[float, ...] = tuple(2.0 ** np.arange(2, 71))
    #: The background's total variance over the noise's. Spectra need the far end.
    backgrounds: tuple[float, ...] = (0.0, *3.0 ** np.arange(-1, 11))
    #: There is one with half the probability that this many columns, drawn at random,
    #: all lie outside a largest support. A quicker onset hides weak effects when p ≈ n.
    onset: int = 4
    #: Where a support could hold every column, effects may still be too small to pick
    #: out. So at even odds each has this variance, in squared standard errors.
    faint: float = 0.5
    #: The selector charges this many nats per column. The bound on its size needs some
    #: charge, and more would lose modest effects.
    charge: float = 0.25
    #: It returns a support only at odds of p + 1 to this power against the empty one.
    #: The chance of selecting anything from pure noise then falls as p grows.
    hurdle: float = 0.5


PRIOR = Constants()


class Prior:
    """The prior over supports, slabs and backgrounds.

    Size k has weight 1/(k + 1), so that each order of magnitude is as likely. A
    background stands in for the supports that are too large for the data to pick out.

    By default every column is a variable, and all are alike. `copies` is a typical
    column's sum of r² with all the columns, beyond chance. So many near copies share
    one faint background, or together they could hide a clear effect.
    """

    def __init__(
        self, n: int, p: int, variables: Variables | None = None, copies: float = 1.0
    ) -> None:
        self.p = p
        #: The largest support. The data cannot pick out a larger one.
        self.max_size = min(p, max(n // 2 if p > 2 * n else 3 * n // 4, 1))
        sizes = 1 / np.arange(1.0, self.max_size + 2)
        self.supports = SupportPrior.of(sizes, variables or Variables.alike(p))

        ratio = np.divide(PRIOR.slabs, n)
        density = np.sqrt(ratio) / (1 + ratio)  # half-Cauchy for √(g/n)
        self.log_slab = np.log(density / density.sum())

        room = self.max_size / max(p, 1)
        ratios = np.array(PRIOR.backgrounds[1:] if p > self.max_size else [])
        density = ratios / (1 + ratios) ** 2  # the background's share of y is uniform
        chances = (1 - room) ** PRIOR.onset / 2 * density / density.sum()
        backgrounds, factors = ratios * n / max(p, 1), 1 + ratios
        if 0 < p <= 2 * n:  # in a wider table, the others are as faint
            chances = np.append(room**PRIOR.onset / 2, chances)
            backgrounds = np.append(PRIOR.faint / copies, backgrounds)
            factors = np.append(1, factors)
        #: The values of h, from 0, for shares d_j with a mean of 1.
        self.backgrounds = np.append(0, backgrounds)
        self.log_background = np.log(np.append(1 - chances.sum(), chances))
        slabs = np.outer(np.append(1, factors), PRIOR.slabs)
        #: The values of g, one row per background. A wider one would fit rounding.
        self.slabs = np.minimum(slabs, PRIOR.slabs[-1])
