"""What every Markov chain over supports shares. It knows no likelihood."""

from .chain import Chain, Tickets, issue_tickets
from .credible import CredibleSet, credible_sets
from .draws import Draws, frequencies, joined, padded
from .driver import Run, most_sweeps, run_chains
from .schedule import SCHEDULE
from .starts import Starts, dispersed_starts
