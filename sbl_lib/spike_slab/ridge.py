"""Ridge regression on one support, kept up to date as columns enter and leave.

Each row has a scale, and each member i a prior precision d_i, in units of 1/σ². With X
the scaled members, their coefficients have the covariance σ²(X'X + D)⁻¹ = σ²TT' and the
mean TT'X'y. We update the `root` T, since updating the covariance itself would diverge
on columns as collinear as spectra. With k members and m rows, a change costs about
k(m + 2k) operations, whatever p is. See Björck, Numerical Methods for Least Squares
Problems, chapter 3.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ..core import Array, compiled, compiled_part


class Ridge(NamedTuple):
    """Work space for a support. The arrays have room for the largest one."""

    fixed: int  # the first so many members never leave, and keep their precisions
    now: Any  # a record of the members' `count`, and `log_det`, that of I + XD⁻¹X'
    members: Array  # positions in the design
    scale: Array  # the factor on each row
    y: Array  # scaled
    residual: Array  # from the last call of `misfit`
    columns: Array  # scaled, one row per member, and then the examined column
    root: Array
    precision: Array
    mean: Array
    variance: Array  # over σ²
    loading: Array  # the examined column's ridge coefficients on the members
    work: Array  # three rows

    @classmethod
    def empty(cls, rows: int, most: int, fixed: int = 0) -> "Ridge":
        """Allocate one for up to `most` members, with room for a swap or a jump."""
        room = fixed + most + 2
        now = np.rec.array(np.zeros(1, [("count", int), ("log_det", float)]))[0]
        by_row, by_member = np.zeros((3, rows)), np.zeros((4, room))
        matrices = np.zeros((room, rows)), np.zeros((room, room))
        members, work = np.zeros(3 * room, np.int32), np.zeros((3, room))
        return cls._make([fixed, now, members, *by_row, *matrices, *by_member, work])


@compiled_part
def dot(first: Array, second: Array, length: int) -> float:
    """Return the inner product of the leading entries."""
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@compiled_part
def add_multiple(target: Array, factor: float, source: Array, length: int) -> None:
    """Add a multiple of `source` to the leading entries of `target`."""
    for i in range(length):
        target[i] += factor * source[i]


@compiled_part
def misfit(ridge: Ridge, target: Array, coef: Array) -> float:
    """Return ‖target - X coef‖² + coef'D coef, as a sum that cannot cancel."""
    rows, penalty = len(target), 0.0
    for i in range(rows):
        ridge.residual[i] = target[i]
    for i in range(ridge.now.count):
        add_multiple(ridge.residual, -coef[i], ridge.columns[i], rows)
        penalty += ridge.precision[i] * coef[i] ** 2
    return dot(ridge.residual, ridge.residual, rows) + penalty


@compiled_part
def _regress(ridge: Ridge, target: Array) -> float:
    """Add TT'b to the loading, for b = X'target - D loading; return ‖T'b‖²."""
    count, white = ridge.now.count, ridge.work[0]
    for i in range(count):
        white[i] = 0.0
    for i in range(count):
        b = dot(ridge.columns[i], target, len(target))
        b -= ridge.precision[i] * ridge.loading[i]
        ridge.work[1, i] = b
        add_multiple(white, b, ridge.root[i], count)
    for i in range(count):
        ridge.loading[i] += dot(ridge.root[i], white, count)
    return dot(white, white, count)


@compiled_part
def examine(ridge: Ridge, design: Array, j: int, slab: float) -> tuple[float, float]:
    """Return the pivot and mean of column j, if added with the variance σ² `slab`.

    Its coefficient would have the mean Q/pivot and the variance σ²/pivot, where pivot
    is S + 1/slab. Each member's would fall by its loading times that coefficient. The
    column gets the next slot, with a loading of -1, so that this covers it too.
    """
    count, rows = ridge.now.count, len(ridge.y)
    column = ridge.columns[count]
    for i in range(rows):
        column[i] = ridge.scale[i] * design[j, i]
    for i in range(count):
        ridge.loading[i] = 0.0
    square = dot(column, column, rows)
    S = square - _regress(ridge, column)
    Q = dot(column, ridge.y, rows) - dot(ridge.work[1], ridge.mean, count)
    if 0.005 * square > S and slab * square > 1e6:
        # These differences have cancelled, so refine once and use the residual.
        misfit(ridge, column, ridge.loading)
        _regress(ridge, ridge.residual)
        S = misfit(ridge, column, ridge.loading)
        Q = dot(ridge.residual, ridge.y, rows)
    ridge.members[count], ridge.precision[count] = j, 1 / slab
    ridge.mean[count], ridge.variance[count], ridge.loading[count] = 0.0, 0.0, -1.0
    return S + 1 / slab, Q / (S + 1 / slab)


@compiled_part
def add(ridge: Ridge, pivot: float, coef: float) -> None:
    """Make the examined column the last member."""
    new, sd = ridge.now.count, 1 / math.sqrt(pivot)
    for i in range(new + 1):
        ridge.root[new, i] = 0.0
        ridge.root[i, new] = -sd * ridge.loading[i]
        ridge.variance[i] += ridge.loading[i] ** 2 / pivot
        ridge.mean[i] -= coef * ridge.loading[i]
    ridge.now.count += 1
    ridge.now.log_det += math.log(pivot / ridge.precision[new])


@compiled_part
def drop(ridge: Ridge, out: int) -> None:
    """Remove the member in slot `out`. The last member takes that slot."""
    count, last, mirror = ridge.now.count, ridge.now.count - 1, ridge.work[0]
    # A Householder reflection leaves this member's row of T with only its last entry.
    for i in range(count):
        mirror[i] = ridge.root[out, i]
    sd = math.copysign(math.sqrt(dot(mirror, mirror, count)), mirror[last])
    mirror[last] += sd
    score = -ridge.mean[out] / sd
    for i in range(count):
        row = ridge.root[i]
        factor = -dot(row, mirror, count) / (sd * mirror[last])
        add_multiple(row, factor, mirror, count)
        ridge.mean[i] -= score * row[last]
        ridge.variance[i] = dot(row, row, last)
    for i in range(last):
        ridge.root[out, i] = ridge.root[last, i]
    for i in range(len(ridge.y)):
        ridge.columns[out, i] = ridge.columns[last, i]
    ridge.members[out], ridge.mean[out] = ridge.members[last], ridge.mean[last]
    ridge.variance[out] = ridge.variance[last]
    ridge.now.count = last
    ridge.now.log_det += math.log(sd * sd * ridge.precision[out])


@compiled_part
def draw(ridge: Ridge, out: Array, rng: Generator) -> None:
    """Draw the members' coefficients, for σ = 1."""
    count, white = ridge.now.count, ridge.work[0]
    for i in range(count):
        white[i] = rng.standard_normal()
    for i in range(count):
        out[i] = ridge.mean[i] + dot(ridge.root[i], white, count)


@compiled
def factorise(ridge: Ridge, design: Array, members: Array, slab: float) -> None:
    """Start afresh from `scale` and `y`, which also clears the rounding error."""
    ridge.now.count, ridge.now.log_det = 0, 0.0
    for i in range(len(members)):
        variance = 1 / ridge.precision[i] if i < ridge.fixed else slab
        j: Any = np.int64(members[i])  # another type would compile `examine` again
        pivot, coef = examine(ridge, design, j, variance)
        add(ridge, pivot, coef)
