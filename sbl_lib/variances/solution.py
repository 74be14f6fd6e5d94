"""What the solvers return."""

from dataclasses import dataclass
from math import nan

from ..core import Array

#: The first guess at an unknown σ², as a share of ‖y‖²/n.
FIRST_NOISE = 0.1


@dataclass(frozen=True)
class Solution:
    """Where a solver stopped."""

    gamma: Array
    noise: float
    n_iter: int
    converged: bool  # whether the solver's own stopping rule was met
    residual_sum: float
    collapsed: bool = False  # an estimated σ² fell until the fit nearly interpolates y
    unfounded: bool = False  # no sparse fit of a wide problem stands out from chance
    threshold: float = nan  # the level z that was applied to γ
