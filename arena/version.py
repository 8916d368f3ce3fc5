"""Arena's version, and a hash that identifies its exact source code."""

import hashlib
from functools import cache

from arena.built_in import source_folders

__version__ = "0.1.0"


@cache
def build() -> str:
    """Return the version with a hash of the source, so that different checkouts differ."""
    digest = hashlib.sha256()
    arena_folder, players_folder = source_folders()
    # The players' folder is hashed last, so that a clone and its wheel have the same hash.
    files = sorted(
        path for path in arena_folder.rglob("*.py") if not path.is_relative_to(players_folder)
    )
    for path in [*files, *sorted(players_folder.rglob("*.py"))]:
        digest.update(f"{path.name}\0{path.read_text(encoding='utf-8')}".encode())
    return f"{__version__}+{digest.hexdigest()[:12]}"
