"""What the driver asks of a chain, and the tickets with which it guides them."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from ..core import Array
from .draws import Draws
from .schedule import SCHEDULE


class Tickets(NamedTuple):
    """Which columns to propose. Any positive counts give the same posterior."""

    urn: Array  # holds column j `counts[j]` times; the blank is j = p
    counts: Array
    hints: Array  # the further rows of `Chain.odds`, averaged over the chains
    size: float  # of a typical support
    exchanges: int  # how many tickets a step should draw


class Chain(Protocol):
    """A Markov chain whose state holds a support, with random numbers of its own."""

    #: The rows and the columns of its design.
    shape: tuple[int, int]
    draws_per_sweep: int

    def odds(self) -> Array:
        """Return P(j in | the rest), the same with swaps, and any hints, as rows."""

    def run(self, draws: int, stride: int, tickets: Tickets) -> Draws:
        """Take some draws, `stride` times as far apart as usual."""

    def restart_from(self, other: Self) -> None:
        """Take another chain's state."""


def issue_tickets(promise: Array, hints: Array, size: float, exchanges: int) -> Tickets:
    """Give each column at least one ticket, and more in proportion to its promise."""
    p, blank, even = len(promise), SCHEDULE.blank, SCHEDULE.even
    each = 1 + 2000 // (p + 1)  # enough that rounding to whole tickets does no harm
    total = each * p / even
    earned = promise * ((1 - blank - even) * total / (promise.sum() + 1e-300))
    counts = np.append(each + np.round(earned), 1 + np.round(blank * total))
    urn = np.arange(p + 1, dtype=np.int32).repeat(counts.astype(int))
    return Tickets(urn, counts, hints, float(size), exchanges)
