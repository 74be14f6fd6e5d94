"""Cases for what a real analysis meets: batches, outliers and linked columns."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from sbl_lib.core import Array
from sbl_lib.study import seeded
from sbl_lib.study.designs import N, P

from .cases import Scored
from .dataset import Dataset
from .folds import random_folds
from .methods import Fit, Trial
from .metrics import score, set_counts
from .storage import Row

#: For each fault: how many rows are shifted, by how much, and whether both ways.
SHIFTS = {
    "one wild": (1, 1000, False),
    "5% shifted": (5, 10, True),
    "10% shifted": (10, 20, False),
}
#: Degrees of freedom of Student's t.
TAILS = {"t, 3 df": 3, "t, 2 df": 2}
FAULTS = ("clean", *SHIFTS, *TAILS)
#: The number of linked columns in a block of genotypes.
BLOCK = 25


@dataclass(frozen=True)
class Contaminated(Scored):
    """100 x 500 with eight effects of size 1 to 2, and one of `FAULTS` in the noise.

    The faults of one replication share their design and coefficients.
    """

    fault: str
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, coef = seeded("outliers", self.replication), np.zeros(P)
        X, noise = rng.standard_normal((N, P)), rng.standard_normal(N)
        coef[:8] = rng.uniform(1, 2, 8) * rng.choice([-1, 1], 8)
        count, size, both_ways = SHIFTS.get(self.fault, (0, 0, False))
        noise[:count] += size * rng.choice([-1 if both_ways else 1, 1], count)
        if df := TAILS.get(self.fault):
            noise /= np.sqrt(rng.chisquare(df, N) / df)
        data = Dataset.of(X, X @ coef + noise, coef, count)
        return Trial(data, random_folds(N, rng), 1.0)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Compare with the truth, and count the rows named as outliers."""
        row: Row = score(fit.coef, fit.selected, data.coef)
        if fit.outlier_probability is not None:
            shifted, others = np.split(fit.outlier_probability > 0.5, [data.spoiled])
            row |= {
                "shifted_named": shifted.sum() * 1.0,
                "others_named": others.sum() * 1.0,
            }
        return row


def genotypes(n: int, p: int, rng: np.random.Generator) -> Array:
    """Draw counts 0, 1 or 2 of a variant, in blocks of `BLOCK` linked columns.

    Each of a person's two chromosomes is a Gaussian process with correlation 0.99
    between neighbours, cut at a level that is similar within a block.
    """
    blocks, link = -(-p // BLOCK), 0.99
    steps = rng.standard_normal((2, n, blocks, BLOCK))
    steps[..., 1:] *= np.sqrt(1 - link**2)
    frequency = rng.uniform(0.1, 0.5, (blocks, 1)) * rng.uniform(
        0.9, 1.1, (blocks, BLOCK)
    )
    carried = lfilter([1], [1, -link], steps) < norm.ppf(frequency)
    return carried.sum(axis=0).reshape(n, -1)[:, :p].astype(float)


@dataclass(frozen=True)
class Linked(Scored):
    """Genotypes of 500 people at 500 places, with 1 to 5 causal columns.

    Effects have random signs and are 0.15 to 0.35 noise standard deviations per
    standard deviation. With `pattern` "scattered" they lie anywhere, and with
    "one block" all in one. "cancelling" is two columns of a block, at least 5 apart,
    with opposite effects that are 0.2 larger.
    """

    pattern: str
    s: int
    replication: int

    def trial(self) -> Trial:
        """Make the data."""
        rng, n = seeded("linked", *astuple(self)), 500
        X, coef = genotypes(n, P, rng), np.zeros(P)
        first = BLOCK * rng.integers(P // BLOCK)
        effects = rng.uniform(0.15, 0.35, self.s) * rng.choice([-1, 1], self.s)
        if self.pattern == "scattered":
            causal = rng.choice(P, self.s, replace=False)
        elif self.pattern == "one block":
            causal = first + rng.choice(BLOCK, self.s, replace=False)
        else:
            causal = first + rng.integers([0, 15], [11, BLOCK])
            effects = (np.abs(effects) + 0.2) * [1, -1]
        coef[causal] = effects / X[:, causal].std(axis=0)
        data = Dataset.of(X, X @ coef + rng.standard_normal(n), coef)
        return Trial(data, random_folds(n, rng), 1.0, wants_sets=True)

    def measure(self, data: Dataset, fit: Fit) -> Row:
        """Count the sets, those that hold a causal column, and the columns found."""
        return set_counts(fit.sets, data.coef)
