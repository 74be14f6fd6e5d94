"""The Dask extra: a cluster writes the same file as one process."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest
from distributed import Client, LocalCluster

from sbl_lib.study.cases import Simulated
from sbl_lib.study.catalogue import Study
from sbl_lib.study.runner import run_study
from sbl_lib.study.storage import Journal

STUDY = Study(
    "small",
    [Simulated(*key) for key in product((0.0, 0.9), (3,), (5,), range(12))],
    ("sbl_known", "lasso", "thresholded_auto", "averaged"),
)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    run_study(STUDY, folder=folder, workers=1)
    return (folder / "small.csv").read_text()


@pytest.mark.parametrize("kill_a_worker", [False, True])
def test_the_rows_equal_the_serial_ones(serial, tmp_path, kill_a_worker):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        ThreadPoolExecutor(1) as background,
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        address = cluster.scheduler_address
        running = background.submit(
            run_study, STUDY, folder=tmp_path, scheduler=address
        )
        if kill_a_worker:
            while not running.done() and len(Journal("small", tmp_path).rows()) < 12:
                time.sleep(0.02)
            assert not running.done()
            os.kill(victim, signal.SIGKILL)
        running.result(timeout=300)
    assert (tmp_path / "small.csv").read_text() == serial
