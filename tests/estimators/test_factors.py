"""Text and categorical columns as candidates."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import cross_val_score

from sbl_lib import SBL, AveragedSBL, SBLClassifier, ThresholdedSBL
from sbl_lib.exceptions import InputWarning

every = pytest.mark.parametrize(
    "kind", [SBL, ThresholdedSBL, AveragedSBL, SBLClassifier]
)
regressors = pytest.mark.parametrize("kind", [SBL, ThresholdedSBL, AveragedSBL])

rng = np.random.default_rng(0)
EFFECTS = {"east": 0.0, "north": 2.5, "south": -2.5, "west": 0.0}
TABLE = pd.DataFrame(
    {
        "age": rng.standard_normal(200),
        "site": rng.choice(list(EFFECTS), 200),
        "smokes": rng.choice(["no", "yes"], 200),
        "colour": rng.choice(list("rgb"), 200),
    }
)
Y = 2 * TABLE.age + TABLE.site.map(EFFECTS) + 2 * (TABLE.smokes == "yes")
Y = (Y + rng.standard_normal(200)).to_numpy()


def fitted(kind, table, y=Y):
    return kind().fit(table, y > 1 if kind is SBLClassifier else y)


def predicted(model, table):
    return getattr(model, "decision_function", model.predict)(table)


@regressors
def test_a_factor_has_one_entry_and_a_row_for_each_level(kind):
    fit = fitted(kind, TABLE)
    assert fit.support_[:3].all()
    assert_allclose(fit.coef_[1], np.ptp([*EFFECTS.values()]), atol=0.8)
    assert fit.sample_posterior(2).shape == (2, 4)
    summary, average = fit.summary(0.999), TABLE.site.map(EFFECTS).mean()
    truth = {f"site[{level}]": effect - average for level, effect in EFFECTS.items()}
    for name, value in (truth | {"smokes[yes]": 2, "age": 2}).items():
        assert summary.lower[name] < value < summary.upper[name] < value + 1
    assert pickle.loads(pickle.dumps(fit)).summary(0.999).equals(summary)


RENAMED = {"east": "d", "north": "c", "south": "b", "west": "a", "no": "z"}
FORMS = {
    "renamed": TABLE.replace(RENAMED),
    "reordered": TABLE.assign(
        site=pd.Categorical(TABLE.site, ["west", "unused", "south", "east", "north"]),
        smokes=pd.Categorical(TABLE.smokes, ["yes", "no"], ordered=True),
    ),
    "numbered": TABLE.assign(site=pd.Categorical(pd.factorize(TABLE.site)[0] * 7)),
    "zero and one": TABLE.assign(smokes=1 * (TABLE.smokes != TABLE.smokes[0])),
    "one level more": TABLE.assign(country="here"),
    "polars": pl.from_pandas(TABLE).with_columns(
        pl.col("site").cast(pl.Enum(sorted(EFFECTS)[::-1])),
        pl.col("colour").cast(pl.Categorical),
    ),
    "pyarrow": pa.Table.from_pandas(TABLE.astype({"site": "category"})),
}


@every
@pytest.mark.parametrize("form", FORMS)
def test_the_fit_does_not_depend_on_how_the_levels_are_written(kind, form):
    plain, other = fitted(kind, TABLE), fitted(kind, FORMS[form])
    # A further column changes the rounding, which is as good as another seed.
    close = {"rtol": 0.1, "atol": 0.2} if form == "one level more" else {}
    assert_allclose(predicted(other, FORMS[form]), predicted(plain, TABLE), **close)
    assert other.support_[:4].tolist() == plain.support_.tolist()


def test_a_null_factor_of_many_levels_is_selected_no_more_than_a_null_number():
    rng, chosen = np.random.default_rng(1), np.zeros(2)
    for _ in range(100):
        table = TABLE.assign(id=rng.integers(30, size=200), x=rng.standard_normal(200))
        y = TABLE.age + rng.standard_normal(200)
        fit = ThresholdedSBL().fit(table.astype({"id": "category"}), y)
        chosen += fit.support_[-2:]
    assert chosen[0] <= chosen[1] + 2 and chosen.max() < 10


@pytest.mark.filterwarnings("ignore::sbl_lib.exceptions.FragileSelectionWarning")
def test_a_level_of_one_row_is_shrunk():
    table, y = TABLE.copy(), Y.copy()
    table.loc[0, "site"], y[0] = (
        "rare",
        2 * TABLE.age[0] + 2 * (TABLE.smokes[0] == "yes") + 2.5,
    )
    effect = AveragedSBL().fit(table, y).summary().estimate
    dummies = pd.get_dummies(table, dtype=float)
    free = pd.Series(np.linalg.lstsq(dummies, y)[0], dummies.columns)
    kept = {
        level: (effect[f"site[{level}]"] - effect["site[east]"])
        / (free[f"site_{level}"] - free.site_east)
        for level in ("rare", "north")
    }
    # The levels' variance is about 4 and the noise's 1, so one row keeps about 4/5.
    assert 0.65 < kept["rare"] < 0.9 and kept["north"] > 0.95


@every
def test_a_new_level_is_like_the_others_and_draws_a_warning(kind):
    fit, new = fitted(kind, TABLE), TABLE.iloc[[0] * 5].assign(site=[*EFFECTS, "new"])
    with pytest.warns(InputWarning, match="'site'.*'new'.*never saw"):
        *known, unknown = predicted(fit, new)
        sd = [0, 1] if kind is SBLClassifier else fit.predict(new, True)[1]
    assert min(known) < unknown < max(known) and sd[-1] > 1.5 * sd[0]


@pytest.mark.filterwarnings("ignore::sbl_lib.exceptions.InputWarning")
def test_cross_validation_survives_a_rare_level():
    table = TABLE.assign(site=["rare", *TABLE.site[1:]])
    assert cross_val_score(ThresholdedSBL(), table, Y, error_score="raise").min() > 0.7


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([f"person {k // 1.1}" for k in range(200)], "names the rows"),
        (["n/a", *map(str, range(199))], "holds 'n/a'"),
        (["n/a", *np.arange(199) % 3], "holds 'n/a'"),
        ([f"{k % 7},5" for k in range(200)], "holds '0,5'.*decimal"),
        ([None, *"ab" * 99, "c"], "missing"),
    ],
)
def test_a_column_that_is_no_factor_is_named(values, cause):
    with pytest.raises(ValueError, match=f"'odd'.*{cause}"):
        SBL().fit(TABLE.assign(odd=values), Y)


def test_text_with_underscores_is_a_factor():
    codes = np.where(TABLE.smokes == "yes", "2_3", "0_1")
    assert "smokes[2_3]" in SBL().fit(TABLE.assign(smokes=codes), Y).summary().index


@every
@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_matrix_gives_the_fit_of_the_dense_one(kind, form):
    dense = pd.get_dummies(TABLE).to_numpy(float)
    ours, theirs = (predicted(fitted(kind, X), X) for X in (form(dense), dense))
    assert_allclose(ours, theirs, atol=1e-9)
    with pytest.raises(ValueError, match="sparse.*at most 250,000,000"):
        fitted(kind, form((200, 10**7)))


@regressors
@pytest.mark.filterwarnings("ignore")
def test_the_intervals_of_levels_cover(kind):
    rng, table, held = (
        np.random.default_rng(0),
        pd.DataFrame({"g": [*"abcdefgh" * 20]}),
        [],
    )
    for _ in range(25):
        effects = rng.normal(0, 0.7, 8)
        y = np.tile(effects, 20) + rng.standard_normal(160)
        rows, truth = kind().fit(table, y).summary(), effects - effects.mean()
        held += list((rows.lower < truth) & (truth < rows.upper)) if len(rows) else []
    assert len(held) > 120 and np.mean(held) > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_copies_of_a_factor_share_a_credible_set(seed):
    levels = np.repeat(list("abcd"), 50)
    y = np.repeat([0, 0, 1, 2], 50) + np.random.default_rng(seed).standard_normal(200)
    fit = AveragedSBL().fit(pd.DataFrame({"g": levels, "h": levels}), y)
    assert {"g", "h"} == set(fit.credible_sets().feature)


def test_without_an_intercept_the_levels_hold_the_baseline():
    fit = ThresholdedSBL(fit_intercept=False).fit(
        TABLE[["site"]], TABLE.site.map(EFFECTS) + 6
    )
    assert_allclose(fit.summary().estimate, np.add([*EFFECTS.values()], 6), atol=1e-3)
