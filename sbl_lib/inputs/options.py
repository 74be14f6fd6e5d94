"""Check the user's options, and the size of the problem."""

from numbers import Integral, Real
from typing import Any

import numpy as np

#: The smaller of n and p may not exceed this: time is cubic in it, memory quadratic.
SIZE_LIMIT = 5000
#: For each option, the words that it takes, and the type of its positive numbers.
ALLOWED: dict[str, tuple[list[str | None], type | None]] = {
    "max_iter": ([None], Integral),
    "n_draws": ([], Integral),
    "noise": (["auto", "gaussian", "robust"], None),
    "noise_variance": (["auto"], Real),
    "solver": (["newton", "em"], None),
    "threshold": (["auto"], Real),
    "tol": ([None], Real),
}


def check_options(options: dict[str, Any], **more_words: str) -> None:
    """Raise a ValueError for a bad option. An estimator may allow further words."""
    for name, value in options.items():
        if name in ("fit_intercept", "verbose"):
            flags = np.bool_ | (Integral if name == "verbose" else bool)
            fine, wanted = isinstance(value, flags), ["True or False"]
        elif name == "n_jobs":
            fine = value is None or (isinstance(value, Integral) and value != 0)
            wanted = ["None or a nonzero integer"]
        elif name in ALLOWED:
            words, number = ALLOWED[name]
            words = [*words, more_words[name]] if name in more_words else words
            fine = (value is None or isinstance(value, str)) and value in words
            wanted = list(map(repr, words))
            zero_allowed = name in ("threshold", "tol")
            if number and isinstance(value, number) and not isinstance(value, bool):
                fine = 0 < options[name] < np.inf or (zero_allowed and value == 0)
            if number:
                kind = "integer" if number is Integral else "number"
                sign = "non-negative" if zero_allowed else "positive"
                wanted.append(f"a {sign} {kind}")
        else:
            continue
        if not fine:
            raise ValueError(f"{name} must be {' or '.join(wanted)}; got {value!r}.")


def check_level(level: object) -> None:
    """Require a probability strictly between 0 and 1."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(f"level must lie strictly between 0 and 1; got {level!r}.")


def check_size(shape: tuple[int, ...], where: str = "") -> None:
    """Refuse a table that is too large to finish, by its shape and before any copy."""
    if len(shape) == 2 and min(shape) > SIZE_LIMIT:
        raise ValueError(
            f"{where}X is {shape[0]} x {shape[1]}, but the smaller side may be at most "
            f"{SIZE_LIMIT}: the fit factorises a dense matrix of that order many "
            "times. Use fewer rows or columns, or give a column with very many levels "
            "as groups or strata, if the estimator takes them."
        )


def check_rows(n: int, least: int) -> None:
    """Refuse a table with too few rows."""
    if n < least:
        raise ValueError(f"This fit needs at least {least} rows; got {n} sample(s).")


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
