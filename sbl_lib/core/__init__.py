"""The Gaussian regression that every method shares: data, likelihood and units."""

from .compiling import compiled, compiled_part
from .likelihood import Posterior, check_variances, column_statistics
from .projection import independent_columns
from .regression import NOISE_FLOOR, Array, Regression, batches, squared_lengths
from .threads import one_thread, thread_count, threads_for
from .units import Units, standardise
