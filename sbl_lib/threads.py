"""Keep BLAS to one thread where more would only get in each other's way."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread inside a ``with`` block.

    NumPy and SciPy each bring a thread pool, and on small matrices the two spin
    against each other. One thread also makes rounding repeatable.
    """
    return _blas().limit(limits=1)
