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
from .uncertainty import means

AXIS_LABELS = {
    "a": "signal strength a",
    "relative_error": "relative error",
    "f1": "F1",
    "noise_estimate": "estimate of σ²",
}
SHARES = ("sensitivity", "precision", "f1")
#: The widest figure, in inches, whose labels are 9 px high on a 390 px phone.
PHONE_WIDTH = 5.2


def use_style() -> None:
    """Apply the book's Matplotlib style."""
    plt.style.use(Path(__file__).with_name("book.mplstyle"))


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.2, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure of the book's width and its axes; `height` is per row."""
    width = 6.0 if columns == 1 else 8.4
    return plt.subplots(rows, columns, figsize=(width, height * rows + 0.3), **shared)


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


def legend_below(figure: Figure, columns: int = 4) -> None:
    """Put one legend for all panels under the figure."""
    entries = {
        name: handle
        for ax in figure.axes
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _draw_metric(
    ax: Axes, rows: pd.DataFrame, metric: str, methods: Sequence[str]
) -> None:
    for method in methods:
        mean_curve(ax, rows[rows.method == method], "a", metric, method=method)
    if metric in SHARES:
        ax.set_ylim(-0.04, 1.04)
    else:  # a band can reach zero, so let the lines set the range
        values = np.concatenate([line.get_ydata() for line in ax.lines])
        ax.set_ylim(np.nanmin(values) / 1.4, np.nanmax(values) * 1.4)
        log_axis(ax)
    ax.set_xticks(range(0, 10, 3))


def _title(keys: Sequence[str], values: Sequence[Any]) -> str:
    pairs = zip(keys, values, strict=True)
    return ", ".join(f"{SYMBOLS.get(key, key)} = {value:g}" for key, value in pairs)


def study_grid(
    rows: pd.DataFrame, methods: Sequence[str], by: str | list[str] = "s"
) -> Figure:
    """Plot the paper's metrics against a, in one block per value of columns `by`."""
    metrics = ("relative_error", "sensitivity", "precision")
    keys = [by] if isinstance(by, str) else by
    groups = list(rows.groupby(keys, sort=False))
    figure = plt.figure(figsize=(PHONE_WIDTH, 4.3 * len(groups)))
    blocks = figure.subfigures(len(groups), squeeze=False).flat
    for block, (values, part) in zip(blocks, groups, strict=True):
        for place, metric in enumerate(metrics, start=1):
            ax = block.add_subplot(2, 2, place)
            _draw_metric(ax, part, metric, methods)
            ax.set(xlabel=AXIS_LABELS["a"], ylabel=AXIS_LABELS.get(metric, metric))
        block.suptitle(_title(keys, values), fontsize="medium")
        handles, names = ax.get_legend_handles_labels()
        wrapped = [fill(name, 24) for name in names]
        block.legend(handles, wrapped, loc="center", bbox_to_anchor=(0.77, 0.24))
    return figure


def error_grid(
    rows: pd.DataFrame, methods: Sequence[str], sizes: Sequence[int]
) -> Figure:
    """Plot relative error against a, with a row per s and a column per ρ."""
    rhos = sorted(rows.rho.unique())
    size = 2.35 * len(rhos), 1.4 * len(sizes) + 1.1
    figure, axes = plt.subplots(
        len(sizes), len(rhos), figsize=size, sharex=True, squeeze=False
    )
    for (i, j), ax in np.ndenumerate(axes):
        cell = rows[(rows.rho == rhos[j]) & (rows.s == sizes[i])]
        _draw_metric(ax, cell, "relative_error", methods)
        ax.set_title(_title(["rho", "s"], [rhos[j], sizes[i]]))
    figure.supylabel(AXIS_LABELS["relative_error"], fontsize="medium")
    for ax in axes[-1]:
        ax.set_xlabel(AXIS_LABELS["a"])
    legend_below(figure, 2)
    return figure


def strips(rows: pd.DataFrame, metrics: Sequence[str]) -> Figure:
    """Show each fit as a dot and each method's mean as a bar, one panel per metric."""
    methods = rows.method.unique()
    figure, axes = panels(
        len(metrics), height=0.6 + 0.3 * len(methods), sharey=True, squeeze=False
    )
    for ax, metric in zip(axes[0], metrics, strict=True):
        for row, method in enumerate(methods):
            look, values = LOOKS[method], rows[metric][rows.method == method]
            dots = np.full(len(values), row)
            ax.plot(values, dots, look.marker or ".", color=look.color, clip_on=False)
            ax.plot(values.mean(), row, "|", color="black", ms=14)
        ax.set_xlabel(AXIS_LABELS.get(metric, metric))
        ax.set_xlim((-0.04, 1.04) if metric in SHARES else (0, None))
    axes[0, 0].set_yticks(range(len(methods)), [LOOKS[m].label for m in methods])
    axes[0, 0].set_ylim(len(methods) - 0.5, -0.5)
    return figure


def intervals(ax: Axes, found: pd.DataFrame, method: str, reference: float) -> None:
    """Draw each row's ``value``, and a bar from ``low`` to ``high``, from top down."""
    look, places = LOOKS[method], range(len(found))
    ax.axvline(reference, color="black", ls=":")
    ax.hlines(places, found["low"], found["high"], color=look.color)
    ax.plot(found["value"], places, look.marker, color=look.color, ms=4.5)
    ax.set_yticks(places, found.index)
    ax.set(title=look.label, ylim=(len(found) - 0.5, -0.5))
