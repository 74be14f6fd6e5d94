"""The classes of the estimators' warnings, for use in a filter.

A fit that does not converge gives scikit-learn's ``ConvergenceWarning``.
"""

import inspect
import warnings
from itertools import takewhile


class SBLWarning(UserWarning):
    """The base of the classes here."""


class OutlierWarning(SBLWarning):
    """Some responses are gross errors, or outliers are more than the model allows."""


class FragileSelectionWarning(SBLWarning):
    """Another list of columns would do about as well, or a few rows made this one."""


class NotSparseWarning(SBLWarning):
    """No short list of columns explains the response, or a covariate."""


class NoiseWarning(SBLWarning):
    """The noise could not be treated as asked: it collapsed, or would have."""


class DependentRowsWarning(SBLWarning):
    """Neighbouring rows agree, or some are copies or mixtures of others."""


class FewRowsWarning(SBLWarning):
    """There are too few rows in a class, or for each covariate."""


class InputWarning(SBLWarning):
    """A table's names, index or categories may not mean what the fit takes them to."""


def warn(*cautions: Warning) -> None:
    """Warn from the first frame outside this library, scikit-learn and joblib."""
    between = "sbl_lib", "sklearn", "joblib"
    for caution in cautions:
        callers = (f.frame.f_globals.get("__name__", "") for f in inspect.stack(0))
        inside = takewhile(lambda name: name.partition(".")[0] in between, callers)
        warnings.warn(caution, stacklevel=1 + len(list(inside)))
