"""Which code this process imported, so that a study can refuse a stale worker."""

import hashlib
from pathlib import Path


def source_digest(folder: Path = Path(__file__).parents[1]) -> str:
    """Hash a folder's files as they are now, less those that only draw and explain."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".py", ".R") and path.parent.name != "teaching":
            digest.update(path.read_bytes())
    return digest.hexdigest()


#: Taken here because importing any part of the library imports this module.
IMPORTED_SOURCE = source_digest()
