"""Telling Arena's own code from a user's.

Arena takes its own games and players on trust: they keep no hidden state, and do what they declare.
That trust is not inherited, so a user's subclass of a built-in is the user's code.
"""

import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


@cache
def source_folders() -> tuple[Path, Path]:
    """Arena's own and the built-in players', which lie apart in a clone."""
    return Path(__file__).parent, Path(import_module("arena.players").__path__[0])


def is_built_in(thing: Any) -> bool:
    """Whether a class or function was defined in Arena's own files."""
    return is_built_in_path(getattr(sys.modules.get(thing.__module__), "__file__", None))


@cache
def is_built_in_path(path: str | Path | None) -> bool:
    return path is not None and any(map(Path(path).is_relative_to, source_folders()))
