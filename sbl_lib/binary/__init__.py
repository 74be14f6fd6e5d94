"""Logistic regression: a spike and slab, a dense model, and a blend of the two."""

from .blend import held_out_margins, mixed_log_odds, weigh
from .chain import logistic_chains
from .dense import Dense, fit_dense
from .model import PRIOR, Logistic
from .sample import Sample
