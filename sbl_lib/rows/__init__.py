"""Row models: each lets one kind of response pose as Gaussian near a fit."""

from .counts import CountRows
from .covariance import Covariance, Sequence
from .gaussian import GaussianRows
from .model import Likelihood, RowModel, Rows
from .outliers import OUTLIERS, gross_errors, resolution, untied
from .survival import MatchedRows, SurvivalRows
