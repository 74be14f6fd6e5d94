"""Several responses that share one support, real or complex."""

from .likelihood import Point, Tasks
from .recipe import fit_variances
from .rows import reduced
from .search import DENSITY
