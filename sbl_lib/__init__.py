"""Sparse Bayesian learning, as scikit-learn estimators.

The names in ``__all__`` and in `exceptions` are public and stable. The other modules
serve the book and may change. To follow a whole fit, start with ``fit.py``.
"""

from . import exceptions as exceptions
from .datasets import load_riboflavin
from .estimators import SBL, AveragedSBL, ThresholdedSBL
from .estimators.classifier import SBLClassifier
from .estimators.counts import CountSBL
from .estimators.cox import CoxSBL
from .estimators.multitask import MultiTaskSBL
from .plot import plot_inclusion, plot_summary

__all__ = [
    "SBL",
    "AveragedSBL",
    "CountSBL",
    "CoxSBL",
    "MultiTaskSBL",
    "SBLClassifier",
    "ThresholdedSBL",
    "load_riboflavin",
    "plot_inclusion",
    "plot_summary",
]
