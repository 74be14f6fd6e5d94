import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.analysis_cases import genotypes
from sbl_lib import AveragedSBL, plot_inclusion
from sbl_lib.sampler import credible_sets, padded

COLUMNS = ["set", "feature", "inclusion_probability", "coverage", "purity"]


@pytest.fixture(scope="module")
def linked():
    rng = np.random.default_rng(4)
    X = pd.DataFrame(genotypes(200, 75, rng)).add_prefix("$v")
    X["copy"] = 2 - X["$v10"]
    y = X["$v10"] - X["$v60"] + rng.standard_normal(200)
    return X, AveragedSBL().fit(X, y)


def test_each_effect_has_a_pure_set_and_copies_share_one(linked):
    X, fit = linked
    sets = fit.credible_sets()
    assert list(sets) == COLUMNS and sets.feature.is_unique
    where = sets.set_index("feature")["set"]
    assert where["$v10"] == where["copy"] != where["$v60"] and where.max() == 2
    for _, rows in sets.groupby("set"):
        assert_allclose(rows.purity, X[rows.feature].corr().abs().min(axis=None))
        assert (rows.coverage >= 0.95).all()


def test_a_higher_level_needs_more_members(linked):
    X = linked[0]
    y = 0.6 * X["$v35"] + np.random.default_rng(5).standard_normal(200)
    fit = AveragedSBL().fit(X, y)
    few, many = (fit.credible_sets(level).query("set == 1") for level in (0.6, 0.95))
    assert 0 < len(few) < len(many)


@given(st.integers(0, 10**6), st.floats(0.3, 0.99), st.floats(0, 0.9))
def test_sets_are_disjoint_pure_and_covering(seed, level, least):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(6, 12)) + rng.normal(size=(6, 3)).repeat(4, axis=1) * 2
    X /= np.linalg.norm(X, axis=0)
    chance = rng.random(12) ** 2
    supports = [np.flatnonzero(rng.random(12) < chance) for _ in range(100)]
    sets = credible_sets(padded(supports), X, level, least)
    members = [j for found in sets for j in found.members]
    assert len(members) == len(set(members))
    for found in sets:
        met = np.mean([np.isin(support, found.members).any() for support in supports])
        assert found.coverage == met >= level - 1e-9 and found.purity >= least


def test_two_correlated_signals_are_not_merged():
    supports = [np.array([a, b]) for a in (0, 0, 1, 2) for b in (3, 3, 4, 5)]
    X = np.linalg.cholesky(0.9 + 0.1 * np.eye(6)).T
    sets = credible_sets(padded(supports), X, 0.95, 0.5)
    assert [found.members.tolist() for found in sets] == [[0, 1, 2], [3, 4, 5]]


def test_no_signal_gives_an_empty_table(linked):
    X, y = linked[0], np.random.default_rng(0).standard_normal(200)
    for response in (y, 0 * y):
        fit = AveragedSBL().fit(X, response)
        assert fit.credible_sets().empty and list(fit.credible_sets()) == COLUMNS
    assert plot_inclusion(fit).get_legend() is None


@pytest.mark.parametrize("option", [{"level": 95}, {"min_correlation": -1}])
def test_a_bad_option_is_named(linked, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        linked[1].credible_sets(**option)


def test_the_plot_colours_each_set_and_shows_names_as_typed(linked):
    X, fit = linked
    ax = plot_inclusion(fit)
    ax.figure.canvas.draw()
    sizes = fit.credible_sets().groupby("set").size().tolist()
    assert [len(line.get_xdata()) for line in ax.lines] == [X.shape[1], *sizes]
    assert all(
        "$v" in text.get_text() or "copy" in text.get_text() for text in ax.texts
    )
    with pytest.raises(ValueError, match="fitted AveragedSBL"):
        plot_inclusion(fit.summary())
