"""What the estimators that sample share: options, threads, advice, credible sets."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..core import Array, one_thread, thread_count
from ..inputs.options import check_level
from ..inputs.training import Training
from ..outputs.effects import Effects
from ..outputs.progress import Progress
from ..outputs.result import Result
from ..outputs.summaries import interval_table, sets_table
from ..sampler import (
    SCHEDULE,
    Chain,
    Run,
    credible_sets,
    grouped,
    most_sweeps,
    prior_probabilities,
    run_chains,
)
from .base import SparseModel

#: `summary` lists the columns with an inclusion probability above this.
LISTED_PROBABILITY = 0.05


class SampledModel(SparseModel):
    """A model whose supports are averaged over by Markov chains."""

    random_state: Any
    n_jobs: int | None
    verbose: bool
    prior_weights: Any

    _probability_error: Array | None
    _prior_probability: Array | None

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
    def _sampler(self, training: Training) -> Iterator["Sampler"]:
        """Provide threads and a progress bar, for the length of a fit."""
        tol = SCHEDULE.tol if self.tol is None else self.tol
        threads = thread_count(self.n_jobs)
        most = self.max_iter or most_sweeps(training.X.shape[1])
        pool = ThreadPoolExecutor(threads)
        with Progress(self.verbose, most) as bar:
            sampler = Sampler(map if threads == 1 else pool.map, bar, tol)
            try:
                yield sampler
            finally:  # Ctrl-C must not wait for the chains' present calls
                pool.shutdown(wait=False, cancel_futures=True)
            pool.shutdown()
            run = sampler.last
            bar.finished(run.n_iter, run.errors.worst, run.converged)

    def _list(self, result: Result) -> Array:
        assert result.run
        probability = result.run.probability
        order = np.argsort(-probability, kind="stable")
        return order[: np.sum(probability > LISTED_PROBABILITY)]

    def _adopt(self, result: Result, training: Training) -> None:
        super()._adopt(result, training)
        assert result.run and result.prior
        self._probability_error = self._by_column(result.run.errors.probability, 0)
        places = np.unique(self._owners()).searchsorted(self._listed)
        self._prior_probability = prior_probabilities(*result.prior, places)

    def _owners(self) -> Array:
        """Return the user's position of each standard column."""
        return self._columns.owners[self._units.kept]

    def _table(self, rows: Effects, level: float) -> pd.DataFrame:
        table, positions = super()._table(rows, level), self._listed[rows.places]
        if self._probability_error is not None:
            table["monte_carlo_error"] = self._probability_error[positions]
        if self._prior_probability is not None:
            table["prior_probability"] = self._prior_probability[rows.places]
        supports = grouped(self._supports_and_design()[0], self._owners())
        inside = np.reshape(
            [(supports == j).any(axis=1) for j in positions], rows.means.T.shape
        )
        given = interval_table(rows.means, rows.variances, level, inside.T)
        given = given.drop(columns="sd").set_axis(table.index)
        return pd.concat([table, given.add_suffix("_if_included")], axis=1)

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
        (supports, X), owners = self._supports_and_design(), self._owners()
        if not len(X):
            raise ValueError(
                "This classifier was saved by a release that kept too little for "
                "credible sets. Fit it again."
            )
        # A factor's fitted effect stands for it. The tiny term is for one never drawn.
        variables, places = np.unique(owners, return_inverse=True)
        effect = (self._coef * self._units.x_scale)[self._units.kept]
        effect = np.where(np.bincount(places)[places] > 1, effect, 0)
        effect[np.unique(places, return_index=True)[1]] += 1e-100
        shape = len(places), len(variables)
        X = X @ sparse.csr_array((effect, (np.arange(len(places)), places)), shape)
        supports = grouped(supports, places)
        with one_thread():
            X /= np.linalg.norm(X, axis=0)
            sets = credible_sets(supports, X, level, min_correlation)
        probability = self.inclusion_probability_[variables]
        return sets_table(sets, self._columns.labels[variables], probability)


class Sampler:
    """Runs one fit's chains. Compiled code holds no lock, so threads help."""

    def __init__(self, apply: Callable[..., Any], bar: Progress, tol: float) -> None:
        self._apply, self.bar, self.tol = apply, bar, tol

    def apply(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        """Work as ``map``. Under MKL, each thread needs its own limit."""
        limited = function if self._apply is map else one_thread()(function)
        return self._apply(limited, items)

    def run(self, chains: Sequence[Chain], owners: Array) -> Run:
        """Run chains until they agree. `owners` is as for `run_chains`."""
        rule: dict[str, Any] = {"max_iter": self.bar.most, "tol": self.tol}
        self.last = run_chains(
            chains,
            owners=owners,
            apply=self.apply,
            report=self.bar.sampling,
            **rule,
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
        needed = max(2 * sweeps, 4 * sweeps * (error / tol) ** 2 if tol else 0, 200)
        what = f"an inclusion probability has Monte Carlo error {error:.3f}"
        if error > run.errors.probability.max(initial=0):
            what = (
                "a coefficient or another parameter has Monte Carlo error "
                f"{run.errors.others:.2f} of its posterior sd, which is as bad as "
                f"{error:.3f} in a probability"
            )
        advice = (
            f"The chains did not agree in {sweeps} sweeps: {what}, and tol is {tol:g}. "
            f"Try max_iter={float(f'{needed:.1g}'):.0f} with n_jobs=-1, or raise tol "
            "if that error is small enough for you. summary() gives the error of each "
            "probability."
        )
        return (ConvergenceWarning(advice),)
