"""The Dask extra: a cluster writes the same file as one process."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import pytest
from distributed import Client, Future, LocalCluster

import sbl_lib
from benchmarks.cases import Simulated
from benchmarks.runner import Study, run_study
from benchmarks.storage import Journal

STUDY = Study(
    "small",
    [Simulated(*key) for key in product((0.0, 0.9), (3,), (5,), range(12))],
    ("sbl_known", "lasso", "thresholded_auto", "averaged"),
)
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    run_study(STUDY, folder=folder, workers=1)
    return (folder / "small.csv").read_text()


def wait_for_rows(running, folder):
    journal = Journal("small", folder, STUDY.cases, list(STUDY.methods), False)
    while not running.done() and len(journal.rows()) < 12:
        time.sleep(0.02)
    assert not running.done()


@pytest.mark.parametrize("kill_a_worker", [False, True])
def test_the_rows_equal_the_serial_ones(serial, tmp_path, kill_a_worker):
    with (
        ThreadPoolExecutor(1) as background,
        LocalCluster(n_workers=2, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        address = cluster.scheduler_address
        running = background.submit(
            run_study, STUDY, folder=tmp_path, scheduler=address
        )
        if kill_a_worker:
            wait_for_rows(running, tmp_path)
            os.kill(victim, signal.SIGKILL)
        running.result(timeout=300)
    assert (tmp_path / "small.csv").read_text() == serial


def test_a_cancelled_task_is_named_and_the_run_resumes(serial, tmp_path, monkeypatch):
    futures: list[Future] = []
    submit = Client.submit

    def noting(*args, **options):
        futures.append(submit(*args, **options))
        return futures[-1]

    monkeypatch.setattr(Client, "submit", noting)
    with ThreadPoolExecutor(1) as background, LocalCluster(n_workers=1, **LOCAL) as own:
        address = own.scheduler_address
        running = background.submit(
            run_study, STUDY, folder=tmp_path, scheduler=address
        )
        wait_for_rows(running, tmp_path)
        futures[0].client.cancel([future for future in futures if not future.done()])
        with pytest.raises(RuntimeError, match="cancelled.*same command"):
            running.result(timeout=300)
    run_study(STUDY, folder=tmp_path, workers=1)
    assert (tmp_path / "small.csv").read_text() == serial


@pytest.mark.parametrize("imported", ["sbl_lib", "benchmarks.storage"])
def test_a_worker_that_imported_other_code_is_refused(tmp_path, imported):
    copy, folder = tmp_path / "sbl_lib", tmp_path / "results"
    shutil.copytree(Path(sbl_lib.__file__).parent, copy)
    current = (file := copy / "datasets.py").read_bytes()
    file.write_bytes(current + b"OLD = True\n")
    load = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import {imported}"
    study = Study("small", STUDY.cases[:1], ("oracle",))
    with (
        LocalCluster(n_workers=1, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(exec, load, {})
        file.write_bytes(current)  # the upgrade comes too late for this process
        with pytest.raises(RuntimeError, match="worker at .* another version.*restart"):
            run_study(study, folder=folder, scheduler=cluster.scheduler_address)
        assert not any(path.read_text() for path in folder.iterdir())

        client.restart()
        client.run(exec, load, {})
        run_study(study, folder=folder, scheduler=cluster.scheduler_address)
    assert (folder / "small.csv").exists()
