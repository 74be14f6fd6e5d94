"""The spike and slab: a prior on which columns matter, searched or averaged over."""

from .chain import STEPS_PER_SWEEP, GaussianChain, chains_from, gaussian_chains
from .confounding import balancing_weights, confounders
from .evidence import SpikeSlab, exact_inclusion_probabilities
from .mixture import Mixture, Recentred, mixture_of, posterior_mean
from .prior import PRIOR, Prior
from .rivals import rivals
from .schedule import EFFORT
from .search import (
    background_log_odds,
    local_maxima,
    residual_variance,
    search_support,
    stands_out,
    with_suspects,
)
from .selection import selected, selection
