"""Check the user's options, and the size of the problem."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

#: The smaller of n and p may not exceed this: time is cubic in it, memory quadratic.
SIZE_LIMIT = 5000
#: A sparse matrix is made dense, which at this many cells takes 2 GB.
SPARSE_LIMIT = 250_000_000
NOISES = ("auto", "gaussian", "robust")


def check_option(
    name: str,
    value: object,
    words: Collection[str | None] = (),
    number: type | None = None,
    *,
    zero_allowed: bool = False,
) -> None:
    """Require one of some words, or a finite positive number of a type."""
    if (value is None or isinstance(value, str)) and value in words:
        return
    allowed = [repr(word) for word in words]
    if number is not None:
        if isinstance(value, number) and not isinstance(value, bool):
            size = float(value)  # type: ignore[arg-type]
            if 0 < size < np.inf or (zero_allowed and size == 0):
                return
        kind = "integer" if number is Integral else "number"
        allowed.append(f"a {'non-negative' if zero_allowed else 'positive'} {kind}")
    raise ValueError(f"{name} must be {' or '.join(allowed)}; got {value!r}.")


def check_flag(name: str, value: object) -> None:
    """Require True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_level(level: object) -> None:
    """Require a probability strictly between 0 and 1."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(f"level must lie strictly between 0 and 1; got {level!r}.")


def check_size(X: Any) -> None:
    """Refuse a table that is too large to finish, by its shape and before any copy."""
    shape: tuple[int, ...] = getattr(X, "shape", ())
    if len(shape) == 2 and min(shape) > SIZE_LIMIT:
        raise ValueError(
            f"X is {shape[0]} x {shape[1]}, but the smaller side may be at most "
            f"{SIZE_LIMIT}: the fit factorises a dense matrix of that order many "
            "times. Use fewer rows or columns."
        )


def check_cells(X: Any) -> None:
    """Refuse a sparse matrix that is too large to make dense."""
    if math.prod(X.shape) > SPARSE_LIMIT:
        raise ValueError(
            f"X is a sparse matrix of shape {X.shape}. It is made dense, so it may "
            f"have at most {SPARSE_LIMIT:,} cells. Use fewer rows or columns."
        )


def generator(random_state: Any) -> np.random.Generator:
    """Return a generator for a seed, a Generator, a RandomState or None."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "random_state must be a non-negative integer, a NumPy generator or None; "
            f"got {random_state!r}."
        ) from error
