"""Run a fit's chains for a user: in threads, with a progress bar, and with advice."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import RLock
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm

from ..core import Array
from ..sampler import MAX_ITER, TOL, Chain, Run, run_chains


class Progress(tqdm):
    """A plain bar, which starts no thread."""

    monitor_interval = 0


# tqdm's own lock is one of multiprocessing's, and making it fixes the start method.
Progress.set_lock(RLock())


@contextmanager
def threads(count: int) -> Iterator[Callable[..., Any]]:
    """Provide a ``map`` with threads. Compiled code holds no lock, so they help."""
    pool = ThreadPoolExecutor(count)
    try:
        yield map if count == 1 else pool.map
    finally:  # Ctrl-C must not wait for the chains' present calls
        pool.shutdown(wait=sys.exception() is None, cancel_futures=True)


def sample(
    chains: Sequence[Chain], owners: Array, options: dict[str, Any]
) -> tuple[Run, list[Warning]]:
    """Call `run_chains` with a user's options; say why if they do not converge."""
    most = options.get("max_iter") or MAX_ITER
    tol = TOL if options.get("tol") is None else options["tol"]
    bar = Progress(
        desc="Starting",
        total=1,
        disable=not options.get("verbose"),
        file=sys.stdout,  # JupyterLab paints the error stream red
        miniters=0,
        bar_format="|{bar:16}| {elapsed} {desc}",
    )

    def report(sweeps: int, error: float) -> None:
        news = f"Sampling: {sweeps} sweeps" if sweeps else "Warming up"
        bar.desc = news + (f", error {error:.3f}" if error >= 0 else "")
        # Most fits end long before their limit, so the bar fills with the logarithm.
        bar.update(0.1 + 0.8 * np.log1p(sweeps / 8) / np.log1p(most / 8) - bar.n)

    with bar, threads(options["threads"]) as apply:
        run = run_chains(chains, owners, most, tol, apply, report)
        outcome = "Done" if run.converged else "Not converged"
        bar.desc = f"{outcome}: {run.n_iter} sweeps, error {run.errors.worst:.3f}"
        bar.update(run.converged * (1 - bar.n))
    return run, [] if run.converged else [ConvergenceWarning(_advice(run, tol))]


def _advice(run: Run, tol: float) -> str:
    error, sweeps = run.errors.worst, run.n_iter
    if error < tol or not error:
        return f"{sweeps} sweeps cannot show that the chains agree. Raise max_iter."
    needed = max(2 * sweeps, 4 * sweeps * (error / tol) ** 2 if tol else 0, 200)
    return (
        f"The chains did not agree in {sweeps} sweeps: the worst Monte Carlo error, "
        f"on the scale of a probability, is {error:.3f}, and tol is {tol:g}. Try "
        f"max_iter={float(f'{needed:.1g}'):.0f} or raise tol if that error is small "
        "enough for you. summary() gives the error of each probability."
    )
