"""The plots that are part of the public interface."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from .core import Array
from .outputs.report import POINTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
#: The room that one line of a label needs, in inches.
LINE = 0.19
#: A user's names are text, whatever dollar signs they hold.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}


def _new_axes(width: float, height: float) -> "Axes":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plotting needs: pip install matplotlib") from error
    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def _short(name: object) -> str:
    """Cut the middle out of a name that would leave the plot no room."""
    text = str(name)
    return text if len(text) <= 40 else f"{text[:22]}…{text[-17:]}"


def _room(ax: "Axes") -> Array:
    """Return how many lines of text fit across an axes, and down it."""
    return np.maximum(np.array(ax.bbox.size) / ax.figure.dpi // LINE, 1).astype(int)


def _draw_intervals(ax: "Axes", rows: Array, ends: pd.DataFrame, **style: Any) -> None:
    """Draw points and intervals, from three columns: the point and the two ends."""
    point, lower, upper = ends.to_numpy(dtype=float).T
    ax.hlines(rows, lower, upper, color=style["color"])
    ax.plot(point, rows, "o", markersize=4.5, **style)


def _row_names(summary: pd.DataFrame, point: str) -> tuple[list[str], str]:
    """Return the label of each row, and that of their axis."""
    notes, title = [""] * len(summary), "variable"
    for column in {"probability", "inclusion_probability"} & set(summary):
        notes = [f" ({chance:.2f})" * (chance >= 0) for chance in summary[column]]
        title = "variable (probability)"
    marked = np.where(summary[point].isna(), " (not estimable)", notes)
    pairs = zip(summary.index, marked, strict=True)
    return [_short(name) + note for name, note in pairs], title


def _label_effects(ax: "Axes", summary: pd.DataFrame, point: str) -> None:
    """Give the axis of the effects its scale, its line of no effect and its label."""
    from matplotlib.ticker import AutoLocator, LogLocator

    label, ratios = point.replace("_", " "), point != "estimate"
    if "column_sd" in summary:
        label = "effect per sd, or of a level"
    ax.axvline(float(ratios), color="0.6", linewidth=0.8, zorder=0)
    if ratios:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        # Powers of ten alone would leave a short axis with no tick but 1.
        if high < 5 * low:
            ax.xaxis.set_major_locator(AutoLocator())
        elif high < 300 * low:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    if summary.columns.name not in (None, label.split()[0]):
        label += f" ({summary.columns.name})"
    ax.set_xlabel(label, **VERBATIM)


def plot_summary(summary: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the estimates and intervals of a fitted estimator. Needs Matplotlib.

    Parameters
    ----------
    summary : DataFrame
        What an estimator's ``report()`` or ``summary()`` returns, or some of its rows.
        Names are shown as typed, each with its probability if it has one. A report is
        drawn as it stands, with ratios on a log axis. A summary's effects are per
        standard deviation of their column, so that they can be compared; drop
        ``column_sd`` to see them in the columns' own units.
    ax : Axes, optional
        Where to draw; by default, a new figure with room for every row. If the rows do
        not fit, the first are shown, and the title says so.

    Returns
    -------
    Axes
    """
    given = set(getattr(summary, "columns", ()))
    point = next((name for name in POINTS[::-1] if name in given), "estimate")
    overall, if_in = [point, "lower", "upper"], ["if_included", "if_lower", "if_upper"]
    if not given.issuperset(overall):
        raise ValueError(
            "plot_summary needs a table with the columns estimate (or a ratio), "
            "lower and upper: pass model.summary() or model.report()."
        )
    total, both = len(summary), given.issuperset(if_in)
    summary = summary.head(_room(ax)[1]) if ax else summary
    (names, title), rows = _row_names(summary, point), np.arange(len(summary))
    longest = max(map(len, names), default=0)
    height = 1.3 + LINE * (2 + 1.6 * total if both else 1.15 * total)
    ax = ax or _new_axes(4.5 + 0.4 * LINE * longest, max(height, 2.2))
    ends = summary[overall].mul(np.asarray(summary.get("column_sd", 1.0)), axis=0)
    _draw_intervals(ax, rows - 0.15 * both, ends, color=COLOURS[0], label="overall")
    if both:
        lighter = {"color": COLOURS[-1], "markerfacecolor": "white"}
        _draw_intervals(ax, rows + 0.15, summary[if_in], label="if included", **lighter)
        # It stands above the axes, and above the upper ticks of a long figure.
        clearance = 2 if len(summary) > 50 else 0
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
        ax.legend(ncols=2, frameon=False, borderaxespad=clearance, **place)
    _label_effects(ax, summary, point)
    ax.set_ylabel(title)
    ax.set_yticks(rows, names, **VERBATIM)
    ax.set_ylim(max(len(summary), 1) - 0.5, -0.5)
    ax.tick_params(labeltop=len(summary) > 50)  # a long figure is read from the top
    if len(summary) < total or not total:
        title = f"The first {len(summary)} of {total}"
        clear_of_legend = 24 if both else None
        ax.set_title(
            title if total else "No variable was selected", pad=clear_of_legend
        )
    return ax


def _spread(wanted: Array, gap: float) -> Array:
    """Move sorted places in [0, 1] as little as will keep them `gap` apart."""
    steps = gap * np.arange(len(wanted))
    return isotonic_regression(wanted - steps).x.clip(0, max(1 - steps[-1], 0)) + steps


def _name_sets(ax: "Axes", tops: list[tuple[float, float, str, str]]) -> None:
    """Write the sets' names upright above the axes, each tied to its highest point."""
    room, (low, high) = _room(ax)[0], ax.get_xlim()
    if len(tops) > room:
        note = f" (the first {room} of {len(tops)} sets are named)"
        ax.set_xlabel(ax.get_xlabel() + note)
    tops = sorted(tops[:room])
    wanted = (np.array([top[0] for top in tops]) - low) / (high - low)
    style: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", **VERBATIM}
    places = _spread(wanted, 1 / room)
    for (x, y, name, colour), place in zip(tops, places, strict=True):
        tie = {"arrowstyle": "-", "color": colour, "lw": 0.6, "relpos": (0.5, 0)}
        where = (x, y), (place, 1.0), "data", "axes fraction"
        ax.annotate(name, *where, arrowprops=tie, fontsize="small", **style)


def _position(value: float) -> str:
    """Write six significant digits, or all of those before the point."""
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"


def _checked_positions(positions: ArrayLike, p: int) -> Array:
    try:
        places = np.array(positions, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"positions must be numbers: {error}") from None
    if places.shape != (p,):
        raise ValueError(
            f"positions must have one number for each of the {p} columns of X, "
            f"covariates included; its shape is {places.shape}."
        )
    return places


def plot_inclusion(
    model: Any,
    *,
    sets: pd.DataFrame | None = None,
    positions: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the inclusion probabilities along the columns, with credible sets in colour.

    Each set is labelled with the name of its most probable member, and the number of
    its other members, unless it has none and the axis names it. Needs Matplotlib.

    Parameters
    ----------
    model : estimator
        A fitted one that has ``credible_sets``. Only its candidates are shown.
    sets : DataFrame, optional
        What its ``credible_sets`` returns; by default, with the default options.
    positions : array-like of shape (p,), optional
        Where each column of X stands, such as its wavelength. By default the columns
        stand in their order, with their names if there is room.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    if not (hasattr(model, "credible_sets") and hasattr(model, "coef_")):
        raise ValueError("plot_inclusion needs a fitted AveragedSBL, or its like.")
    sets = model.credible_sets() if sets is None else sets
    columns, probability = model._fitted.columns, model.inclusion_probability_
    position = {name: j for j, name in enumerate(columns.labels.tolist())}
    if "feature" not in sets or not all(name in position for name in sets.feature):
        raise ValueError("sets must come from this model's credible_sets().")
    hidden = [*columns.covariates, *columns.labelling]
    shown = np.delete(np.arange(len(probability)), hidden)
    groups = [
        [position[name] for name in own.feature] for _, own in sets.groupby("set")
    ]
    few = positions is None and len(shown) <= 40
    ax = ax or _new_axes(1.4 * LINE * max(25, len(groups), few * len(shown)), 4)
    few = few and len(shown) <= _room(ax)[0]
    x = np.arange(len(probability), dtype=float)
    if positions is not None:
        x = _checked_positions(positions, len(x))
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:.12g}")
        if np.abs(x[shown]).max(initial=0) >= 1e6:  # long labels need more room
            ax.locator_params(axis="x", nbins=4)
    elif few:
        x[shown], names = np.arange(len(shown)), map(_short, columns.labels[shown])
        ax.set_xticks(x[shown], names, rotation=90, **VERBATIM)
        ax.set_xlim(-0.7, len(shown) - 0.3)
    else:
        ax.locator_params(axis="x", integer=True)
    ax.plot(x[shown], probability[shown], ".", color="0.6", markersize=8 if few else 4)
    tops, across = [], np.argsort(np.argsort([x[own[0]] for own in groups]))
    for own, k in zip(groups, across, strict=True):  # neighbours get different looks
        colour, others = COLOURS[k % len(COLOURS)], f" +{len(own) - 1}" * (len(own) > 1)
        ax.plot(x[own], probability[own], "osD^v"[k % 5], color=colour, markersize=5)
        numbered = positions is not None and isinstance(columns.labels, pd.RangeIndex)
        name = _position(x[own[0]]) if numbered else _short(columns.labels[own[0]])
        if others or not few:  # else the axis names it already
            tops.append((x[own[0]], probability[own[0]], name + others, colour))
    ax.set_xlabel("column" if positions is None else "position")
    ax.set(
        ylabel="inclusion probability", ylim=(-0.04, 1.2), yticks=np.linspace(0, 1, 5)
    )
    if tops:
        _name_sets(ax, tops)
    return ax
