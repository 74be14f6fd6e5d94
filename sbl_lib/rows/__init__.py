"""Rows that are not independent and Gaussian, and the one loop that fits them."""

from .covariance import Covariance, Sequence
from .gaussian import GaussianRows
from .loop import Problem, RowModel, Rows, settled
from .outliers import OUTLIERS, densities, gross_errors, resolution, untied
