"""The data of the book's studies, and their stored results."""

from .designs import (
    Draw,
    autocorrelated,
    equicorrelated,
    orthogonal_design,
    riboflavin_design,
    seeded,
    sparse_coefficients,
)
from .results import RESULTS, error_ratios, ratio_of_means, read_results
