"""Refuse a chapter's parameters in one sentence, before they cause a stranger error."""

from numbers import Integral, Real
from typing import Any


class ParameterError(ValueError):
    """A value among a chapter's parameters that the chapter cannot use."""

    def _render_traceback_(self) -> list[str]:
        """Let Jupyter show the sentence alone."""
        return [f"Change the parameters, and run all again. {self}"]


def require(holds: object, sentence: str) -> None:
    """Stop with a sentence that says what is allowed, unless a condition holds."""
    if not holds:
        raise ParameterError(sentence)


def within(low: float, high: float, **parameters: Any) -> None:
    """Require numbers from `low` to `high`; whole ones, if both of those are."""
    whole = isinstance(low, Integral) and isinstance(high, Integral)
    kind, noun = (Integral, "a whole number") if whole else (Real, "a number")
    for name, value in parameters.items():
        fits = isinstance(value, kind) and not isinstance(value, bool)
        require(
            fits and low <= value <= high,
            f"{name} must be {noun} from {low:,} to {high:,}; it is {value!r}.",
        )


def each_within(low: float, high: float, least: int = 1, **parameters: Any) -> None:
    """Require lists of at least `least` numbers, each of them as for `within`."""
    for name, values in parameters.items():
        require(
            isinstance(values, list | tuple | range) and len(values) >= least,
            f"{name} must be a list of {least} or more numbers; it is {values!r}.",
        )
        for value in values:
            within(low, high, **{f"Each entry of {name}": value})
