"""A Sphinx extension that lets search find numbers, statements and figures.

The browser's half is book_search.js, which must split a query as `split` does a page.
"""

import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

KINDS = "Algorithm|Corollary|Definition|Figure|Lemma|Proposition|Theorem"
LABEL = rf"\b({KINDS})\s+(\d+(?:\.\d+)?|[A-Z])\b"
NUMBER = r"\b\d+(?:,\d{3})*(?:\.\d+)?\b%?"
#: Pages that match equally well are listed in the book's order.
CONTENTS = (Path(__file__).parents[1] / "_toc.yml").read_text(encoding="utf-8")
ORDER = re.findall(r"file: (\S+)", CONTENTS)


class SearchBook(SearchEnglish):
    """English, in which "0.68" and "Lemma 2" are each one word."""

    js_splitter_code = (
        f"const PATTERNS = {json.dumps({'label': LABEL, 'number': NUMBER})};\n"
        f"const ORDER = {json.dumps(ORDER)};\n"
        + Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    )

    def split(self, input: str) -> list[str]:
        """Return the words, with underscores that keep Sphinx from dropping any."""
        text = input.replace(r"\%", "%").replace("{,}", ",")
        labels = [f"{kind}_{number}_" for kind, number in re.findall(LABEL, text)]
        numbers = re.findall(NUMBER, text)
        numbers += [number[:-1] for number in numbers if number.endswith("%")]
        marked = [f"_{n}_" if n.isdigit() else f"_{n}" for n in numbers]
        return [*super().split(text), *labels, *marked]


def _index_labels(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Give each numbered statement and figure an anchor and an index entry."""
    labelled = []
    for title in tree.findall(nodes.title):
        if found := re.match(f"(?:The paper.s )?{LABEL}", title.astext()):
            labelled.append((title.parent, " ".join(found.groups())))
    numbers = app.env.toc_fignumbers.get(page, {}).get("figure", {})
    for figure in tree.findall(nodes.figure):
        if number := figure["ids"] and numbers.get(figure["ids"][0]):
            labelled.append((figure, "Figure " + ".".join(map(str, number))))
    for node, label in labelled:
        node["ids"] = node["ids"] or [nodes.make_id(label)]
        # With the full stop, "Figure 1." matches "Figure 1.2." but not "Figure 12.1."
        entry = ("single", f"{label}.", node["ids"][0], "main", None)
        tree += addnodes.index(entries=[entry])


def _typeset_excerpts(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if page == "search":
        app.add_js_file(app.config.mathjax_path, loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the language, the index entries and the excerpts' typesetter."""
    app.add_search_language(SearchBook)
    app.connect("doctree-resolved", _index_labels)
    app.connect("html-page-context", _typeset_excerpts)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
