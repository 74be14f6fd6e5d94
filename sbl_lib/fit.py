"""A whole fit, in order.

Every estimator but `MultiTaskSBL` calls `fit`, and differs only in the three functions
that it passes: how to read y, which row model to use, and which method to finish with.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .core import NOISE_FLOOR, Array, thread_count, threads_for
from .inputs.options import generator
from .inputs.prior_weights import weighted_variables
from .inputs.training import Training
from .outputs.fitted import Fitted, Gaussian, Result
from .outputs.progress import sample
from .rows import Covariance, Likelihood, RowModel, Rows
from .sampler import run_chains
from .spike_slab import (
    Candidates,
    SpikeSlab,
    gaussian_chains,
    local_maxima,
    mixture_of,
    posterior_mean,
    stands_out,
    with_pairs,
    with_suspects,
)

#: The support usually repeats by the third round of the loop.
MOST_ROUNDS = 6
#: A hunt for outliers goes on while each round cuts the usual sd to this share.
PROGRESS = 0.9


def fit(
    X: Any,
    y: Any,
    sample_weight: Any,
    options: dict[str, Any],
    read_response: Callable[[Any, int], Array],
    row_model: Callable[[Training], RowModel | None],
    method: Callable[["Problem"], Result],
) -> tuple[Fitted, Result]:
    """Take a user's table to all that a fitted estimator keeps.

    `options` has an estimator's arguments by name. `average` needs ``random_state``.
    """
    # 1. Read the table, and give each level of a factor a column.
    options = options | {"threads": thread_count(options.get("n_jobs"))}
    training = Training.read(X, y, sample_weight, options, read_response)
    given = options.get("noise_variance")
    known = None if isinstance(given, str) else given
    with threads_for(*training.X.shape):
        # 2. Standardise and search, in turn with the row model if there is one.
        model = row_model(training)
        if model is None:
            ideal = Rows(training.y, Covariance(training.variances), noise=known)
            problem = Problem(training, ideal)
        else:
            ends = [_loop(training, model, start) for start in model.starts()]
            problem = max(ends, key=lambda end: end.log_posterior)
        if isinstance(model, Likelihood):
            problem = _recentred(problem, model)
        # Held to a known σ², the loop would have fitted the outliers with columns.
        if known and not problem.rows.noise:
            problem = Problem(training, replace(problem.rows, noise=known))
        # 3. Sample the supports, as `average` does, or choose one.
        result = method(problem)
        # 4. Go back to the user's units, ready to report.
        return Fitted.of(training, result), result


class Problem:
    """Some rows, whitened and in standard units, and what a search finds in them."""

    def __init__(self, training: Training, rows: Rows, start: Any = ()) -> None:
        self.training, self.rows, self.options = training, rows, training.options
        self.data, self.units = training.standardised(rows)
        self.owners = training.columns.owners[self.units.kept]
        weights, labels = self.options.get("prior_weights"), training.columns.labels
        self.variables = weighted_variables(weights, labels, self.owners)
        self.noise = rows.noise and max(rows.noise / self.units.y_scale**2, NOISE_FLOOR)
        self._start = np.flatnonzero(np.isin(self.units.kept, start))

    @cached_property
    def model(self) -> SpikeSlab:
        """The Gaussian model, with its prior."""
        return SpikeSlab(self.data, self.noise, self.variables)

    @cached_property
    def candidates(self) -> Candidates:
        """Probable supports, from a search that begins at the last round's."""
        return local_maxima(self.model, self._start[: self.model.prior.max_size])

    def support(self, *, suspects: bool = False) -> Array:
        """Return the best one as columns of the design; if weak, with its suspects."""
        best = self.candidates[0][1]
        if suspects and self.data.p and not stands_out(self.model, best):
            best = with_suspects(self.model, best)
        return np.sort(self.units.kept[best])

    @property
    def log_posterior(self) -> float:
        """The best support's score, on a scale that other whitenings share."""
        root = self.units.root[self.units.root.any(axis=1)]
        jacobian = self.units.log_jacobian + np.linalg.slogdet(root)[1]
        return self.candidates[0][0] + jacobian

    def result(self, **found: Any) -> Result:
        """Return what a method found, with the problem that it was found in."""
        return Result(self.rows, self.data, self.units, **found)


def _loop(training: Training, model: RowModel, start: Rows) -> Problem:
    """Fit the support and the row model in turn, until a support recurs."""
    problem = Problem(training, start)
    support = problem.support()
    tried, rows = [support], model.given(support)
    while len(tried) <= MOST_ROUNDS and (rows.tamed or not rows.same_as(problem.rows)):
        if rows.tamed:
            # Outliers and weak columns hide each other, so try columns on suspicion.
            tamed = [Problem(training, own) for own in rows.tamed]
            support = _union([own.support() for own in tamed])
            columns = _union([support, tamed[0].support(suspects=True)])
        else:
            problem = Problem(training, rows, support)
            support = columns = problem.support()
        recurs = [np.array_equal(columns, own) for own in tried]
        if any(recurs):
            # In a cycle, a column looks strong only until it is fitted. So fit it.
            support = support if rows.tamed else _union(tried[recurs.index(True) :])
            break
        previous, rows = rows, model.given(columns)
        tried.append(columns)
        if rows.usual_sd > PROGRESS * previous.usual_sd:
            break
    if not np.array_equal(support, tried[-1]):
        rows = model.given(support)
    if not rows.same_as(problem.rows):  # as ideal rows are from the start
        problem = Problem(training, rows, support)
    problem.rows = rows
    return problem


def _union(supports: list[Array]) -> Array:
    return np.unique(np.concatenate(supports))


def _recentred(problem: Problem, model: Likelihood) -> Problem:
    """Restate the rows at the posterior mean of η, from a short run of the chains.

    A column in doubt is then half in. That is where one parabola is the most accurate
    both for the supports that hold it and for those that do not.
    """
    training, units, rows = problem.training, problem.units, problem.rows
    rng = np.random.default_rng(0)
    chains = gaussian_chains(problem.model, problem.candidates, rng)
    draws = run_chains(chains, problem.owners, max_iter=32).draws
    coef = units.expand(posterior_mean(problem.model, draws), 1)
    eta = training.X @ coef + training.terms @ units.term_coefficients(coef)
    eta += model.random_effects(rows, rows.response - eta)
    # A parabola asks for a rise of s where a log link needs log(1 + s).
    rise = eta - rows.eta - np.median(eta - rows.eta)
    eta += np.log1p(rise.clip(0)) - rise.clip(0)
    support = problem.support()
    return Problem(training, model.at(eta, model.design(support)), support)


def average(problem: Problem) -> Result:
    """Run four Markov chains over the supports until they agree."""
    model, rng = problem.model, generator(problem.options["random_state"])
    chains = gaussian_chains(model, with_pairs(model, problem.candidates), rng)
    run, cautions = sample(chains, problem.owners, problem.options)
    states = run.states
    return problem.result(
        posterior=Gaussian(mixture_of(model, states), problem.units.rank),
        mean=posterior_mean(model, run.draws),
        noise=np.exp(np.median(run.draws.parameters)),
        selected=run.probability[problem.owners] > 0.5,
        probability=run.probability,
        n_iter=run.n_iter,
        cautions=cautions,
        sampled=(states.supports, run.errors.probability, model.supports),
    )
