"""Give a warning at the user's own line."""

import inspect
import warnings
from itertools import takewhile

#: The packages through which a user's call may reach us.
_BETWEEN = ("sbl_lib", "sklearn", "joblib")


def warn(*cautions: Warning) -> None:
    """Warn from the first frame outside this library and scikit-learn."""
    for caution in cautions:
        callers = (f.frame.f_globals.get("__name__", "") for f in inspect.stack(0))
        inside = takewhile(lambda name: name.partition(".")[0] in _BETWEEN, callers)
        warnings.warn(caution, stacklevel=1 + len(list(inside)))
