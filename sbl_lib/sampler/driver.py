"""Run chains in rounds until they agree. No constant here changes the posterior."""

import math
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from ..core import Array
from .chain import HOPELESS, Chain, Proposal
from .diagnostics import Errors, log_mass, monte_carlo_errors
from .draws import Draws, frequencies, grouped, joined

#: The defaults for the sweeps per chain, and for the error of a probability.
MAX_ITER, TOL = 4000, 0.03
#: The sweeps in each round of the warm-up, and the most in a later one. Halves of
#: shorter chains would be too brief to be independent of each other.
WARM_UP, ROUND = (4, 8, 16), 64
#: Beyond this many draws per chain, every other one is dropped, to bound memory.
MOST_DRAWS = 4096
#: The states that a fit keeps: 50 then lie beyond each end of a 95% interval.
KEPT_STATES = 2000
#: One call of a kernel makes about this many multiplications, so that Ctrl-C works.
CALL_WORK = 1e8
#: A frequency below this is mostly noise, and the mean of P(j in | the rest) is better.
RARE = 0.002


class Run(NamedTuple):
    """What the chains drew after the warm-up, and how well they agree."""

    draws: Draws
    probability: Array  # that the support holds a column of each owner
    errors: Errors
    n_iter: int  # sweeps per chain
    converged: bool
    proposal: Proposal  # the last one

    @property
    def states(self) -> Draws:
        """Evenly spaced draws, few enough to keep, that stand for the posterior."""
        count = len(self.draws.supports)
        kept = np.linspace(0, count - 1, min(count, KEPT_STATES))
        return self.draws.rows(kept.astype(int))


def _restart_stuck(chains: Sequence[Chain], draws: list[Draws], p: int) -> bool:
    """Give hopeless chains the leader's state, and say whether there were any."""
    lower, upper = np.transpose([log_mass(own, p) for own in draws])
    stuck = np.flatnonzero(upper < lower.max() - HOPELESS)
    for index in stuck.tolist():
        chains[index].state = chains[int(lower.argmax())].state
    return len(stuck) > 0


def run_chains(
    chains: Sequence[Chain],
    owners: Array,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    apply: Callable[..., Any] = map,
    report: Callable[[int, float], None] = lambda sweeps, error: None,
) -> Run:
    """Run chains until they agree on the supports, coefficients and parameters.

    Before each round, the chains' estimates of inclusion update the proposal weights,
    as in Griffin, Łatuszyński and Steel (2021). The errors are checked whenever the run
    has grown by a quarter.

    Parameters
    ----------
    chains : sequence of Chain
        Started far apart. They are left in their last states.
    owners : ndarray of int, shape (p,)
        The variable of each column. The levels of a factor have the same one.
    max_iter : int
        The most sweeps per chain, after the warm-up.
    tol : float
        The largest Monte Carlo error allowed; see `Errors.worst`.
    apply : callable
        Works as ``map``, and may use threads. The result does not depend on it.
    report : callable
        Is told often of the sweeps made since the warm-up, and of the last error.
    """

    def each(method: str, *arguments: Any) -> list[Any]:
        return list(apply(methodcaller(method, *arguments), chains))

    p, warm_up = len(owners), list(WARM_UP)
    sweeps, counted = 0, 0  # since the warm-up, and since the last restart
    due, error = ROUND, np.nan  # the count at the next check, and the last one's result
    stride = 1  # the thinning of the kept draws
    kept: list[Draws] = []
    conditional, estimate = [], np.zeros(p)
    size = float(len(chains[0].state[0]))
    while True:
        alone, with_swaps = np.mean(each("inclusion"), axis=0)
        conditional.append(alone)
        estimate += (with_swaps - estimate) / min(len(conditional), 4)
        proposal = Proposal.of(estimate, size)

        length = warm_up[0] if warm_up else min(due - counted, ROUND, max_iter - sweeps)
        left = math.ceil(length * chains[0].draws_per_sweep / stride)
        per_call = math.ceil(CALL_WORK / (stride * chains[0].work(size)))
        parts = []
        for done in range(0, left, per_call):
            parts.append(each("run", min(per_call, left - done), stride, proposal))
            report(0 if warm_up else sweeps + length * done // left, error)
        recent = [joined(own) for own in zip(*parts, strict=True)]
        kept = list(map(joined, zip(kept, recent, strict=True))) if kept else recent
        if len(kept[0].supports) > MOST_DRAWS:
            kept = [own.rows(slice(1, None, 2)) for own in kept]
            stride *= 2
        seen = np.mean([frequencies(own.supports, p) for own in kept], axis=0)
        estimate, size = (estimate + seen) / 2, seen.sum()

        if not warm_up:
            sweeps, counted = sweeps + length, counted + length
            if counted < due and sweeps < max_iter:
                continue
            errors = monte_carlo_errors(kept, owners)
            error, due = errors.worst, counted * 5 // 4
        has_time = bool(warm_up) or max_iter - sweeps >= ROUND
        if (has_time and _restart_stuck(chains, kept, p)) or warm_up:
            kept, counted, due, stride, warm_up = [], 0, ROUND, 1, warm_up[1:]
        elif error < tol or sweeps == max_iter:
            break

    draws = joined(kept)
    smooth = np.bincount(owners, np.mean(conditional[len(WARM_UP) :], axis=0))
    seen = frequencies(grouped(draws.supports, owners), len(smooth))
    probability = np.where(np.maximum(seen, smooth) < RARE, smooth, seen)
    converged = bool(counted >= ROUND and error < tol)
    return Run(draws, probability, errors, sweeps, converged, proposal)
