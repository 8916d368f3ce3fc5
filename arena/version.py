"""Which Arena this is."""

import hashlib
from functools import cache

from arena.built_in import source_folders

__version__ = "0.1.0"


@cache
def build() -> str:
    """The version and a digest of the source, which tells two checkouts of one version apart."""
    digest = hashlib.sha256()
    own, players = source_folders()
    # Players come last wherever they lie, so that a clone and its wheel agree.
    files = sorted(path for path in own.rglob("*.py") if not path.is_relative_to(players))
    for path in [*files, *sorted(players.rglob("*.py"))]:
        digest.update(f"{path.name}\0{path.read_text(encoding='utf-8')}".encode())
    return f"{__version__}+{digest.hexdigest()[:12]}"
