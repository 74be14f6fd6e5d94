"""The public classes: tables and options in, attributes and summaries out."""

from .averaged import AveragedSBL
from .classifier import SBLClassifier
from .multitask import MultiTaskSBL
from .plot import plot_inclusion, plot_summary
from .regressor import SparseRegressor
from .sbl import SBL, ThresholdedSBL
