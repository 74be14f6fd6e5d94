"""Plots of a report's table, and of positions along a genome."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

from sbl_lib import AveragedSBL, plot_inclusion, plot_summary

REPORT = pd.DataFrame(
    [
        [1.0, 2.5, 1.5, 4.0, 2.5, 1.5, 4.0],
        [0.4, 0.8, 0.3, 1.0, 0.5, 0.2, 0.9],
        [np.nan] * 7,
    ],
    ["age", "dose", "diet"],
    [
        "probability",
        "estimate",
        "lower",
        "upper",
        "if_included",
        "if_lower",
        "if_upper",
    ],
)


def drawn(table):
    ax = plot_summary(table, ax=Figure(layout="constrained").subplots())
    ax.figure.draw_without_rendering()  # bad mathematics would raise here
    return ax


@pytest.mark.parametrize(
    ("point", "scale", "null"), [("estimate", "linear", 0), ("odds_ratio", "log", 1)]
)
def test_a_report_is_drawn_as_it_stands(point, scale, null):
    table = REPORT.rename(columns={"estimate": point})
    ax = drawn(table.rename_axis(columns=r"odds of '$\oops{$'"))
    assert ax.get_xscale() == scale
    assert r"odds of '$\oops{$'" in ax.get_xlabel()
    points = [table[point], table.if_included, [null, null]]
    for line, expected in zip(ax.lines, points, strict=True):
        assert_array_equal(line.get_xdata(), expected)
    for lines, ends in zip(ax.collections, ["", "if_"], strict=True):
        found = np.array(lines.get_segments()[:2])[:, :, 0]
        assert_array_equal(found, table[[f"{ends}lower", f"{ends}upper"]][:2])
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["age (1.00)", "dose (0.40)", "diet (not estimable)"]
    assert ax.get_legend().get_window_extent().y0 >= ax.bbox.y1 - 1


@pytest.mark.parametrize("rows", [0, 3])
def test_a_report_needs_only_points_and_intervals(rows):
    table = REPORT[["estimate", "lower", "upper"]].head(rows)
    ax = drawn(table.rename(columns={"estimate": "odds_ratio"}))
    assert ax.get_legend() is None
    assert ax.get_ylabel() == "variable"


@pytest.fixture
def model():
    X = np.random.default_rng(0).normal(size=(50, 6))
    return AveragedSBL(tol=0.2).fit(X[:, :5], 3 * X[:, 1] + X[:, 5])


def test_a_position_keeps_every_digit(model):
    places = 123_990_369 + np.arange(5)
    ax = plot_inclusion(model, positions=places, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == ["123990370"]
    assert all(tick.get_text().startswith("1239903") for tick in ax.get_xticklabels())


def test_columns_that_only_label_the_rows_are_left_out():
    X = np.random.default_rng(0).normal(size=(50, 6))
    X[:, 3] = np.arange(50) % 5
    model = AveragedSBL(groups=3).fit(X[:, :5], 3 * X[:, 1] + X[:, 5])
    ax = plot_inclusion(model, ax=Figure().subplots())
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list("0124")
