"""The paper's method: one prior variance per column, chosen by likelihood."""

from .em import Solution, solve_em
from .newton import solve_newton
from .recipe import maximise, maximise_with_search
from .threshold import threshold_by_bic, thresholded
