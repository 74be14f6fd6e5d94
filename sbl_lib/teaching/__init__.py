"""What the chapters share: their figures, their prose and the checks of parameters."""

import logging

from . import plots
from .looks import LOOKS, Look
from .parameters import each_within, require, within
from .plots import embed, series
from .text import (
    average,
    means,
    percent,
    proportion_interval,
    record,
    table,
    with_error,
)

# A chapter's output must not depend on whether the library has been compiled yet.
logging.getLogger("sbl_lib").setLevel(logging.ERROR)
