"""The spike and slab: a prior on which columns matter, searched or averaged over."""

from .chain import GaussianChain, gaussian_chains
from .evidence import SpikeSlab
from .mixture import Mixture, Recentred, mixture_of, posterior_mean
from .pairs import CLOSE, with_pairs
from .prior import PRIOR, Prior
from .search import (
    DECISIVE,
    Candidates,
    background_log_odds,
    local_maxima,
    search_support,
    stands_out,
    with_suspects,
)
from .selection import selection
