"""Small loops that the compiled kernels share. They vectorise, and allocate nothing."""

from .compiling import compiled_part
from .regression import Array


@compiled_part
def dot(first: Array, second: Array, length: int) -> float:
    """Return the inner product of the leading entries."""
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@compiled_part
def shift(target: Array, factor: float, source: Array, length: int) -> None:
    """Add a multiple of `source` to the leading entries of `target`."""
    for i in range(length):
        target[i] += factor * source[i]


@compiled_part
def decay(x: float) -> float:
    """Return exp(-x) for x ≥ 0, by arithmetic that vector instructions can do.

    Up to x = 30 the relative error is below 1e-10.
    """
    z = min(x, 200.0) / -1024
    value = 1 + z * (1 + z / 2 * (1 + z / 3 * (1 + z / 4 * (1 + z / 5 * (1 + z / 6)))))
    for _ in range(10):
        value *= value
    return value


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
