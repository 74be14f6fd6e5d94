"""What the driver asks of a chain, where chains start, and what they propose."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..core import Array, compiled_part
from .draws import Draws, padded
from .prior import SupportPrior

#: A region with this many nats less mass than another could not move an estimate.
HOPELESS = 10.0
#: The shares of the proposals that are blank, so that members can leave, and that are
#: spread evenly, so that the many improbable columns come and go.
BLANK, EVEN = 0.15, 0.5


class Proposal(NamedTuple):
    """Which columns to propose. Any positive weights give the same posterior."""

    weights: Array  # of each column, and last of the blank; they sum to 1
    cumulative: Array
    size: float  # of a typical support

    @classmethod
    def of(cls, inclusion: Array, size: float) -> "Proposal":
        """Weigh the columns by estimates π of their inclusion probabilities.

        A frequency's variance is about π² over its column's weight. So weights in
        proportion to π² give all the same error, and end a run the soonest.
        """
        shares = inclusion**2 / (np.sum(inclusion**2) + 1e-300)
        weights = (1 - BLANK - EVEN) * shares + EVEN / max(len(shares), 1)
        weights = np.append(weights, 1 - weights.sum())
        return cls(weights, np.append(np.cumsum(weights[:-1]), 1), float(size))


class Chain(Protocol):
    """A Markov chain whose state holds a support, with random numbers of its own."""

    state: Any
    draws_per_sweep: int

    def inclusion(self) -> Array:
        """Return two rows: P(j in | the rest), and the same if j may replace one."""

    def work(self, size: float) -> float:
        """Return roughly the multiplications per draw, for a support of this size."""

    def run(self, draws: int, stride: int, proposal: Proposal) -> Draws:
        """Take some draws, `stride` times as far apart as usual."""


def generators(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """Give each chain its own, so that chains can run in any order or at once."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=count)]


def dispersed_starts(
    candidates: Sequence[tuple[float, Array]],
    prior: SupportPrior,
    rng: np.random.Generator,
) -> tuple[list[Array], Array]:
    """Start from the best support, the farthest good one, nothing, and a random one.

    The `candidates` are supports, each after its log posterior, with the best first.
    Also return the blocks that a jump may flip: the differences between the best
    support and each good one, as rows that are padded with -1.
    """
    p, most = len(prior.owners), prior.most
    top = candidates[0][0]
    best, *good = [own[:most] for score, own in candidates if score >= top - HOPELESS]
    differences = {tuple(np.setxor1d(best, own)) for own in good}
    blocks = [np.array(block) for block in sorted(differences) if len(block) > 1]
    farthest = max(good, key=lambda own: len(np.setdiff1d(own, best)), default=best)
    random = rng.choice(p, min(most // 4, 20), replace=False)  # more would only be slow
    return [best, farthest, best[:0], random], padded(blocks)


@compiled_part
def flip(support: Array, block: Array, out: Array) -> int:
    """Write the columns that are in just one of two lists, and count them."""
    size = len(support)
    for i in range(size):
        out[i] = support[i]
    for column in block:
        slot = 0
        while slot < size and out[slot] != column:
            slot += 1
        if slot < size:
            size -= 1
            out[slot] = out[size]
        elif column >= 0:
            out[size] = column
            size += 1
    return size
