"""Execute chapters in place, and save the headline figure. Behind ``make rerun``."""

import base64
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

BOOK = Path(__file__).resolve().parents[1] / "book"


def rerun(path: Path) -> None:
    """Execute one notebook. If a cell fails, the file is left as it was."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        timeout=None,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": BOOK}},
    ).execute()
    notebook.metadata["language_info"] = {
        "name": "python",
        "pygments_lexer": "ipython3",
    }
    nbformat.write(notebook, path)
    for cell in notebook.cells:
        if "headline" in cell.metadata.get("tags", []):
            picture = base64.b64decode(cell.outputs[0].data["image/png"])
            (BOOK / "_static" / "headline.png").write_bytes(picture)


if __name__ == "__main__":
    chapters = {path.stem: path for path in sorted(BOOK.glob("*.ipynb"))}
    if unknown := set(sys.argv[1:]) - set(chapters):
        sys.exit(f"No chapter {sorted(unknown)}; choose from {list(chapters)}.")
    if folder := os.environ.get("SBL_DATA_DIR"):  # the kernels run in book/
        os.environ["SBL_DATA_DIR"] = str(Path(folder).expanduser().resolve())
    failed = []
    for name in sys.argv[1:] or chapters:
        print(name, flush=True)
        try:
            rerun(chapters[name])
        except CellExecutionError as error:
            print(error, file=sys.stderr)
            failed.append(name)
    if failed:
        sys.exit(f"These chapters failed, and were left as they were: {failed}")
