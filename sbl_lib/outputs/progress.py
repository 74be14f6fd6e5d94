"""The progress bar of a fit that samples."""

import sys
from threading import RLock

import numpy as np
from tqdm import tqdm


class Progress(tqdm):
    """One bar for a whole fit. It is plain text, so it needs no widgets.

    Most fits end long before their limit, so it fills with the logarithm of the sweeps.
    """

    monitor_interval = 0  # tqdm would start a thread

    def __init__(self, verbose: bool, most: int) -> None:
        self.most = most
        super().__init__(
            desc="Starting",
            total=1,
            disable=not verbose,
            file=sys.stdout,  # JupyterLab paints the error stream red
            miniters=0,
            bar_format="|{bar:16}| {elapsed} {desc}",
        )

    def sampling(self, sweeps: int, error: float) -> None:
        """Show the sweeps so far, which are 0 in the warm-up, and the last error."""
        news = f"Sampling: {sweeps} sweeps" if sweeps else "Warming up"
        self.desc = news + (f", error {error:.3f}" if error >= 0 else "")
        share = np.log1p(sweeps / 8) / np.log1p(self.most / 8)
        self.update(0.1 + 0.8 * share - self.n)

    def finished(self, sweeps: int, error: float, converged: bool) -> None:
        """Show how the fit ended. Only success fills the bar."""
        outcome = "Done" if converged else "Not converged"
        self.desc = f"{outcome}: {sweeps} sweeps, error {error:.3f}"
        self.update(converged * (1 - self.n))


# tqdm's own lock is one of multiprocessing's, and making it fixes the start method.
Progress.set_lock(RLock())
