"""Keep BLAS to one thread where more would only get in each other's way."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from threading import Lock

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

#: Beyond this many multiplications per factorisation, BLAS threads pay their way.
THREADS_HELP = 5e9
_lock = Lock()
_restorers: list[Callable[[], None]] = []
_pools = cache(ThreadpoolController)


@cache
def _blas() -> tuple[ThreadpoolController, ThreadpoolController]:
    """Return the libraries with one limit per process, and with one per thread."""
    paths: dict[bool, list[str]] = {False: [], True: []}
    for about in _pools().select(user_api="blas").info():
        own = about["internal_api"] == "mkl" or about.get("threading_layer") == "openmp"
        paths[own].append(about["filepath"])
    return _pools().select(filepath=paths[False]), _pools().select(filepath=paths[True])


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside a ``with`` block.

    NumPy and SciPy each bring a thread pool, and on small matrices the two spin
    against each other. One thread also makes rounding repeatable.

    Blocks may overlap. A limit that belongs to the process ends with the last of them.
    Apple's Accelerate, which NumPy uses on macOS, cannot be limited while it runs.
    """
    shared, own = _blas()
    # Only the thread that set OpenBLAS's limit may change it, until that thread leaves
    # some ``with`` block of threadpoolctl's. These blocks hand that right back.
    with _lock, own.limit(limits=1):
        first = _restorers[:1] or [shared.limit(limits=1).restore_original_limits]
        _restorers.extend(first)
    try:
        with own.limit(limits=1):
            yield
    finally:
        with _lock, own.limit(limits=1):
            restore = _restorers.pop()
            if not _restorers:
                restore()


def threads_for(n: int, p: int) -> AbstractContextManager[None]:
    """Limit BLAS to one thread, unless an n x p problem is large enough for more."""
    return one_thread() if n * p * min(n, p) < THREADS_HELP else nullcontext()


def thread_count(n_jobs: int | None) -> int:
    """Return how many threads to run. None is as many as BLAS may use just now.

    joblib lowers that limit in its workers, so parallel fits share the cores.
    """
    if n_jobs is None:
        return min((pool["num_threads"] for pool in _pools().info()), default=1)
    return n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)
