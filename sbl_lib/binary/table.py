"""A regression held in one small *table*: a precision matrix, bordered by scores.

Once it is *swept* on some columns, their block holds minus their covariance, and the
border holds their means. A column outside has what is left of its precision on the
diagonal, and what is left of its score in the border.
"""

import math

from numpy.random import Generator

from ..core import Array, compiled_part, shift


@compiled_part
def sweep(table: Array, j: int, sign: float, row: Array) -> None:
    """Bring column j into the regression (sign 1), or take it out (sign -1)."""
    size, pivot = len(table), table[j, j]
    for a in range(size):
        row[a] = table[j, a]
    for a in range(size):
        shift(table[a], -row[a] / pivot, row, size)
    for a in range(size):
        table[a, j] = table[j, a] = sign * row[a] / pivot
    table[j, j] = -1 / pivot


@compiled_part
def draw_coefficients(table: Array, order: Array, coef: Array, rng: Generator) -> None:
    """Draw each coefficient in turn, and condition the later ones on it."""
    border = len(table) - 1
    for a in range(len(coef)):
        j = order[a]
        step = math.sqrt(max(-table[j, j], 0.0)) * rng.standard_normal()
        coef[a] = table[j, border] + step
        for b in range(a + 1, len(coef)):
            share = table[j, order[b]] / table[j, j]
            table[order[b], border] += share * step
            for c in range(b, len(coef)):
                table[order[b], order[c]] -= share * table[j, order[c]]
