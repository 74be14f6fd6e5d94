"""What the estimators that sample share: options, threads, advice, credible sets."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..core import Array, Units, one_thread
from ..sampler import SCHEDULE, Chain, Run, credible_sets, most_sweeps, run_chains
from .base import SparseModel
from .options import check_level
from .progress import Progress
from .result import Result
from .summaries import sets_table
from .training import Training

#: `summary` lists the columns with an inclusion probability above this.
LISTED_PROBABILITY = 0.05


class SampledModel(SparseModel):
    """A model whose supports are averaged over by Markov chains."""

    random_state: Any
    n_jobs: int | None
    verbose: bool

    inclusion_probability_: Array
    _probability_error: Array

    def _check_options(self) -> None:
        super()._check_options()
        n_jobs, verbose = self.n_jobs, self.verbose
        if not (n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs != 0)):
            raise ValueError(
                f"n_jobs must be None or a nonzero integer; got {n_jobs!r}."
            )
        if not isinstance(verbose, Integral | np.bool_):
            raise ValueError(f"verbose must be True or False; got {verbose!r}.")

    @contextmanager
    def _sampler(self, p: int) -> Iterator["Sampler"]:
        """Provide threads and a progress bar, for the length of a fit."""
        tol = SCHEDULE.tol if self.tol is None else self.tol
        threads, most = effective_n_jobs(self.n_jobs), self.max_iter or most_sweeps(p)
        with Progress(self.verbose, most) as bar, ThreadPoolExecutor(threads) as pool:
            yield (sampler := Sampler(map if threads == 1 else pool.map, bar, tol))
            run = sampler.last
            bar.finished(run.n_iter, run.errors.worst, run.converged)

    def _list(self, result: Result) -> Array:
        assert result.run
        probability = result.run.probability
        order = np.argsort(-probability, kind="stable")
        return order[: np.sum(probability > LISTED_PROBABILITY)]

    def _adopt(self, result: Result, units: Units, training: Training) -> None:
        super()._adopt(result, units, training)
        assert result.run
        self.inclusion_probability_ = self._by_column(result.run.probability, 1)
        self._probability_error = self._by_column(result.run.errors.probability, 0)

    def _table(self, level: float) -> pd.DataFrame:
        table, positions = super()._table(level), self._units.kept[self._listed]
        table.insert(4, "inclusion_probability", self.inclusion_probability_[positions])
        if hasattr(self, "_probability_error"):  # unversioned pickles lack it
            table["monte_carlo_error"] = self._probability_error[positions]
        return table

    @abstractmethod
    def _supports_and_design(self) -> tuple[Array, Array]:
        """Return the kept supports, and columns with the standard inner products."""

    def credible_sets(
        self, level: float = 0.95, min_correlation: float = 0.5
    ) -> pd.DataFrame:
        """Find groups of correlated columns of which at least one has an effect.

        Among near copies no one column may be probable, although one of them surely
        matters. The sets do not overlap, and exact copies share a set.

        Parameters
        ----------
        level : float
            The least posterior probability that a set holds a column with an effect.
        min_correlation : float
            The least size of the correlation between any two members of a set, after
            the intercept and covariates are projected out.

        Returns
        -------
        DataFrame
            One row per member, with ``set`` (from 1), ``feature`` and
            ``inclusion_probability``, and the set's ``coverage`` (its probability) and
            ``purity`` (its least correlation). It is empty if there is no such set.
        """
        check_is_fitted(self)
        check_level(level)
        if not (isinstance(min_correlation, Real) and 0 <= min_correlation <= 1):
            raise ValueError(
                f"min_correlation must lie between 0 and 1; got {min_correlation!r}."
            )
        with one_thread():
            sets = credible_sets(*self._supports_and_design(), level, min_correlation)
        kept = self._units.kept
        probability = self.inclusion_probability_[kept]
        return sets_table(sets, self._columns.labels[kept], probability)


class Sampler:
    """Runs one fit's chains. Compiled code holds no lock, so threads help."""

    def __init__(self, apply: Callable[..., Any], bar: Progress, tol: float) -> None:
        self._apply, self.bar, self.tol = apply, bar, tol

    def apply(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        """Work as ``map``. Under MKL, each thread needs its own limit."""
        limited = function if self._apply is map else one_thread()(function)
        return self._apply(limited, items)

    def run(self, chains: Sequence[Chain]) -> Run:
        """Run chains until they agree."""
        rule: dict[str, Any] = {"max_iter": self.bar.most, "tol": self.tol}
        self.last = run_chains(
            chains, apply=self.apply, report=self.bar.sampling, **rule
        )
        return self.last

    @property
    def cautions(self) -> tuple[Warning, ...]:
        """Say why the chains have not converged, if so, and what to change."""
        run, tol = self.last, self.tol
        error, sweeps = run.errors.worst, run.n_iter
        if run.converged:
            return ()
        if error < tol or not error:
            advice = (
                f"{sweeps} sweeps cannot show that the chains agree. Raise max_iter."
            )
            return (ConvergenceWarning(advice),)
        needed = max(2 * sweeps, 1.5 * sweeps * (error / tol) ** 2 if tol else 0, 200)
        what = f"an inclusion probability has Monte Carlo error {error:.3f}"
        if error > run.errors.probability.max(initial=0):
            what = (
                "a coefficient or the noise has Monte Carlo error "
                f"{run.errors.others:.2f} sds, which counts as {error:.3f}"
            )
        advice = (
            f"The chains did not agree in {sweeps} sweeps: {what}, and tol is {tol:g}. "
            f"Try max_iter={float(f'{needed:.1g}'):.0f} with n_jobs=-1, or raise tol "
            "if that error is small enough for you. summary() gives the error of each "
            "probability."
        )
        return (ConvergenceWarning(advice),)
