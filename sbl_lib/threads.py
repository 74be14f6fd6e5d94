"""Keep BLAS to one thread where more would only get in each other's way."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

# The limit belongs to the process, so concurrent fits share it: the first one in
# sets it, and the last one out lifts it.
_lock, _limit, _users = Lock(), ExitStack(), 0


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside a ``with`` block.

    NumPy and SciPy each bring a thread pool, and on small matrices the two spin
    against each other. One thread also makes rounding repeatable.
    """
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_blas().limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
