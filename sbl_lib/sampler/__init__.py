"""What every Markov chain over supports shares. It knows no likelihood."""

from .chain import Chain, Proposal, dispersed_starts, flip, generators
from .credible import credible_sets
from .draws import Draws, by_column, frequencies, grouped, joined, padded
from .driver import MAX_ITER, TOL, Run, run_chains
from .prior import (
    SupportPrior,
    Variables,
    log_prior,
    log_supports,
    member_odds,
    prior_probabilities,
)
