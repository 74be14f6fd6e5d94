"""What a method hands back to its estimator."""

from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..core import Array, Regression, Units
from ..rows import Rows
from ..sampler import Run
from .posteriors import Fitted


@dataclass(frozen=True)
class Result:
    """One fit, in standard units. A field that does not apply is None or NaN.

    `data` and `units` come from whitening and standardising `rows`. `mean` is that of
    β, and `on_terms` that of θ where it is not 0; see `Fitted`. `cautions` say why the
    fit should not be trusted.
    """

    rows: Rows
    data: Regression
    units: Units
    posterior: Fitted
    mean: Array
    selected: Array
    n_iter: int
    cautions: tuple[Warning, ...]
    on_terms: Array | None = None
    noise: float = np.nan
    gamma: Array | None = None
    log_likelihood: float = np.nan
    threshold: float = np.nan
    probability: Array | None = None  # by the user's column
    run: Run | None = None
    prior: tuple[Array, Array] | None = None  # as `prior_probabilities` takes it

    @property
    def converged(self) -> bool:
        """Whether the method met its stopping rule."""
        return not any(isinstance(own, ConvergenceWarning) for own in self.cautions)
