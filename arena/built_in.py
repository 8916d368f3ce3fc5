"""Distinguishes Arena's own code from a user's.

Arena trusts its own games and players to keep no hidden state and to do what they declare.
That trust is not inherited, so a user's subclass of a built-in counts as the user's code.
"""

import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


@cache
def source_folders() -> tuple[Path, Path]:
    """Return the folders of Arena and of the built-in players, which are separate in a clone."""
    return Path(__file__).parent, Path(import_module("arena.players").__path__[0])


def is_built_in(thing: Any) -> bool:
    """Return whether a class or function was defined in Arena's own files."""
    return is_built_in_path(getattr(sys.modules.get(thing.__module__), "__file__", None))


@cache
def is_built_in_path(path: str | Path | None) -> bool:
    return path is not None and any(map(Path(path).is_relative_to, source_folders()))
