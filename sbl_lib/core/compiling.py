"""Compile inner loops with Numba, and keep the machine code between processes."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types
from numba.core import event
from numba.core.typing.templates import infer_global

Function = TypeVar("Function", bound=Callable[..., Any])

#: Sums may be reordered, which lets them use vector instructions. Infinities are kept.
_ARITHMETIC: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp"},
    "error_model": "numpy",
}


class _Notice(event.Listener):
    """Says once why a fit is slow. Loading cached code is no such event."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("sbl_lib") and not self.said:
            self.said = True
            logging.getLogger("sbl_lib").warning(
                "sbl_lib is compiling its inner loops. Later fits will not wait."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


@cache
def _fingerprint(function: Callable[..., Any]) -> str:
    """Hash all that Numba builds into a function: its parts, constants and flags."""
    sources = [Path(__file__).read_text(encoding="utf-8"), inspect.getsource(function)]
    for name in function.__code__.co_names:
        used = function.__globals__.get(name)
        used = getattr(used, "py_func", used)
        if inspect.isfunction(used):
            sources.append(_fingerprint(used))
        elif isinstance(used, int | float | tuple):
            sources.append(repr(used))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:8]


def _remove_empty_files(folder: str) -> None:
    """Clear what a crash or a full disk left in a cache, which Numba cannot read."""
    for path in Path(folder).glob("*.nb[ic]"):
        with suppress(OSError):  # another process may be doing the same
            if not path.stat().st_size:
                path.unlink()


def compiled(function: Function) -> Function:
    """Compile a function on its first call. It then runs without the GIL.

    The code is cached beside the source, or else in the user's cache folder. Where
    neither can be written, each process compiles it again. Define its parts first.
    """
    # Numba notices an edit of this function's file, but of no other.
    function.__qualname__ += _fingerprint(function)
    try:
        dispatcher = njit(cache=True, nogil=True, **_ARITHMETIC)(function)
    except RuntimeError:
        return njit(nogil=True, **_ARITHMETIC)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        _remove_empty_files(dispatcher.stats.cache_path)
    return dispatcher


def compiled_part(function: Function) -> Function:
    """Compile once, for all compiled callers to inline. It may not allocate."""
    # Without either of the first two options, the chains take a third longer.
    lean: Any = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    part = njit(**lean, **_ARITHMETIC)(function)
    vars(function)["part"] = part  # Numba keeps only a weak reference
    infer_global(function, types.Dispatcher(part))
    return function
