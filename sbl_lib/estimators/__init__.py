"""The public classes, their plots and their pickles."""

from .averaged import AveragedSBL
from .classifier import SBLClassifier
from .multitask import MultiTaskSBL
from .plot import plot_inclusion, plot_summary
from .regressor import SparseRegressor
from .sbl import SBL, ThresholdedSBL
