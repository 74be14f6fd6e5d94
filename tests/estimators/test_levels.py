"""What counts as one level, and as a factor, in tables from any library."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sbl_lib import ThresholdedSBL

rng = np.random.default_rng(0)
CODE, NUMBER = np.arange(120) % 4, rng.standard_normal(120)
Y = 3.0 * (CODE == 1) + NUMBER + rng.standard_normal(120)
either_role = pytest.mark.parametrize("covariates", [None, ["g"]])


def table(*levels):
    return pd.DataFrame({"x": NUMBER, "g": np.array(levels)[CODE]})


def fit(X, covariates=None):
    return ThresholdedSBL(covariates=covariates).fit(X, Y)


@either_role
@pytest.mark.filterwarnings("error")
def test_spaces_around_text_make_no_level(covariates):
    clean = table("Loam", "Clay", "Loam", "Sand")
    typed = table("Loam ", "Clay", "Loam", " Sand")
    expected = fit(clean, covariates).predict(clean)
    assert_allclose(fit(typed, covariates).predict(clean), expected)
    assert_allclose(fit(clean, covariates).predict(typed), expected)


@pytest.mark.filterwarnings("error")
def test_stored_levels_that_differ_by_a_space_stay_apart():
    model = fit(table("Loam", "Loam_", "Sand", "Silt"), ["g"])
    expected = model.predict(table("Loam", "Loam_", "Sand", "Silt"))
    levels = ["Loam", "Loam ", "Sand ", "Silt"]
    model._fitted.columns = replace(model._fitted.columns, covariates={1: levels})
    loaded = pickle.loads(pickle.dumps(model))
    assert_array_equal(loaded.predict(table(*levels)), expected)


@either_role
def test_text_that_differs_only_in_case_must_be_declared(covariates):
    X = table("Yes", "no", "yes ", "no")
    with pytest.raises(ValueError, match="'g' of X holds both 'Yes' and 'yes'"):
        fit(X, covariates)
    declared = table("AA", "Aa", "aa", "aa").astype({"g": "category"})
    assert_allclose(
        fit(declared, covariates).predict(declared)[CODE == 1].mean(), 3, 0.2
    )


def test_padded_codes_are_a_factor_and_other_digits_are_numbers():
    assert "g[02]" in fit(table("01", "02", "03", "10")).summary().index
    assert not fit(table("0", "2", "3", "10"))._fitted.columns.factors
    assert not fit(table("01", "2.5", "3", "10"))._fitted.columns.factors


@either_role
@pytest.mark.parametrize("convert", [pd.DataFrame, pa.Table.from_pandas])
def test_quantile_bins_are_a_factor(covariates, convert):
    X = convert(pd.DataFrame({"x": NUMBER, "g": pd.qcut(CODE + NUMBER / 99, 4)}))
    named = table(*"abcd")
    assert_allclose(
        fit(X, covariates).predict(X), fit(named, covariates).predict(named)
    )


def test_ordered_numbers_are_numbers_from_every_library():
    plain, labels = table(1, 4, 2, 3), list("1234")
    ordered = plain.astype({"g": pd.CategoricalDtype([1, 2, 3, 4], ordered=True)})
    arrow = pa.Table.from_pandas(ordered)
    enum = pl.from_pandas(plain).cast({"g": str}).cast({"g": pl.Enum(labels)})
    for X in (ordered, arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype), enum):
        assert_allclose(fit(X).coef_, fit(plain).coef_)


@pytest.mark.parametrize("name", [None, "id"])
def test_an_index_stored_by_pyarrow_is_no_candidate(name):
    X = table(*"abcd").set_axis(pd.Index(np.arange(120) ** 2, name=name))
    assert fit(pa.Table.from_pandas(X)).feature_names_in_.tolist() == ["x", "g"]


@pytest.mark.parametrize(
    ("cell", "kind"), [(1, pl.Int128), ([1, 2], pl.Array(pl.Int8, 2)), ([1], pl.List)]
)
def test_a_column_of_an_unreadable_type_is_named(cell, kind):
    X = pl.DataFrame({"x": NUMBER, "odd": pl.Series([cell] * 120, dtype=kind)})
    with pytest.raises(ValueError, match="Column 'odd' has the type"):
        fit(X)
