"""A Sphinx extension that links each quoted number to the cell that recorded it."""

from typing import Any

import nbformat
from docutils import nodes
from myst_nb.ext.glue.crossref import ReplacePendingGlueReferences, read_glue_cache
from myst_nb.ext.glue.utils import PendingGlueReference
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.nodes import make_refnode


def _anchor(name: str) -> str:
    return nodes.make_id(f"number-{name}")


def _anchor_outputs(app: Sphinx, tree: nodes.document) -> None:
    if not tree["source"].endswith(".ipynb"):
        return
    cells = nbformat.read(tree["source"], as_version=4).cells
    for cell in tree.findall(nodes.container):
        if cell.get("nb_element") == "cell_code":
            # A cell's last child is its output.
            cell[-1]["ids"] += [
                _anchor(output.metadata.scrapbook.name)
                for output in cells[cell["cell_index"]].outputs
                if "scrapbook" in output.get("metadata", {})
            ]


class LinkNumbers(SphinxPostTransform):
    """Turn each `{glue:text}` into a link, whose text is just as it was recorded."""

    default_priority = ReplacePendingGlueReferences.default_priority - 1

    def run(self, **options: Any) -> None:
        """Make the links."""
        for number in list(self.document.findall(PendingGlueReference)):
            folder = self.env.mystnb_config.output_folder
            stored = read_glue_cache(folder, number.refdoc).get(number.key)
            if not stored:
                continue  # MyST-NB warns of it
            # MyST-NB would evaluate the text, and write "1.000" as "1.0".
            text = stored["data"]["text/plain"]
            link = make_refnode(
                self.app.builder,
                self.env.docname,
                number.refdoc,
                _anchor(number.key),
                nodes.inline(text, text, classes=["pasted-text"]),
            )
            number.replace_self(link)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the anchors and the links."""
    app.connect("doctree-read", _anchor_outputs)
    app.add_post_transform(LinkNumbers)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
