"""Saved and shown results keep their digits, their names, and the reader's files."""

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from notebooks import definitions

chapter = definitions("your-data")
listed, literal = chapter.listed, chapter.literal
NAMES = ["=SUM(A1)", "+x", "-x", "@x", "a;=b", "µ"]
TABLE = pd.DataFrame({"estimate": -1e-7 / 3, "lower": -5e-8, "upper": -2e-8}, NAMES)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_tables_are_unrounded_and_hold_no_formulas(tmp_path):
    (path,) = chapter.save(tmp_path / "new" / "folder", "a", {}, table=TABLE)
    found = pd.read_csv(path, index_col=0)
    assert list(found.index) == ["'=SUM(A1)", "'+x", "'-x", "'@x", "a;=b", "µ"]
    assert list(found.estimate) == pytest.approx([-1e-7 / 3] * 6, rel=1e-9, abs=0)


def test_nothing_is_written_over_and_saving_twice_changes_nothing(tmp_path):
    first = chapter.save(tmp_path, "a", {}, table=TABLE, other=TABLE)
    assert chapter.save(tmp_path, "a", {}, table=TABLE, other=TABLE) == first
    first[0].write_text("edited")
    second = chapter.save(tmp_path, "a", {}, table=TABLE, other=TABLE)
    assert [path.name for path in second] == ["a-table-2.csv", "a-other-2.csv"]
    before = contents(tmp_path)
    assert chapter.save(tmp_path, "a", {}, table=TABLE, other=TABLE) == second
    assert contents(tmp_path) == before and before["a-table.csv"] == b"edited"
    with pytest.raises(OSError):
        chapter.save(first[0], "a", {}, table=TABLE)


@pytest.mark.parametrize("name", ["$a$", "*a*", "<b>", "`a`", "[a](b)"])
def test_names_stay_text_in_markdown(name):
    (token,) = MarkdownIt().parseInline(literal(name))[0].children
    assert (token.type, token.content) == ("code_inline", name)


def test_long_lists_are_counted():
    assert listed("a") == "`a`" and listed("abc") == "`a`, `b` and `c`"
    assert listed("abcde", most=3) == "`a`, `b` and 3 others"
