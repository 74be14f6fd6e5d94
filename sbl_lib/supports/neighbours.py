"""The odds of every support one addition, drop or swap away from a given one."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..core import Array, compiled
from .evidence import SpikeSlab


class Neighbours(NamedTuple):
    """Log posterior odds against the given support, at a fixed h and g."""

    adding: Array  # by column; -inf for a member
    dropping: Array  # by member
    swapping: Array  # by column, in place of the member that it replaces best
    replaced: Array  # that member's position in the support
    unexplained: Array  # by column: the share of it that the other members leave


@compiled
def _best_swaps(
    loadings: Array, mean: Array, variance: Array, coef: Array, pivot: Array, out: Array
) -> None:
    """Add each column, and find the member whose loss then costs the least misfit."""
    loss, spread, replaced = out[0], out[1], out[2]
    for i in range(len(mean)):
        for j in range(len(coef)):
            own_spread = pivot[j] * variance[i] + loadings[i, j] ** 2
            own_loss = (mean[i] - coef[j] * loadings[i, j]) ** 2 * pivot[j] / own_spread
            if i == 0 or own_loss < loss[j]:
                loss[j], spread[j], replaced[j] = own_loss, own_spread, i


def neighbours(
    model: SpikeSlab, support: Array, background: int, slab: int
) -> Neighbours:
    """Score all moves from a support, with a few matrix products.

    `background` and `slab` are positions on the prior's grids.
    """
    X, size = model.data.X, len(support)
    joining, being = model.supports.log_odds(support)
    scale, g = np.sqrt(model.weights[background]), model.prior.slabs[background, slab]
    rows, y = len(scale), scale * model.data.y
    # Ridge regression is least squares on some further rows.
    basis = np.concatenate([X[:, support] * scale[:, None], np.eye(size) / np.sqrt(g)])
    root = np.empty((0, 0))
    if size:
        packed, reflections = lapack.dgeqrf(basis, 64 * size)[:2]
        root = np.triu(lapack.dtrtri(packed[:size])[0])
        basis = lapack.dorgqr(packed, reflections, 64 * size)[0]
    scores = y @ basis[:rows]
    mean, variance, residual = root @ scores, np.sum(root**2, axis=1), -basis @ scores
    residual[:rows] += y
    misfit, overlaps = residual @ residual, (basis[:rows].T * scale) @ X
    norms = model.weighted_norms[background]
    S, Q = (
        norms - np.einsum("ij,ij->j", overlaps, overlaps),
        scale * residual[:rows] @ X,
    )
    S[support] = 1
    if len(cancelled := np.flatnonzero(1e-8 * norms > S)):
        left = -basis @ overlaps[:, cancelled]
        left[:rows] += X[:, cancelled] * scale[:, None]
        S[cancelled], Q[cancelled] = np.einsum("ij,ij->j", left, left), residual @ left

    pivot, now = S + 1 / g, model.log_fit(misfit)
    coef = Q / pivot
    adding = model.log_fit(misfit - coef * Q) - np.log(g * pivot) / 2
    adding += joining - now
    dropping = model.log_fit(misfit + mean**2 / variance) - np.log(variance / g) / 2
    dropping -= now + (own := being[support])
    swaps, swapping = np.zeros((3, len(S))), np.full(len(S), -np.inf)
    if size:
        _best_swaps(root @ overlaps, mean, variance, coef, pivot, swaps)
        swapping = model.log_fit(misfit - coef * Q + swaps[0]) - now
        swapping += being - own[swaps[2].astype(int)] - np.log(swaps[1]) / 2
    adding[support] = swapping[support] = -np.inf
    S[support] = 1 / variance
    return Neighbours(adding, dropping, swapping, swaps[2], S / norms)
