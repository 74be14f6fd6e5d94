"""Several responses that share one support, real or complex."""

from .recipe import fit_responses
from .rows import reduced
