"""What several chapters share: closed forms, small experiments, figures and prose."""

import logging

from . import plots
from .embed import embed, series
from .experiments import least_inflation, maximise_blindly, scaled_variances
from .looks import LOOKS, Look
from .orthogonal import gamma_hat, null_cdf, shrink, soft_threshold, z_scores
from .parameters import each_within, require, within
from .text import (
    average,
    means,
    means_table,
    percent,
    proportion_interval,
    record,
    table,
    with_error,
)

# A chapter's output must not depend on whether the library has been compiled yet.
logging.getLogger("sbl_lib").setLevel(logging.ERROR)
