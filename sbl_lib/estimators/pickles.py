"""What a pickled estimator holds.

A pickle names the estimator's class and no other class of ours. The parts of a fit are
stored as plain dictionaries, so that the modules behind them are free to move.
"""

from typing import Any

import pandas as pd

from ..binary import Dense, Sample
from ..core import Posterior, Units
from ..inputs.columns import Columns
from ..inputs.sequence import SharedNoise
from ..outputs.adjustment import Adjustment
from ..outputs.posteriors import Gaussian
from ..supports import Mixture, Recentred
from .migrations import built, from_unversioned, from_version_1, from_version_2

VERSION = 3
_PARTS = {
    "gaussian": Gaussian,
    "posterior": Posterior,
    "mixture": Mixture,
    "units": Units,
    "columns": Columns,
    "sample": Sample,
    "dense": Dense,
    "recentred": Recentred,
    "adjustment": Adjustment,
    "shared noise": SharedNoise,
}
_NAMES = {kind: name for name, kind in _PARTS.items()}


def _packed(fields: dict[str, Any]) -> dict[str, Any]:
    plain, parts = {}, {}
    for key, value in fields.items():
        if type(value) in _NAMES:
            parts[key] = _NAMES[type(value)], _packed(vars(value))
        elif key == "labels" and isinstance(value.dtype, pd.StringDtype):
            plain[key] = value.tolist()  # pandas may hold them in pyarrow, an option
        else:
            plain[key] = value
    return {"plain": plain, "parts": parts}


def _unpacked(packed: dict[str, Any]) -> dict[str, Any]:
    fields = dict(packed.get("plain", packed))  # in version 1, a part had no parts
    for key, (name, own) in packed.get("parts", {}).items():
        fields[key] = built(_PARTS[name], _unpacked(own))
    if isinstance(fields.get("labels"), list):
        fields["labels"] = pd.Index(fields["labels"])
    return fields


def stored(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes as they are to be pickled."""
    return {"pickle_version": VERSION} | _packed(attributes)


def restored(state: dict[str, Any]) -> dict[str, Any]:
    """Return today's attributes for what any release pickled."""
    if (version := state.get("pickle_version", 0)) > VERSION:
        raise ValueError(
            f"This estimator was pickled in version {version}, and "
            f"this release reads up to version {VERSION}. Upgrade sbl_lib."
        )
    attributes = _unpacked(state)
    for migrate in (from_unversioned, from_version_1, from_version_2)[version:]:
        attributes = migrate(attributes)
    return attributes
