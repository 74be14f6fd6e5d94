"""Run chains in rounds until they agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np

from ..core import Array
from .chain import Chain, Tickets, issue_tickets
from .diagnostics import Errors, log_mass, monte_carlo_errors
from .draws import Draws, frequencies, grouped, joined
from .schedule import SCHEDULE


@dataclass(frozen=True)
class Run:
    """What the chains drew after the warm-up, and how well they agree.

    Attributes
    ----------
    chains : list of Draws
    probability : ndarray
        That the support holds a column of each owner.
    errors : Errors
    n_iter : int
        Sweeps per chain.
    converged : bool
    tickets : Tickets
        The last that were issued.
    """

    chains: list[Draws]
    probability: Array
    errors: Errors
    n_iter: int
    converged: bool
    tickets: Tickets

    @property
    def states(self) -> Draws:
        """Evenly spaced draws, few enough to keep, that stand for the posterior."""
        draws = joined(self.chains)
        count = len(draws.height)
        kept = np.linspace(0, count - 1, min(count, SCHEDULE.kept_states))
        return draws.rows(kept.astype(int))


class _Team:
    """Chains that share their tickets, and what they have drawn so far."""

    def __init__(self, chains: Sequence[Chain], apply: Callable[..., Any]) -> None:
        self.chains, self.apply, (self.rows, self.p) = chains, apply, chains[0].shape
        self.promise, self.size = np.zeros(self.p), 0.0
        self.forget()

    def forget(self) -> None:
        """Count all that went before as warm-up."""
        self.draws, self.stride, self.odds = list[Draws](), 1, list[Array]()

    def _each(self, method: str, *arguments: Any) -> list[Any]:
        return list(self.apply(methodcaller(method, *arguments), self.chains))

    def run(self, sweeps: int, tell: Callable[[float], None]) -> list[Draws]:
        """Issue new tickets, run every chain, and return the new draws."""
        odds = np.mean(self._each("odds"), axis=0)
        self.odds.append(odds[0])
        self.promise += (odds[1] - self.promise) / (4 if self.promise.any() else 1)
        self.size = self.size or min(float(odds[0].sum()), self.rows / 4)
        cost = (self.rows + 100) * (self.size + 5)  # of an exchange, with its overhead
        # Enough to try each member twice, and to meet one column in 64.
        wanted = 16 + 2 * self.size + min(self.p // 64, 256)
        exchanges = int(min(wanted, 1 + SCHEDULE.call_work / cost))
        self.tickets = issue_tickets(self.promise, odds[2:], self.size, exchanges)
        per_call = int(1 + SCHEDULE.call_work / (cost * exchanges * self.stride))
        per_sweep = self.chains[0].draws_per_sweep / self.stride
        left, parts = int(np.ceil(sweeps * per_sweep)), []
        while count := min(left, per_call):
            parts.append(self._each("run", count, self.stride, self.tickets))
            left -= count
            tell(sweeps - left / per_sweep)
        new = [joined(own) for own in zip(*parts, strict=True)]
        self._keep(new)
        return new

    def _keep(self, new: list[Draws]) -> None:
        if self.draws:
            new = [joined(pair) for pair in zip(self.draws, new, strict=True)]
        if len(new[0].height) > SCHEDULE.most_draws:
            new = [own.rows(slice(1, None, 2)) for own in new]
            self.stride *= 2
        self.draws = new
        seen = np.mean([frequencies(own.supports, self.p) for own in new], axis=0)
        self.promise, self.size = (self.promise + seen) / 2, seen.sum()

    def rescue(self, recent: list[Draws]) -> bool:
        """Restart stuck chains from the leader, and say whether there were any."""
        lower, upper = np.transpose([log_mass(own, self.p) for own in recent])
        stuck = np.flatnonzero(upper < lower.max() - SCHEDULE.hopeless)
        for index in stuck.tolist():
            self.chains[index].restart_from(self.chains[int(lower.argmax())])
        return len(stuck) > 0

    def probability(self, owners: Array) -> Array:
        """Return each owner's frequency, or its mean odds where both are small."""
        smooth = np.bincount(owners, np.mean(self.odds, axis=0))
        seen = frequencies(grouped(joined(self.draws).supports, owners), len(smooth))
        return np.where(np.maximum(seen, smooth) < SCHEDULE.rare, smooth, seen)


def most_sweeps(p: int) -> int:
    """Return the default limit. More columns make more supports that fit by chance."""
    return min(max(p, 2000), 4000)


def run_chains(
    chains: Sequence[Chain],
    *,
    owners: Array | None = None,
    max_iter: int | None = None,
    tol: float = SCHEDULE.tol,
    apply: Callable[..., Any] = map,
    report: Callable[[int, float], None] = lambda sweeps, error: None,
) -> Run:
    """Run chains until they agree on the supports, the coefficients and the rest.

    Parameters
    ----------
    chains : sequence of Chain
        Started far apart. They are left in their last states.
    owners : ndarray of int, shape (p,), optional
        The variable of each column. The levels of a factor have the same one.
    max_iter : int, optional
        The most sweeps per chain, after the warm-up; by default `most_sweeps`.
    tol : float
        The largest Monte Carlo error allowed; see `Errors.worst`.
    apply : callable
        Works as ``map``, and may use threads. The result does not depend on it.
    report : callable
        Is told often of the sweeps made since the warm-up, and of the last error.

    Returns
    -------
    Run
    """
    team, first = _Team(chains, apply), SCHEDULE.first_check
    owners = np.arange(team.p) if owners is None else owners
    max_iter = max_iter or most_sweeps(team.p)
    for length in SCHEDULE.warm_up:
        team.rescue(team.run(length, lambda _: report(0, np.nan)))
        team.forget()
    sweeps, counted, length, error = 0, 0, first, np.nan

    def tell(more: float) -> None:
        report(sweeps + min(int(more), length), error)

    while True:
        length = min(length, max_iter - sweeps)
        recent = team.run(length, tell)
        sweeps, counted = sweeps + length, counted + length
        errors = monte_carlo_errors(team.draws, owners)
        error = errors.worst
        converged = bool(counted >= first and error < tol)
        if sweeps >= max_iter:
            break
        # Many columns hide more rare supports, so for a while ask for half of `tol`.
        goal = tol / 2 if counted < min(team.p // 8, max_iter // 2) else tol
        unsettled = sweeps <= 2 * first and error > SCHEDULE.unsettled * max(
            tol, SCHEDULE.tol
        )
        if max_iter - sweeps >= first and (team.rescue(recent) or unsettled):
            team.forget()
            counted, length = 0, first
        elif converged and error < goal:
            break
        else:
            # The error falls as one over the root of the length. A round is kept short
            # enough that the tickets can follow.
            wanted = counted * max(1.1 * (error / max(goal, 1e-9)) ** 2 - 1, 0.25)
            length = int(min(wanted, counted, 4 * first * team.stride))
    return Run(
        team.draws, team.probability(owners), errors, sweeps, converged, team.tickets
    )
