"""Inputs that could be fitted as if they were fine, with a wrong answer."""

import datetime
import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency

from sbl_lib import SBL, AveragedSBL, SBLClassifier, ThresholdedSBL

pytestmark = pytest.mark.filterwarnings("error")
every = pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL])

rng = np.random.default_rng(0)
X = rng.normal(size=(60, 5))
Y = X[:, :3] @ [3, -2, 2] + rng.normal(size=60)
FRAME = pd.DataFrame(X, columns=list("abcde"))
LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
    "record batch": pa.record_batch,
}
each_library = pytest.mark.parametrize("make", LIBRARIES.values(), ids=LIBRARIES)


def cancelling(name):
    rng, year = np.random.default_rng(1), np.arange(1941.0, 2021)
    t, noise = (year - 1980) / 40, rng.normal(size=80)
    powers = year[:, None] ** [1, 2, 3, 4]
    cubic, others = t**3 - 0.6 * t + 0.02 * noise, rng.normal(size=(80, 62))
    close = others[:, :1] + 1e-5 * others[:, 1:2]
    return {
        "cubic": (powers[:, :3], cubic),
        "quartic": (powers, t**4 - 0.85 * t**2 + 0.01 * noise),
        "among a few": (np.c_[others[:, :10], powers[:, :3]], cubic),
        "among many": (np.c_[others, powers[:, :3]], cubic),
        "difference": (np.c_[others[:, [0, 2]], close], others[:, 1] + 0.1 * noise),
    }[name]


@pytest.mark.parametrize(
    "name", ["cubic", "quartic", "among a few", "among many", "difference"]
)
@pytest.mark.parametrize(
    "model",
    [
        SBL(),
        SBL(solver="em", max_iter=5000),
        SBL(noise_variance="ml"),
        SBL(noise_variance=1e-3),
        ThresholdedSBL(),
        ThresholdedSBL(threshold="bic"),
        AveragedSBL(),
    ],
    ids=str,
)
def test_columns_that_only_matter_together_are_found(model, name):
    design, y = cancelling(name)
    assert model.fit(design, y).score(design, y) > 0.96


@every
@pytest.mark.parametrize(
    ("groups", "rates"), [(6, (0.8, 0.2)), (40, (0.95, 0.05)), (12, (1, 0))]
)
def test_repeated_rows_of_a_discrete_design_all_count(kind, groups, rates):
    group = np.arange(600) % groups
    y = 1.0 * (np.random.default_rng(2).random(600) < np.where(group, *rates[::-1]))
    fit = kind().fit(np.eye(groups)[group], y)
    means = fit.predict(np.eye(groups))
    assert fit.support_[0]
    assert_allclose(
        means[0] - means[1:].mean(),
        y[group == 0].mean() - y[group > 0].mean(),
        atol=0.1,
    )


@every
def test_replicates_of_continuous_settings_all_count(kind):
    rng = np.random.default_rng(3)
    design = np.repeat(rng.normal(size=(15, 20)), 30, axis=0)
    y = 1.0 * (design[:, 0] + rng.normal(size=450) > 0)
    assert kind().fit(design, y).support_[0]


@pytest.mark.parametrize("discrete", ["X", "y"])
def test_bootstrap_copies_are_still_caught_in_discrete_data(discrete):
    rng = np.random.default_rng(4)
    design = (
        rng.binomial(2, 0.3, (60, 150)) if discrete == "X" else rng.random((60, 150))
    )
    rows, y = rng.integers(60, size=60), Y if discrete == "X" else 1.0 * (Y > 0)
    with pytest.warns(UserWarning, match="counted once"):
        fit = ThresholdedSBL().fit(design[rows], y[rows])
    assert fit.noise_variance_ > 0.4 * y.var()


@every
def test_masked_values_are_missing_values(kind):
    hidden = np.ma.masked_equal(np.where(np.eye(60, 5, 2), -999, X), -999)
    fit = kind().fit(np.ma.array(X), np.ma.array(Y))
    for design in (hidden, list(hidden), hidden.astype(int)):
        with pytest.raises(ValueError, match="Column 2 .*missing.*masked"):
            kind().fit(design, Y)
        with pytest.raises(ValueError, match="masked"):
            fit.predict(design)
    with pytest.raises(ValueError, match="y has a missing.*position 0"):
        kind().fit(X, hidden[:, 2])


DAYS = pd.date_range("2020-01-01", periods=60)


@pytest.mark.parametrize(
    "y",
    [
        DAYS,
        DAYS.to_numpy(),
        DAYS.to_numpy()[:, None],
        pd.Series(DAYS.tz_localize("UTC")),
        pd.Series(DAYS - DAYS[0]),
        pd.Series(DAYS.to_period()),
        pd.Series(DAYS).astype("category"),
        list(DAYS.to_numpy()),
        list(DAYS.date),
        [datetime.time(1, k) for k in range(60)],
        pl.Series(list(DAYS.date)),
        pa.array(DAYS),
        pa.chunked_array([pa.array(DAYS)]),
    ],
    ids=lambda y: type(y).__name__,
)
def test_dates_as_the_response_are_refused(y):
    with warnings.catch_warnings(), pytest.raises(ValueError, match="dates.*Convert"):
        warnings.filterwarnings("ignore", "A column-vector")
        ThresholdedSBL().fit(X, y)


@every
def test_rows_dropped_from_only_one_side_get_a_warning(kind):
    frame, y = FRAME.drop(index=3), pd.Series(Y).drop(index=40)
    with pytest.warns(UserWarning, match="indexes.*row 3 is labelled 4 in one and 3"):
        warnings.filterwarnings("ignore", category=ConvergenceWarning)
        kind().fit(frame, y)


def test_an_index_that_was_reset_gets_none():
    frame, y = FRAME.drop(index=3), pd.Series(Y).drop(index=3)
    plain = ThresholdedSBL().fit(frame, y).coef_
    for pair in [
        (frame, y.reset_index(drop=True)),
        (frame.reset_index(drop=True), y),
        (frame.rename(index="sample {}".format), y),
    ]:
        assert_array_equal(ThresholdedSBL().fit(*pair).coef_, plain)


CODES = np.arange(60) % 3 + 1


@pytest.mark.parametrize(
    "table",
    [
        FRAME.assign(site=pd.Categorical(CODES)),
        FRAME.assign(site=pd.Categorical(CODES.astype(str))),
        pl.DataFrame(
            {"a": X[:, 0], "site": pl.Series(CODES.astype(str), dtype=pl.Categorical)}
        ),
        pa.table({"a": X[:, 0], "site": pa.array(CODES).dictionary_encode()}),
    ],
    ids=["numbers", "text", "polars", "pyarrow"],
)
def test_category_labels_are_not_silently_amounts(table):
    fit = ThresholdedSBL().fit(table, Y + 9 * (np.median(CODES) == CODES))
    assert fit.coef_[-1] > 8 and f"site[{CODES[0]}]" in fit.summary().index


def test_ordered_and_binary_categories_are_numbers():
    coded = FRAME.assign(
        dose=pd.Categorical(CODES, ordered=True), sex=pd.Categorical(CODES % 2)
    )
    assert_allclose(SBL().fit(coded, Y).coef_, SBL().fit(coded.astype(float), Y).coef_)


@every
@each_library
def test_every_library_gives_the_same_fit_and_names(kind, make):
    columns = {name: FRAME[name].to_numpy() for name in FRAME} | {"count": CODES}
    fit, expected = kind().fit(make(columns), Y), kind().fit(pd.DataFrame(columns), Y)
    assert fit.feature_names_in_.tolist() == list(columns)
    pd.testing.assert_frame_equal(fit.summary(), expected.summary())
    assert_allclose(fit.predict(make(columns)), fit.predict(pd.DataFrame(columns)))
    with pytest.raises(ValueError, match="same order"):
        fit.predict(make(dict(reversed(columns.items()))))


@each_library
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["x", *map(str, range(59))], "not numeric"),
        (list(DAYS.date), "dates"),
        ([None, *range(59)], "missing"),
        ([None, *[True] * 59], "missing"),
    ],
)
def test_every_library_names_a_bad_column(make, values, cause):
    with pytest.raises(ValueError, match=f"'bad'.*{cause}"):
        SBL().fit(make({"a": X[:, 0], "bad": values}), Y)


def test_a_lazy_table_is_refused():
    with pytest.raises(ValueError, match="Collect"):
        SBL().fit(pl.LazyFrame(X), Y)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(list(np.array(list("abcde"))), dtype=object),
        pd.Index(["a", 1, 2.5, "d", (0, 1)]),
        pd.CategoricalIndex(list("abcde")),
        pd.MultiIndex.from_product([["g"], list("abcde")]),
        DAYS[:5],
    ],
    ids=["numpy", "mixed", "categorical", "levels", "dates"],
)
def test_names_of_any_type_must_keep_their_order(labels):
    frame = FRAME.set_axis(labels, axis=1)
    fit = ThresholdedSBL().fit(frame, Y)
    assert fit.summary().index.tolist() == labels[:3].tolist()
    assert fit.score(frame, Y) > 0.9
    with pytest.raises(ValueError, match="same order"):
        fit.predict(frame.iloc[:, ::-1])
    with pytest.raises(ValueError, match="same order"):
        ThresholdedSBL().fit(FRAME, Y).predict(frame.iloc[:, ::-1])


@pytest.mark.parametrize(
    "table",
    [
        FRAME.set_axis([*"abcd", "b"], axis=1),
        pa.table(list(X.T), names=[*"abcd", "b"]),
        FRAME.set_axis([0, "b", 2, 3, "b"], axis=1),
    ],
)
def test_two_columns_with_one_name_are_refused(table):
    with pytest.raises(ValueError, match="more than one column named 'b'"):
        SBL().fit(table, Y)


def rare_variants(carriers):
    rng, design = np.random.default_rng(5), np.zeros((45, 100))
    y = np.sort(rng.lognormal(size=45))
    y[-2:] += 25
    for column in design.T:
        column[rng.choice(43, rng.integers(1, 4), replace=False)] = 1
    design[:, 7] = np.isin(np.arange(45), carriers)
    return pd.DataFrame(design).rename(index="s{}".format, columns="v{}".format), y


@every
@pytest.mark.parametrize("carriers", [[44], [43, 44], [20, 43, 44]])
def test_a_selection_that_rests_on_a_few_rows_names_them(kind, carriers):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert kind().fit(*rare_variants(carriers)).support_[7]
    rows = ", ".join(f"'s{row}'" for row in carriers)
    assert any(f"'v7' on rows {rows}" in str(warning.message) for warning in caught)


def test_a_skewed_column_that_all_rows_support_gets_no_warning():
    skewed = np.c_[np.r_[60.0, X[1:, 0]], X[:, 1:]]
    assert ThresholdedSBL().fit(skewed, skewed[:, 0] + 0.3 * X[::-1, 4]).support_[0]


@pytest.mark.parametrize("values", [["0_1", "2_3"], ["1_000", "7"]])
def test_text_with_underscores_is_never_a_number(values):
    with pytest.raises(ValueError, match="y is not numeric"):
        SBL().fit(X, pd.Series(values * 30))


ARMS = ["placebo", "drug"]
DICTIONARY = pa.DictionaryArray.from_arrays(np.arange(60) % 2, ARMS)


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"a": X[:, 0], "arm": pd.Categorical(ARMS * 30, ARMS)}),
        pl.DataFrame({"a": X[:, 0], "arm": pl.Series(ARMS * 30, dtype=pl.Enum(ARMS))}),
        pa.table({"a": X[:, 0], "arm": DICTIONARY}),
        pa.table({"a": X[:, 0], "arm": DICTIONARY}).to_pandas(
            types_mapper=pd.ArrowDtype
        ),
    ],
    ids=["pandas", "polars", "pyarrow", "pandas on pyarrow"],
)
def test_levels_keep_their_order_in_every_library(table):
    y = X[:, 0] + 5 * (np.arange(60) % 2) + X[:, 4]
    effect = SBL(covariates=["arm"]).fit(table, y).covariate_summary().estimate
    assert effect.index.tolist() == ["arm[drug]"] and abs(effect.iloc[0] - 5) < 1


@every
@pytest.mark.parametrize("weight", [1e-24, 1e-40])
def test_a_row_of_almost_no_weight_may_stand_anywhere(kind, weight):
    y, weights = Y.copy(), np.r_[weight, np.ones(59)]
    y[0] += weight**-0.5
    first, last = (kind().fit(X[::k], y[::k], weights[::k]).coef_ for k in (1, -1))
    assert_allclose(first, last, atol=0.05)
    assert abs(first[0] - 3) < 0.5


@pytest.mark.parametrize("kind", [SBL, AveragedSBL, SBLClassifier])
def test_a_huge_table_is_refused_before_any_copy(kind):
    huge = np.broadcast_to(np.int8(1), (200_000, 500_000))
    with pytest.raises(ValueError, match="200000 x 500000.*at most 5000"):
        kind().fit(huge, np.arange(200_000) % 2)


def test_a_pipeline_that_drops_the_names_is_told_how_to_keep_them():
    pipeline = make_pipeline(StandardScaler(), SBL(covariates=["b"]))
    with pytest.raises(ValueError, match="X has no names.*set_output"):
        pipeline.fit(FRAME, Y)
    pipeline.set_output(transform="pandas").fit(FRAME, Y)


@every
def test_select_from_model_with_a_categorical_covariate(kind):
    table = FRAME.assign(site=list("xyz") * 20)
    y = Y + 3 * (table.site == "y")
    selector = SelectFromModel(kind(covariates=["site"]), threshold=1).fit(table, y)
    for each in (selector, pickle.loads(pickle.dumps(selector))):
        assert each.get_feature_names_out().tolist() == ["a", "b", "c", "site"]


@pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL, SBLClassifier])
def test_names_are_checked_in_scikit_learns_words(kind):
    check_dataframe_column_names_consistency(kind.__name__, kind())


@pytest.mark.parametrize("kind", [AveragedSBL, SBLClassifier])
def test_many_rows_are_predicted_in_bounded_memory(kind):
    fit, new = kind().fit(X, 1.0 * (Y > 0)), np.tile(X, (100, 1))
    predict = getattr(
        fit, "predict_proba", lambda X: np.transpose(fit.predict(X, True))
    )
    tracemalloc.start()
    found, peak = predict(new), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * new.nbytes + 1e8
    assert_allclose(found[-60:], predict(X))
