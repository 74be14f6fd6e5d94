"""What a pickled estimator holds.

A pickle names the estimator's class and no other class of ours. The parts of a fit are
stored as plain dictionaries, so that the modules behind them are free to move.
"""

from typing import Any

import pandas as pd

from ..binary import Dense, Sample
from ..core import Posterior, Units
from ..inputs.columns import Columns
from ..outputs.adjustment import Adjustment
from ..outputs.fitted import Fitted, Gaussian
from ..outputs.shared_noise import SharedNoise
from ..spike_slab import Mixture, Recentred
from .migrations import MIGRATIONS, built

VERSION = len(MIGRATIONS)
_PARTS = {
    "fitted": Fitted,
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
    if "_fitted" in attributes:
        attributes["_fitted"].deferred("near_duplicates")
        attributes["_fitted"].deferred("adjustment")
    return {"pickle_version": VERSION} | _packed(attributes)


def restored(state: dict[str, Any]) -> dict[str, Any]:
    """Return today's attributes for what any release pickled."""
    version = state.get("pickle_version", 0)
    if version > VERSION:
        raise ValueError(
            f"This estimator was pickled in version {version}, and "
            f"this release reads up to version {VERSION}. Upgrade sbl_lib."
        )
    attributes = _unpacked(state)
    for migrate in MIGRATIONS[version:] if "_units" in attributes else []:
        attributes = migrate(attributes)
    return attributes
