"""Finds the libraries outside Python's install: those on PYTHONPATH, and editable installs.

A folder on Python's path may hold private files too, so only what can be imported from it counts.
"""

import json
import os
import site
import sys
import sysconfig
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path

from arena.built_in import source_folders
from arena.loading.plugins.registry import module_root


@cache
def install_folders() -> tuple[str, ...]:
    """Return the folders of Python, its installed packages and Arena, each with a final slash."""
    python = (sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
    user = [site.getusersitepackages()] if site.ENABLE_USER_SITE else []
    # Tools such as `uv run --with` layer other environments on this one.
    layers = (path for path in sys.path if os.path.basename(path) == "site-packages")
    folders = (*python, *site.getsitepackages(), *user, *layers, *map(str, source_folders()))
    return tuple({os.path.join(os.path.abspath(folder), "") for folder in folders})


def is_in_install(path: str) -> bool:
    """Return whether a path lies in one of the `install_folders`."""
    return os.path.join(path, "").startswith(install_folders())


_LEFT_BY_INSTALLERS = {"__pycache__", ".lock"}


def outside_libraries(tournament: Path, bots: Collection[Path]) -> frozenset[Path]:
    """Return the library files and folders that the sandbox may open to every bot.

    None of them holds the tournament's folder, or holds or lies in one of the paths in `bots`.
    """
    bot_paths = {path.resolve() for path in bots}
    private = {tournament.resolve(), *bot_paths}
    mixed = private.union(*(path.parents for path in private))
    candidates = list(_editable_packages())
    for folder in _configured_folders():
        candidates += _importable(folder, is_mixed=folder.resolve() in mixed)
    return frozenset(
        path
        for path in candidates
        if path.resolve() not in mixed and bot_paths.isdisjoint(path.resolve().parents)
    )


def _configured_folders() -> list[Path]:
    """Return the folders that PYTHONPATH or a .pth file puts on Python's path.

    The working folder and a script's folder do not count, as they are on the path only by chance.
    """
    named = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    for file in _in_install("*.pth"):
        with suppress(OSError, ValueError):
            named += (str(file.parent / line) for line in file.read_text("utf-8").splitlines())
    configured = {*map(os.path.abspath, named)} & {*map(os.path.abspath, sys.path)}
    return [Path(folder) for folder in configured if not is_in_install(folder)]


def _importable(folder: Path, *, is_mixed: bool) -> list[Path]:
    """Return the modules and packages in a folder, or the folder itself if it is all libraries.

    `is_mixed` means that the folder also holds private files. A module outside any package may then
    be the organiser's own, and is left out.
    """
    try:
        children = [path for path in folder.iterdir() if path.name not in _LEFT_BY_INSTALLERS]
    except OSError:
        return [folder] if folder.is_file() else []  # The "folder" may be a zip of modules.
    installed = _installed_names(folder)
    if installed and not is_mixed and all(path.name in installed for path in children):
        return [folder]  # `importlib.metadata` needs to list the folder.
    return [
        path
        for path in children
        if path.name in installed
        or os.path.isfile(path / "__init__.py")
        or (not is_mixed and path.name.endswith(tuple(all_suffixes())))
    ]


def _installed_names(folder: Path) -> set[str]:
    """Return the names that an installer put in a folder, as `pip install --target` does."""
    lines: list[str] = []
    for record in folder.glob("*.dist-info/RECORD"):
        with suppress(OSError, ValueError):
            lines += record.read_text("utf-8").splitlines()
    return {line.replace("../", "").partition("/")[0].partition(",")[0] for line in lines}


def _editable_packages() -> Iterator[Path]:
    """Yield the packages of editable installs, some of which add no folder to Python's path."""
    for origin in _in_install("*.dist-info/direct_url.json"):
        with suppress(OSError, ValueError, LookupError):
            if json.loads(origin.read_bytes())["dir_info"]["editable"]:
                listed = origin.with_name("top_level.txt")
                project = origin.parent.name.partition("-")[0]
                names = listed.read_text("utf-8").split() if listed.exists() else [project]
                yield from filter(None, map(module_root, names))


def _in_install(pattern: str) -> list[Path]:
    """Return the files in the `install_folders` that match a glob pattern."""
    return [file for folder in install_folders() for file in Path(folder).glob(pattern)]
