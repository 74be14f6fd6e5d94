"""Figures with controls that need no kernel and no network: every frame is stored."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import HTML
from numpy.typing import ArrayLike

from .looks import Look


def series(look: Look, y: ArrayLike, se: ArrayLike | None = None) -> dict[str, Any]:
    """Describe one curve of a frame, and its band, to three digits."""

    def short(values: ArrayLike) -> list[float | None]:
        return [None if np.isnan(v) else float(f"{v:.3g}") for v in np.asarray(values)]

    band = {} if se is None else {"se": short(se)}
    return {"label": look.label, "y": short(y), **band}


def embed(spec: dict, looks: Sequence[Look], drawer: str = "explorer") -> HTML:
    """Return the element that the script `drawer`.js draws, with that script inline."""
    spec = spec | {"looks": {look.label: look._asdict() for look in looks}}
    script = Path(__file__).with_name(f"{drawer}.js").read_text(encoding="utf-8")
    stored = escape(json.dumps(spec, separators=(",", ":")).replace("'", "’"), False)
    tag = "sbl-" + drawer.replace("_", "-")
    return HTML(
        f"<{tag} data-spec='{stored}'>Run this cell to see the figure with its "
        f"controls.</{tag}><script>{script}</script>"
    )
