"""The plots that are part of the public interface."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .sampling import SampledModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def _new_axes(width: float, height: float) -> "Axes":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plotting needs: pip install matplotlib") from error
    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def plot_summary(summary: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the estimates and intervals of a fitted estimator. Needs Matplotlib.

    Parameters
    ----------
    summary : DataFrame
        What an estimator's ``summary()`` returns, or some of its rows. Names are
        shown as typed, each with its inclusion probability if it has one.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    if not {"estimate", "lower", "upper"} <= set(getattr(summary, "columns", ())):
        raise ValueError(
            "plot_summary needs a table with the columns estimate, lower and upper: "
            "pass model.summary()."
        )
    ax = ax or _new_axes(6, min(1.4 + 0.28 * len(summary), 40))
    names, rows = [str(name) for name in summary.index], range(len(summary))
    ax.set_ylabel("variable")
    if "inclusion_probability" in summary:
        pairs = zip(names, summary["inclusion_probability"], strict=True)
        names = [f"{name} ({probability:.2f})" for name, probability in pairs]
        ax.set_ylabel("variable (probability)")
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.hlines(rows, summary["lower"], summary["upper"])
    ax.plot(summary["estimate"], rows, "o")
    ax.set_yticks(rows, names, parse_math=False, usetex=False)
    ax.set_ylim(max(len(summary), 1) - 0.5, -0.5)
    ax.set_xlabel("coefficient, with its posterior interval")
    if summary.empty:
        ax.set_title("No variable was selected")
    return ax


def plot_inclusion(
    model: SampledModel, *, sets: pd.DataFrame | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot the inclusion probabilities along the columns, with credible sets in colour.

    Each set is labelled with the name of its most probable member. Needs Matplotlib.

    Parameters
    ----------
    model : AveragedSBL or SBLClassifier
        A fitted estimator. Its covariates are left out.
    sets : DataFrame, optional
        What its ``credible_sets`` returns; by default, with the default options.
    ax : Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    Axes
    """
    if not (isinstance(model, SampledModel) and hasattr(model, "coef_")):
        raise ValueError("plot_inclusion needs a fitted AveragedSBL or SBLClassifier.")
    sets = model.credible_sets() if sets is None else sets
    columns, probability = model._columns, model.inclusion_probability_
    position = {name: j for j, name in enumerate(columns.labels.tolist())}
    if "feature" not in sets or not all(name in position for name in sets.feature):
        raise ValueError("sets must come from this model's credible_sets().")
    ax = ax or _new_axes(7, 3)
    shown = np.delete(np.arange(len(probability)), list(columns.covariates))
    ax.plot(shown, probability[shown], ".", color="0.6", markersize=4)
    looks = zip(sets.groupby("set"), cycle(COLOURS), cycle("osD^v"))
    for (number, rows), colour, marker in looks:
        members = [position[name] for name in rows.feature]
        label = f"{number} ({len(rows)})"
        ax.plot(members, probability[members], marker, color=colour, label=label)
        ax.annotate(
            str(rows.feature.iloc[0]),
            (members[0], probability[members[0]]),
            xytext=(0, 6),
            textcoords="offset points",
            ha="center",
            fontsize="small",
            parse_math=False,
            usetex=False,
        )
    ax.set(xlabel="column", ylabel="inclusion probability", ylim=(-0.04, 1.14))
    if not sets.empty:
        ax.legend(title="set (members)", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
