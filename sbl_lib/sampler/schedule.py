"""How the samplers spend their time. No value here changes the posterior."""

from typing import NamedTuple


class Schedule(NamedTuple):
    """The pace of a run. Lengths are in sweeps per chain."""

    #: The default for the largest Monte Carlo error of an inclusion probability.
    tol: float = 0.03
    #: The error of any other mean may be this many times `tol`, in posterior sds. A
    #: chain in a region of its own gives 0.38; a probability of 1/2 is held to 2 `tol`.
    other_means: float = 4.0
    #: The rounds of the warm-up. Between rounds, tickets are reissued.
    warm_up: tuple[int, ...] = (4, 8, 16)
    #: Halves of shorter chains are too brief to be independent of each other.
    first_check: int = 64
    #: An early error above this many times `tol` means that the warm-up was too short.
    unsettled: float = 3.3
    #: A region with this many nats less mass than another could not move an estimate.
    hopeless: float = 10.0
    #: Beyond this many draws per chain, every other one is dropped, to bound memory.
    most_draws: int = 4096
    #: The states that a fit keeps: 50 then lie beyond each end of a 95% interval.
    kept_states: int = 2000
    #: One call of a kernel makes about this many multiplications, so that Ctrl-C works.
    call_work: float = 1e8
    #: A frequency below this is mostly noise, and the mean conditional odds replace it.
    rare: float = 0.002
    #: The shares of the tickets that are blank, so that members can leave, and that are
    #: spread evenly, so that no column is forgotten.
    blank: float = 0.25
    even: float = 0.15
    #: Each block of a jump is tried less often if there are more.
    most_blocks: int = 16


SCHEDULE = Schedule()
