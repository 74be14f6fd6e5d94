"""Figures from tidy data frames. Every band is two standard errors each way."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from .looks import LOOKS, SYMBOLS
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
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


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


def study_grid(rows: pd.DataFrame, methods: Sequence[str], by: list[str]) -> Figure:
    """Plot the paper's metrics against a, in one block per value of columns `by`."""
    metrics = ("relative_error", "sensitivity", "precision")
    groups = list(rows.groupby(by, sort=False))
    figure = plt.figure(figsize=(PHONE_WIDTH, 4.3 * len(groups)))
    blocks = figure.subfigures(len(groups), squeeze=False).flat
    for block, (values, part) in zip(blocks, groups, strict=True):
        for place, metric in enumerate(metrics, start=1):
            ax = block.add_subplot(2, 2, place)
            draw_metric(ax, part, metric, methods)
            ax.set(xlabel="signal strength a", ylabel=metric.replace("_", " "))
        pairs = zip(by, values, strict=True)
        title = ", ".join(f"{SYMBOLS.get(key, key)} = {own:g}" for key, own in pairs)
        block.suptitle(title, fontsize="medium")
        handles, names = ax.get_legend_handles_labels()
        wrapped = [fill(name, 24) for name in names]
        block.legend(handles, wrapped, loc="center", bbox_to_anchor=(0.77, 0.24))
    return figure
