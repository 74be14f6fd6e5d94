"""How hard the search and the Gaussian kernel try. No value changes the posterior."""

from typing import NamedTuple


class Effort(NamedTuple):
    """Settings that trade time against the chance of missing a good support."""

    #: The search ends early once a support beats ridge regression by this many nats.
    decisive: float = 10.0
    #: Otherwise it guesses up to this many times, within this many multiplications.
    guesses: int = 20
    guess_work: float = 1e8
    #: If they all fail, the selector's chains make up to this many sweeps.
    walk: int = 256
    #: Each guess adds this many nats to the log odds of this many doubtful columns.
    guess_nats: float = 12.0
    guessed_columns: int = 4
    #: A climb moves many levels at once if their factor has more than this many.
    many_levels: int = 100
    #: Expectation propagation oscillates unless its steps are shortened to this share.
    damping: float = 0.75
    #: Its steps in the first run, which settles most searches, and in each later one.
    first_steps: int = 12
    steps: int = 30
    #: A site may be this many times wider than what the data say about its coefficient.
    widest_site: float = 10.0
    #: The share of its slab's second moment that lies in μ². Bumps suit equal effects,
    #: which are the hardest to find.
    bump_share: float = 0.95
    #: After the first run, only this many columns per row stay in play.
    shortlist: int = 8
    #: Two columns may cancel when their correlation is above `close` in size. This many
    #: such pairs are offered to the chains.
    close: float = 0.5
    pairs: int = 10
    #: The multiplications to spend on looking for such a pair.
    pair_work: float = 1e9

    #: Inner products are looked up if there are at most this many (32 MB).
    tabulated: int = 4_000_000
    #: Steps between fresh factorisations, which clear the rounding error.
    per_rebuild: int = 4
    #: Exchanges between draws of σ², which moves little with one column.
    per_noise: int = 8
    #: Columns scouted per ticket taken from the urn. A scout costs one inner product.
    scouts: int = 8
    #: A scouted column always goes on if its approximate z²/2 is above this.
    sure: float = 4.5
    #: Up to about this size, a support's h and g move as often as σ² is drawn. Beyond
    #: it, the factorisation that a move needs would take most of the time.
    grid: float = 10.0
    #: The share of steps that try a jump, which costs a factorisation.
    jumps: float = 0.25


EFFORT = Effort()
