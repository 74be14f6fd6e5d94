"""Which prior made a stored row. A refit of a few rows can miss a change of prior."""

import hashlib
from functools import cache
from typing import Any

import numpy as np

from sbl_lib import binary, rows, spike_slab
from sbl_lib.multitask.search import DENSITY
from sbl_lib.sampler.prior import MOST_ODDS

from .storage import Row

#: Wide, square and tall, since each prior depends on the shape.
SHAPES = [(20, 200), (30, 30), (200, 10)]
GAUSSIAN = (
    "sbl_quiet",
    "sbl_auto",
    "thresholded_auto",
    "unadjusted",
    "averaged",
    "gaussian",
    "robust",
    "counts",
    "cox",
)


def _digest(*parts: Any) -> str:
    # Five digits, so that every processor agrees.
    text = " ".join(f"{value:z.4e}" for part in parts for value in np.ravel(part))
    return "p" + hashlib.sha256(text.encode()).hexdigest()[:6]


@cache
def prior_column(method: str) -> Row:
    """Return the fingerprint of a method's prior, as a column; others have none."""
    if method in GAUSSIAN:
        priors = [spike_slab.Prior(*shape) for shape in SHAPES]
        laws = [
            (p.supports.log_support, p.log_slab, p.log_background, p.backgrounds)
            for p in priors
        ]
        return {"prior": _digest(*spike_slab.PRIOR, *rows.OUTLIERS, *sum(laws, ()))}
    if method == "multitask":
        return {"prior": _digest(*spike_slab.PRIOR, MOST_ODDS, DENSITY)}
    if method == "classifier":
        blank = [np.zeros(shape) for shape in SHAPES]
        models = [binary.Logistic.of(X, X[:, :0], X[:, 0]) for X in blank]
        values = [np.append(own.prior.log_support, own.least_slab) for own in models]
        return {"prior": _digest(*binary.PRIOR, *values)}
    return {}
