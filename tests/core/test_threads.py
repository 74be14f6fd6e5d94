import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from sbl_lib.core import one_thread, thread_count, threads


def overlap(count):
    """Let the first fit in be the first out; return the limits during and after."""
    seen, inside, first_out = {}, threading.Barrier(2, timeout=60), threading.Event()
    first_in = threading.Event()

    def fit(first):
        first or first_in.wait(60)
        with one_thread():
            on_entry = count()
            first_in.set()
            inside.wait()
            first or first_out.wait(60)
            during = max(on_entry, count())  # the second outlasts the first
        first_out.set()
        inside.wait()  # both threads are still alive, as in a pool
        seen[first] = during, count()

    workers = [threading.Thread(target=fit, args=(k,)) for k in (True, False)]
    for action in ("start", "join"):
        for worker in workers:
            getattr(worker, action)()
    return list(seen.values())


def test_overlapping_fits_restore_the_real_limit():
    def count():
        return max(
            p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"
        )

    def set_limit(limit):  # from a thread that ends, and so keeps no claim on it
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threadpool_limits, limit, "blas").result()

    before = count()
    set_limit(2)
    try:
        assert overlap(count) == [(1, 2), (1, 2)]
    finally:
        set_limit(before)


@pytest.mark.parametrize(
    "scope", [SimpleNamespace, threading.local], ids=["OpenBLAS", "MKL"]
)
def test_overlapping_fits_restore_a_limit_of_either_scope(scope, monkeypatch):
    state = scope()

    class Limit:
        def __init__(self, limits):
            self.before, state.limit = count(), limits

        def restore_original_limits(self, *error):
            state.limit = self.before

        __enter__, __exit__ = lambda self: self, restore_original_limits

    def count():
        return getattr(state, "limit", 8)

    kinds = (
        SimpleNamespace(limit=Limit),
        MagicMock(),
    )
    order = 1 if scope is SimpleNamespace else -1
    monkeypatch.setattr(threads, "_blas", lambda: kinds[::order])
    assert overlap(count) == [(1, 8), (1, 8)]


def test_the_number_of_threads_ignores_joblibs_backend():
    with parallel_config(backend="sequential"):
        counts = [thread_count(n_jobs) for n_jobs in (3, -1, -10_000)]
    assert counts == [3, cpu_count(), 1]


def test_by_default_the_chains_get_as_many_threads_as_blas():
    def count(**limits):
        script = "import sbl_lib; print(sbl_lib.core.thread_count(None))"
        environment = {k: v for k, v in os.environ.items() if "THREADS" not in k}
        command = [sys.executable, "-c", script]
        return int(subprocess.check_output(command, env=environment | limits))

    assert count(OPENBLAS_NUM_THREADS="1") == 1
    assert count() >= min(cpu_count(only_physical_cores=True), 2)
    with parallel_config(backend="loky", inner_max_num_threads=1):
        assert Parallel(2)(delayed(thread_count)(None) for _ in "ab") == [1, 1]


def test_a_progress_bar_leaves_the_start_method_open():
    script = (
        "import multiprocessing\n"
        "import numpy, sbl_lib\n"
        "X = numpy.random.default_rng(0).normal(size=(30, 4))\n"
        "for verbose in (False, True):\n"
        "    sbl_lib.AveragedSBL(verbose=verbose).fit(X[:, 1:], X[:, 0])\n"
        "multiprocessing.set_start_method('spawn')"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
