"""Run a study on local processes or on a Dask cluster. Only the parent writes."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from shutil import make_archive
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

from joblib import Parallel, delayed
from tqdm import tqdm

import sbl_lib

from .cases import Case
from .storage import CODE, RESULTS, Journal, Row, fingerprint

Task: TypeAlias = tuple[Case, tuple[str, ...]]


@dataclass(frozen=True)
class Study:
    """A result file's name, its cases and its methods.

    Attributes
    ----------
    name : str
    cases : sequence of Case
    methods : tuple of str
    applies : callable, optional
        Says whether a case gets a method. By default every case gets them all.
    """

    name: str
    cases: Sequence[Case]
    methods: tuple[str, ...]
    applies: Callable[[Any, str], bool] = lambda case, method: True

    @property
    def keys(self) -> list[str]:
        """The columns that identify a row."""
        return [*(field.name for field in fields(self.cases[0])), "method"]

    def key(self, case: Case, method: str) -> tuple:
        """Return the values of those columns."""
        return *astuple(case), method


def _locally(tasks: list[Task], workers: int) -> Iterator[list[Row]]:
    parallel = Parallel(workers, return_as="generator_unordered", batch_size=1)
    yield from parallel(delayed(case.run)(methods) for case, methods in tasks)


def _on_worker(task: Task, code: str) -> list[Row]:
    import psutil
    from distributed import get_worker

    # Every task asks, since a worker can join at any time. It may have imported the
    # library long ago, so a file that is newer than the process counts as changed.
    edited = max(p.stat().st_mtime for p in Path(sbl_lib.__file__).parent.rglob("*.py"))
    if code != CODE or edited > psutil.Process().create_time() + 1:
        raise RuntimeError(
            f"The worker at {get_worker().address} has imported another version of "
            "sbl_lib than this command, so its rows would be stale. Install the same "
            "code on every worker, restart them, and run the same command again."
        )
    case, methods = task
    return case.run(methods)


def _on_cluster(tasks: list[Task], scheduler: str) -> Iterator[list[Row]]:
    # joblib's own Dask backend can hang when a worker dies; plain futures do not.
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise ImportError('A cluster needs Dask: pip install ".[dask]"') from error
    with Client(scheduler) as client, TemporaryDirectory() as folder:
        root = Path(__file__).parents[1]  # the workers have the library, but not this
        archive = make_archive(f"{folder}/studies", "zip", root, "benchmarks")
        client.upload_file(archive)
        futures = [client.submit(_on_worker, task, CODE, pure=False) for task in tasks]
        for future in as_completed(futures):
            try:
                yield future.result()
            except CancelledError as error:
                raise RuntimeError(
                    "The cluster cancelled a task, perhaps because its scheduler "
                    "stopped. Finished fits are kept: run the same command again."
                ) from error


def run_study(
    study: Study,
    *,
    methods: Sequence[str] | None = None,
    only_missing: bool = False,
    folder: Path = RESULTS,
    workers: int = -1,
    scheduler: str | None = None,
) -> None:
    """Compute a study's rows and merge them into its result file.

    The old rows stay until the last new one is in. A run that was killed goes on
    from where it stopped, if the cases, the methods and the code are the same.

    Parameters
    ----------
    study : Study
    methods : sequence of str, optional
        Run these alone, and keep the other methods' rows.
    only_missing : bool
        Keep the stored rows of the chosen methods too.
    folder : Path
    workers : int
        Local processes; -1 is one per core.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local processes.
    """
    wanted = [name for name in study.methods if methods is None or name in methods]
    configuration = study.cases, wanted, only_missing
    journal, keys = Journal(study.name, folder, *configuration), study.keys
    stored = journal.stored()  # an unreadable file stops the run before any work
    finished = journal.rows() + (stored.to_dict("records") if only_missing else [])
    done = {tuple(row[key] for key in keys) for row in finished}
    tasks: list[Task] = []
    for case in study.cases:
        due = (m for m in wanted if study.key(case, m) not in done)
        if names := tuple(m for m in due if study.applies(case, m)):
            tasks.append((case, names))
    if tasks:
        rows = _on_cluster(tasks, scheduler) if scheduler else _locally(tasks, workers)
        journal.record(tqdm(rows, study.name, len(tasks), mininterval=1))
    # A benchmark may pass over a slow method, whose old time must not stay behind.
    redone = [study.key(case, m) for case in study.cases for m in wanted]
    journal.merge(keys, [] if only_missing else redone)


def run_studies(studies: Sequence[Study], options: Namespace) -> None:
    """Run studies in turn, as a command line asks. After a kill, skip the finished."""
    work = [(study.name, study.cases) for study in studies]
    command = fingerprint(work, options.methods, options.missing)
    progress = options.folder / f"studies.{command}.partial"
    finished = progress.read_text().split() if progress.exists() else []
    for study in studies:
        if study.name not in finished:
            run_study(
                study,
                methods=options.methods,
                only_missing=options.missing,
                folder=options.folder,
                workers=options.workers,
                scheduler=options.scheduler,
            )
            finished.append(study.name)
            options.folder.mkdir(parents=True, exist_ok=True)
            progress.write_text("\n".join(finished))
    progress.unlink(missing_ok=True)
