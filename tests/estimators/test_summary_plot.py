import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from sbl_lib import (
    AveragedSBL,
    SBLClassifier,
    ThresholdedSBL,
    plot_inclusion,
    plot_summary,
)

NAMES = ["$a_b", r"$\oops{$", "<b>", "gène", 7]


def drawn(summary):
    ax = plot_summary(summary, ax=Figure().subplots())
    ax.figure.draw_without_rendering()  # bad mathematics would raise here
    return ax


@pytest.mark.parametrize(
    ("kind", "suffix"), [(ThresholdedSBL, " (1.00)"), (AveragedSBL, " (1.00)")]
)
def test_names_are_shown_as_typed_beside_their_intervals(kind, suffix):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(60, 5)), columns=NAMES)
    summary = kind().fit(X, X @ np.arange(2, 7) + rng.normal(size=60)).summary()
    ax = drawn(summary)
    assert set(summary.index) == set(NAMES)
    shown = [label.get_text() for label in ax.get_yticklabels()]
    assert shown == [f"{name}{suffix}" for name in summary.index]
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    sds = X.std(ddof=0)[summary.index]
    assert np.allclose(ends, summary[["lower", "upper"]].mul(sds, axis=0))
    assert "&lt;b&gt;" in summary._repr_html_()


def test_an_empty_selection_says_so():
    summary = ThresholdedSBL().fit(np.eye(9), np.ones(9)).summary()
    assert drawn(summary).get_title() == "No variable was selected"


def test_a_model_in_place_of_its_summary_is_refused():
    with pytest.raises(ValueError, match=r"pass model\.summary"):
        plot_summary(ThresholdedSBL())


@pytest.mark.parametrize(("p", "true"), [(3, 2), (30, 12), (300, 35)])
def test_no_label_prints_over_another_or_off_the_figure(p, true):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(400, p))).add_prefix("a measurement, no. ")
    fit = AveragedSBL(tol=0.2).fit(
        X, X.iloc[:, :true].sum(axis=1) + rng.normal(size=400)
    )
    for ax in (plot_inclusion(fit), plot_summary(fit.summary())):
        ax.figure.draw_without_rendering()
        labels = [*ax.texts, *ax.get_yticklabels(), *ax.get_xticklabels()]
        boxes = [Text.get_window_extent(t) for t in labels if "no." in t.get_text()]
        assert len(boxes) >= true
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        assert all(
            ax.figure.bbox.contains(*end) for b in boxes for end in b.get_points()
        )
        plt.close(ax.figure)


def test_positions_replace_the_column_numbers():
    X = np.random.default_rng(0).normal(size=(50, 5))
    fit, places = SBLClassifier(tol=0.2).fit(X, X[:, 1] > 0), np.linspace(900, 1700, 5)
    ax = plot_inclusion(fit, positions=places, ax=Figure().subplots())
    assert np.array_equal(ax.lines[0].get_xdata(), places)
    assert ax.lines[1].get_xdata().tolist() == [1100]
    with pytest.raises(ValueError, match="each of the 5 columns"):
        plot_inclusion(fit, positions=places[1:], ax=ax)
