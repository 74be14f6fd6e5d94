"""Figures with controls that need no kernel and no network: every frame is stored."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML
from numpy.typing import ArrayLike

from ..core import Array
from . import orthogonal
from .looks import LOOKS, Look
from .plots import AXIS_LABELS, SHARES
from .uncertainty import means

Spec = dict[str, Any]


def _series(look: Look, y: ArrayLike, se: ArrayLike | None = None) -> Spec:
    def short(values: ArrayLike) -> list[float | None]:
        return [None if np.isnan(v) else float(f"{v:.3g}") for v in np.asarray(values)]

    band = {} if se is None else {"se": short(se)}
    return {"label": look.label, "y": short(y), **band}


def _log_axis(values: ArrayLike) -> Spec:
    """Return a logarithmic axis that holds every positive value, with a margin."""
    flat = np.ravel(values)
    ends = flat[flat > 0].min() / 1.3, flat[flat > 0].max() * 1.3
    return {"range": [float(f"{end:.2g}") for end in ends], "log": True}


def embed(spec: Spec, looks: Sequence[Look], drawer: str = "explorer") -> HTML:
    """Return the element that the script `drawer`.js draws, with that script inline."""
    spec["looks"] = {look.label: look._asdict() for look in looks}
    script = Path(__file__).with_name(f"{drawer}.js").read_text(encoding="utf-8")
    stored = escape(json.dumps(spec, separators=(",", ":")).replace("'", "’"), False)
    tag = "sbl-" + drawer.replace("_", "-")
    return HTML(
        f"<{tag} data-spec='{stored}'>Run this cell to see the figure with its "
        f"controls.</{tag}><script>{script}</script>"
    )


def threshold_explorer(p: int, s: int) -> HTML:
    """Show exact error and selection against the signal, with a slider for z."""
    thetas, levels = (
        np.arange(0.5, 8.25, 0.5),
        [0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 25],
    )
    thresholded, plain, oracle = (LOOKS[m] for m in ("thresholded", "sbl", "oracle"))
    missed = Look("true variables missed", "#D55E00", "v")
    false = Look("false variables kept", "#009E73", "D")

    def error(z: float) -> Array:
        nulls = (p - s) * orthogonal.risk(0, z)
        return s * np.array([orthogonal.risk(theta, z) for theta in thetas]) + nulls

    curves, best = {z: error(z) for z in levels}, np.full(len(thetas), s)
    # One axis for all frames, so that the slider moves only the curves.
    axis = _log_axis([*curves.values(), best])
    frames, readouts = {}, {}
    for z in levels:
        tau = np.sqrt(1 + z)
        mark = {"x": round(tau, 2), "label": f"τ = {tau:.2f}"}
        readouts[str(z)] = f"τ = √(1 + z) = {tau:.2f}"
        errors = [(thresholded, curves[z]), (plain, curves[0]), (oracle, best)]
        mistakes = [
            (missed, s * orthogonal.zero_probability(thetas, z)),
            (false, (p - s) * (1 - orthogonal.zero_probability(0 * thetas, z))),
        ]
        frames[str(z)] = [
            {
                "ylabel": "expected squared error",
                **axis,
                "mark": mark,
                "series": [_series(*pair) for pair in errors],
            },
            {
                "ylabel": "expected number",
                "range": [0.01, p],
                "log": True,
                "mark": mark,
                "series": [_series(*pair) for pair in mistakes],
            },
        ]
    slider = {
        "label": "threshold z",
        "options": list(frames),
        "start": 7,
        "slide": True,
    }
    spec = {"controls": [slider], "x": thetas.tolist(), "xlabel": "signal θ"}
    spec |= {"frames": frames, "readouts": readouts}
    return embed(spec, [thresholded, plain, oracle, missed, false])


def study_explorer(
    rows: pd.DataFrame, methods: Sequence[str], shown: Sequence[str]
) -> HTML:
    """Show a metric against a, with menus for ρ, s and the metric."""
    metrics = {AXIS_LABELS.get(m, m): m for m in ("relative_error", *SHARES)}
    drawn = rows[rows.method.isin(methods)]
    errors = means(drawn, "relative_error", ["rho", "s", "method", "a"])
    reach = 2 * errors["se"].fillna(0)
    error_axis = _log_axis([errors["mean"] + side * reach for side in (-1, 0, 1)])
    frames = {}
    for (rho, s), cell in rows.groupby(["rho", "s"]):
        for name, metric in metrics.items():
            table, share = means(cell, metric, ["method", "a"]), metric in SHARES
            series = [_series(LOOKS[m], *table.loc[m].to_numpy().T) for m in methods]
            axis = {"range": [0, 1], "log": False} if share else error_axis
            frames[f"{rho:g}|{s}|{name}"] = [{"ylabel": name, "series": series} | axis]
    controls = [
        {"label": "ρ", "options": [f"{rho:g}" for rho in sorted(rows.rho.unique())]},
        {"label": "s", "options": [str(s) for s in sorted(rows.s.unique())]},
        {"label": "metric", "options": list(metrics)},
    ]
    spec = {
        "controls": controls,
        "x": np.unique(rows.a).tolist(),
        "xlabel": AXIS_LABELS["a"],
        "hidden": [LOOKS[m].label for m in methods if m not in shown],
    }
    return embed(spec | {"frames": frames}, [LOOKS[m] for m in methods])
