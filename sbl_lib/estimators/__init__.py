"""The public classes. Stored pickles name these modules, so none may move."""

from .averaged import AveragedSBL
from .classifier import SBLClassifier
from .counts import CountSBL
from .cox import CoxSBL
from .multitask import MultiTaskSBL
from .sbl import SBL, ThresholdedSBL
