"""Imports a bot in its own process, as if it were a script run from its folder."""

import os
import re
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module, machinery
from importlib.abc import MetaPathFinder, PathEntryFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from arena.bots.files.bot_files import BotFiles
from arena.bots.files.libraries import is_in_install
from arena.bots.isolation.specs import BotLimits
from arena.loading.plugins import importer
from arena.loading.plugins.registry import Plugin
from arena.loading.plugins.source import blocks

_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+\.", re.MULTILINE)
# The bot's source files as they were at the start of the run, keyed by path.
_snapshot: dict[str, bytes] = {}


def open_folders(plugin: Plugin, files: BotFiles, limits: BotLimits) -> None:
    """Set up this process's import system for a bot.

    The bot's folder and the tournament's folder come before installed packages, but after the
    standard library. A user's `copy.py` or `random.py` therefore shadows nothing, either for
    Arena or for the workers of a multiprocessing pool.
    """
    _snapshot.update({str(path): code for path, code in files.code.items()})
    _snapshot.update({str(path): b"".join(blocks(path)) for path in files.code_on_disk})
    user_folders = [plugin.folder, limits.folder] if plugin.folder else []
    folders = [str(folder) for folder in dict.fromkeys(user_folders)]
    others = [folder for folder in sys.path if folder not in folders]
    standard = [folder for folder in others if _is_standard(folder)]
    sys.path[:] = [*standard, *folders, *(folder for folder in others if folder not in standard)]
    loaders = (
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_SnapshotLoader, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    )
    sys.path_hooks.insert(0, machinery.FileFinder.path_hook(*loaders))
    for folder in [*sys.path_importer_cache]:
        if not is_in_install(folder):
            del sys.path_importer_cache[folder]
    if limits.isolation == "sandbox":
        sys.meta_path.insert(0, _FinderWithoutListing())
        sys.path_hooks.insert(0, partial(_PartlyOpenFolder, files.readable, {*others} - {*folders}))
    for package, game_folder in limits.game_mounts.items():
        importer.mount(package, game_folder)


def import_plugin(plugin: Plugin, limits: BotLimits) -> ModuleType:
    """Import and return the bot's module, under a name that shadows no other module."""
    name = ".".join(plugin.module)
    beside = (code for path, code in _snapshot.items() if Path(path).parent == plugin.folder)
    if plugin.package in limits.game_mounts or any(map(_RELATIVE_IMPORT.search, beside)):
        # Only a module of a package can share the game's module, or use relative imports.
        return plugin.imported()
    if plugin.file is None:
        return import_module(name)
    if "." in name or name in sys.modules or name in sys.stdlib_module_names:
        name = f"_{name.replace('.', '_')}_bot"
    spec = spec_from_file_location(
        name, plugin.file, loader=_SnapshotLoader(name, str(plugin.file))
    )
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _is_standard(folder: str) -> bool:
    """Return whether a folder on the import path belongs to the standard library."""
    return is_in_install(folder) and not {"site-packages", "dist-packages"} & {*Path(folder).parts}


class _SnapshotLoader(importer.ReportingLoader):
    """Loads a user's module from the snapshot or from its source, never from cached bytecode.

    Cached bytecode can miss an edit, and would hide which source file was read.
    """

    def get_code(self, fullname: str) -> CodeType | None:
        if is_in_install(self.path):
            return super().get_code(fullname)
        code = _snapshot[self.path] if self.path in _snapshot else self.get_data(self.path)
        return self.source_to_code(code, self.path)


class _FinderWithoutListing(MetaPathFinder):
    """Finds the snapshot's modules without listing folders.

    Python normally lists a folder to find a module, which the sandbox forbids in a shared
    folder.
    """

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> machinery.ModuleSpec | None:
        if fullname.partition(".")[0] in sys.stdlib_module_names:
            return None
        for folder in path or sys.path:
            place = f"{folder}/{fullname.rpartition('.')[2]}"
            for file in (f"{place}/__init__.py", f"{place}.py"):
                if file in _snapshot:
                    return spec_from_file_location(
                        fullname, file, loader=_SnapshotLoader(fullname, file)
                    )
        return None


class _PartlyOpenFolder(PathEntryFinder):
    """Finds modules in a folder on the import path where the sandbox opens only the libraries."""

    def __init__(self, readable: frozenset[Path], search_path: set[str], folder: str) -> None:
        self._readable, self._folder = readable, Path(folder)
        is_partly_open = folder in search_path and any(p.parent == self._folder for p in readable)
        if not is_partly_open or self._folder in readable or is_in_install(folder):
            raise ImportError  # This leaves the folder to the next path hook.

    def find_spec(
        self, fullname: str, target: ModuleType | None = None
    ) -> machinery.ModuleSpec | None:
        place = self._folder / fullname
        files = [Path(f"{place}{suffix}") for suffix in (*machinery.EXTENSION_SUFFIXES, ".py")]
        files = [file for file in files if file in self._readable]
        if place in self._readable and os.access(place / "__init__.py", os.F_OK):
            files.insert(0, place / "__init__.py")
        if file := next(iter(files), None):
            loader = _SnapshotLoader(fullname, str(file)) if file.suffix == ".py" else None
            return spec_from_file_location(fullname, file, loader=loader)
        if place not in self._readable:
            return None
        namespace = machinery.ModuleSpec(fullname, None)
        namespace.submodule_search_locations = [str(place)]
        return namespace
