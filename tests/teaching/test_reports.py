"""Saved and shown results keep their digits, their names, and the reader's files."""

import warnings

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from sbl_lib.teaching import effects_table, listed, literal, reports, save
from sbl_lib.teaching.parameters import ParameterError

NAMES = ["=SUM(A1)", "+x", "-x", "@x", "a;=b", "µ"]
TABLE = pd.DataFrame({"estimate": -1e-7 / 3, "lower": -5e-8, "upper": -2e-8}, NAMES)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_tables_are_unrounded_and_hold_no_formulas(tmp_path):
    (path,) = save(tmp_path / "new" / "folder", "a", table=TABLE)
    found = pd.read_csv(path, index_col=0)
    assert list(found.index) == ["'=SUM(A1)", "'+x", "'-x", "'@x", "a;=b", "µ"]
    assert list(found.estimate) == pytest.approx([-1e-7 / 3] * 6, rel=1e-9, abs=0)


def test_nothing_is_written_over_and_saving_twice_changes_nothing(tmp_path):
    first = save(tmp_path, "a", table=TABLE, other=TABLE)
    assert save(tmp_path, "a", table=TABLE, other=TABLE) == first
    first[0].write_text("edited")
    second = save(tmp_path, "a", table=TABLE, other=TABLE)
    assert [path.name for path in second] == ["a-table-2.csv", "a-other-2.csv"]
    before = contents(tmp_path)
    assert save(tmp_path, "a", table=TABLE, other=TABLE) == second
    assert contents(tmp_path) == before and before["a-table.csv"] == b"edited"
    with pytest.raises(ParameterError, match="folder"):
        save(first[0], "a", table=TABLE)


@pytest.mark.parametrize("name", ["$a$", "*a*", "<b>", "`a`", "[a](b)"])
def test_names_stay_text_in_markdown(name):
    (token,) = MarkdownIt().parseInline(literal(name))[0].children
    assert (token.type, token.content) == ("code_inline", name)


def test_long_lists_are_counted():
    assert listed("a") == "`a`" and listed("abc", "or") == "`a`, `b` or `c`"
    assert listed("abcde", most=3) == "`a`, `b` and 3 others"


def test_small_effects_are_not_shown_as_zero():
    assert "-0.000000033" in effects_table(TABLE).data
    assert "empty" in effects_table(TABLE[:0]).data


def test_an_effect_that_is_not_estimable_is_called_so():
    assert "not estimable" in effects_table(TABLE * float("nan")).data


def test_warnings_are_shown_once_with_names_as_text(monkeypatch):
    shown = []
    monkeypatch.setattr(reports, "display", shown.append)
    with reports.warnings_shown():
        for _ in range(2):
            warnings.warn("The column's rows: '*a*', '$b$'.", stacklevel=1)
    assert [s.data for s in shown] == [
        "> **Warning.** The column's rows: `*a*`, `$b$`."
    ]
