"""The Gaussian regression that every method shares: data, likelihood and units."""

from .arithmetic import decay, dot, flip, shift
from .compiling import compiled, compiled_part
from .likelihood import (
    check_variances,
    column_statistics,
    compete,
    coordinate_maximiser,
)
from .posterior import Posterior
from .projection import Projection, independent_columns
from .regression import (
    FIRST_NOISE,
    NOISE_FLOOR,
    Array,
    Regression,
    batches,
    squared_lengths,
)
from .source import IMPORTED_SOURCE, source_digest
from .threads import one_thread, thread_count, threads_for
from .units import Units, find_twins, standardise
