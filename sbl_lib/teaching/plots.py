"""The chapters' figures. Every band is two standard errors each way."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from .looks import LOOKS, Look
from .text import means

SHARES = ("sensitivity", "precision", "f1")
#: The widest figure, in inches, whose labels are 9 px high on a 390 px phone.
PHONE_WIDTH = 5.2


def use_style() -> None:
    """Apply the book's Matplotlib style."""
    plt.style.use(Path(__file__).with_name("book.mplstyle"))


def panels(
    columns: int = 1, rows: int = 1, height: float = 2.8, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure that a phone can show, and its axes; `height` is per row."""
    size = PHONE_WIDTH, height * rows + 0.3
    return plt.subplots(rows, columns, figsize=size, **shared)


def curve(
    ax: Axes, x: ArrayLike, mean: ArrayLike, se: ArrayLike = 0.0, **line: Any
) -> None:
    """Draw a line and its band. ``method=`` applies that method's look."""
    if method := line.pop("method", None):
        line = LOOKS[method]._asdict() | line
    (drawn,) = ax.plot(x, mean, **line)
    centre, reach = np.asarray(mean), 2 * np.asarray(se)
    ax.fill_between(
        x, centre - reach, centre + reach, color=drawn.get_color(), alpha=0.18, lw=0
    )


def mean_curve(ax: Axes, rows: pd.DataFrame, x: str, y: str, **line: Any) -> None:
    """Draw the mean of column `y` at each value of column `x`."""
    table = means(rows, y, [x])
    curve(ax, table.index, table["mean"], table["se"], **line)


def log_axis(ax: Axes, which: str = "y") -> None:
    """Make an axis logarithmic, with plain numbers that suit its range."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 3) if high > 20 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def legend_below(figure: Figure, columns: int = 2) -> None:
    """Put one legend for all panels under the figure."""
    entries = {
        name: handle
        for ax in figure.axes
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def draw_metric(
    ax: Axes, rows: pd.DataFrame, metric: str, methods: Sequence[str]
) -> None:
    """Plot one of the paper's metrics against the signal strength a."""
    for method in methods:
        mean_curve(ax, rows[rows.method == method], "a", metric, method=method)
    if metric in SHARES:
        ax.set_ylim(-0.04, 1.04)
    else:  # a band can reach zero, so let the lines set the range
        values = np.concatenate([line.get_ydata() for line in ax.lines])
        ax.set_ylim(np.nanmin(values) / 1.4, np.nanmax(values) * 1.4)
        log_axis(ax)
    ax.set_xticks(range(0, 10, 3))


def series(look: Look, y: ArrayLike, se: ArrayLike | None = None) -> dict[str, Any]:
    """Describe one curve of a frame, and its band, to three digits."""

    def short(values: ArrayLike) -> list[float | None]:
        return [None if np.isnan(v) else float(f"{v:.3g}") for v in np.asarray(values)]

    band = {} if se is None else {"se": short(se)}
    return {"label": look.label, "y": short(y), **band}


def embed(spec: dict, looks: Sequence[Look], drawer: str = "explorer") -> HTML:
    """Return a figure with controls, which `drawer`.js draws from stored frames."""
    spec = spec | {"looks": {look.label: look._asdict() for look in looks}}
    script = Path(__file__).with_name(f"{drawer}.js").read_text(encoding="utf-8")
    stored = escape(json.dumps(spec, separators=(",", ":")).replace("'", "’"), False)
    tag = "sbl-" + drawer.replace("_", "-")
    return HTML(
        f"<{tag} data-spec='{stored}'>Run this cell to see the figure with its "
        f"controls.</{tag}><script>{script}</script>"
    )
