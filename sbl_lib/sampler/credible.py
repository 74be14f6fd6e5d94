"""Credible sets: groups of alike columns, of which at least one matters."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..core import Array
from .draws import by_column, frequencies

#: Columns with a correlation above this are copies, which the data cannot tell apart.
SAME = 1 - 1e-10
#: A set is grown from each column that is in at least this share of the supports.
LEAST_SEED = 0.005
#: Purer sets are sought first, so that twins are not split among looser ones.
PURITIES = (0.9, 0.7)


class CredibleSet(NamedTuple):
    """Columns, the share of supports that meet them, and their least correlation."""

    members: Array
    coverage: float
    purity: float


def _grow(
    seed: int, present: Array, X: Array, level: float, min_correlation: float
) -> list[int]:
    """Add columns that stand in for the members until enough supports are met."""
    members, total = [seed], present.sum(axis=0)
    missed, allowed = 1 - present[:, seed], np.ones(X.shape[1], dtype=bool)
    while missed.mean() > 1 - level + 1e-12:
        allowed &= np.abs(X[:, members[-1]] @ X) >= min_correlation
        gain = allowed * (missed @ present)
        if not gain.any():
            return []
        # A column that is often there beside the members belongs to another signal.
        members.append(int(np.argmax(gain * (gain / total) ** 2)))
        missed *= 1 - present[:, members[-1]]
    for j in members[::-1]:
        rest = [k for k in members if k != j]
        if present[:, rest].any(axis=1).mean() >= level:
            members = rest
    return members


def credible_sets(
    supports: Array, X: Array, level: float, min_correlation: float
) -> list[CredibleSet]:
    """Find disjoint sets that each meet a share `level` of the drawn supports.

    Those are rows, padded with -1. X has unit columns, so that an inner product is a
    correlation. Between two members of a set it is at least `min_correlation` in size.
    """
    p = X.shape[1]
    share, free, found = frequencies(supports, p), np.ones(p, dtype=bool), []
    table = by_column(supports, np.ones(supports.shape, "f4"), p).tocsc()
    seen = np.flatnonzero(share)
    seen_X = X[:, seen]
    purities = [own for own in PURITIES if own > min_correlation]
    seeds = np.argsort(-share, kind="stable")[: np.sum(share >= LEAST_SEED)]
    for least, seed in product([*purities, min(min_correlation, SAME)], seeds):
        near = seen[free[seen] & (np.abs(X[:, seed] @ seen_X) >= least)]
        if not free[seed] or share[near].sum() < level:
            continue
        present = table[:, near].toarray()
        if present.any(axis=1).mean() < level:
            continue
        grown = _grow(int(near.searchsorted(seed)), present, X[:, near], level, least)
        if not grown:
            continue
        copies = (np.abs(X[:, near[grown]].T @ X) > SAME).any(axis=0)
        members = np.flatnonzero(copies & free)
        free[members] = False
        coverage = np.isin(supports, members).any(axis=1).mean()
        purity = np.abs(X[:, members].T @ X[:, members]).min()
        found.append(CredibleSet(members, coverage, 1.0 if purity > SAME else purity))
    return sorted(found, key=lambda own: -share[own.members].max())
