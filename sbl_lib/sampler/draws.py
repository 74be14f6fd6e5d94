"""Draws from the chains."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core import Array


class Draws(NamedTuple):
    """Successive states of one chain, with one row per draw."""

    supports: Array  # padded with -1
    means: Array  # of the members' coefficients given the state, padded with 0
    variances: Array  # likewise; 0 where the state holds the coefficients
    log_posterior: Array  # with the coefficients integrated out
    parameters: Array  # others on which the chains must agree, such as log σ²
    grid: Array  # the Gaussian kernel's positions of h and g

    @classmethod
    def blank(cls, count: int, width: int, parameters: int) -> "Draws":
        """Allocate room for supports of up to `width` columns."""
        return cls(
            np.full((count, width), -1, np.int32),
            np.zeros((count, width)),
            np.zeros((count, width)),
            np.zeros(count),
            np.zeros((count, parameters)),
            np.zeros((count, 2), int),
        )

    def rows(self, which: slice | Array) -> "Draws":
        """Keep some of the draws."""
        return Draws(*(field[which] for field in self))

    def averaged(self, values: Array, p: int) -> Array:
        """Average values that are laid out as `means`, with 0 for an absent column."""
        used = self.supports >= 0
        return np.bincount(self.supports[used], values[used], p) / len(used)


def joined(parts: Sequence[Draws]) -> Draws:
    """Put runs of draws end to end, padded to the largest support."""
    width = max(np.sum(part.supports >= 0, axis=1).max() for part in parts)
    ends = np.cumsum([len(part.supports) for part in parts])
    whole = Draws.blank(ends[-1], width, parts[0].parameters.shape[1])
    for part, end in zip(parts, ends, strict=True):
        rows = whole.rows(slice(end - len(part.supports), end))
        used = min(part.supports.shape[1], width)
        for target, source in zip(rows[:3], part[:3], strict=True):
            target[:, :used] = source[:, :used]
        for target, source in zip(rows[3:], part[3:], strict=True):
            target[:] = source
    return whole


def frequencies(supports: Array, p: int) -> Array:
    """Return the share of the supports that hold each column."""
    return np.bincount(supports[supports >= 0], minlength=p) / len(supports)


def by_column(supports: Array, values: Array, p: int) -> sparse.csr_array:
    """Move the members' values to their own columns, with one row per support."""
    used = supports >= 0
    places = np.nonzero(used)[0], supports[used]
    return sparse.csr_array((values[used], places), (len(supports), p))


def grouped(supports: Array, owners: Array) -> Array:
    """Replace each column by its owner, which a support then holds only once."""
    owned = np.sort(np.append(owners, -1)[supports], axis=1)
    return np.where(np.diff(owned, axis=1, prepend=-1) > 0, owned, -1)


def padded(supports: Sequence[Array]) -> Array:
    """Stack supports of any sizes as the rows of a matrix, with -1 for no column."""
    table = np.full((len(supports), max(map(len, supports), default=0)), -1, np.int32)
    for row, support in zip(table, supports, strict=True):
        row[: len(support)] = support
    return table
