"""Importing an entrant in its own process, as a script in its folder would be."""

import re
import sys
from collections.abc import Sequence
from importlib import import_module, machinery
from importlib.abc import MetaPathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from arena.isolation.specs import BotLimits, Source
from arena.plugins import importer
from arena.plugins.install import is_in_install
from arena.plugins.registry import Place

_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+\.", re.MULTILINE)
_snapshot: dict[str, bytes] = {}


def open_folders(source: Source, limits: BotLimits) -> None:
    """Its folder and the tournament's come before installed packages, but after Python's own.

    So a user's `copy.py` or `random.py` hides nothing, from Arena or from a pool's workers.
    """
    _snapshot.update({str(path): code for path, code in source.code.items()})
    own = [source.place.folder, limits.folder] if source.place and source.place.folder else []
    folders = [str(folder) for folder in dict.fromkeys(own)]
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
    for package, game_folder in limits.game_mounts.items():
        importer.mount(package, game_folder)


def import_place(place: Place, limits: BotLimits) -> ModuleType:
    name = ".".join(place.module)
    beside = (code for path, code in _snapshot.items() if Path(path).parent == place.folder)
    if place.package in limits.game_mounts or any(map(_RELATIVE_IMPORT.search, beside)):
        return place.imported()  # only as a package can it share the game's module, or say `from .`
    if place.file is None:
        return import_module(name)
    if "." in name or name in sys.modules or name in sys.stdlib_module_names:
        name = f"_{name.replace('.', '_')}_bot"
    spec = spec_from_file_location(name, place.file, loader=_SnapshotLoader(name, str(place.file)))
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _is_standard(folder: str) -> bool:
    return is_in_install(folder) and not {"site-packages", "dist-packages"} & {*Path(folder).parts}


class _SnapshotLoader(machinery.SourceFileLoader):
    """Cached bytecode can miss an edit, and would hide which source was read."""

    def get_code(self, fullname: str) -> CodeType | None:
        if is_in_install(self.path):
            return super().get_code(fullname)
        code = _snapshot[self.path] if self.path in _snapshot else self.get_data(self.path)
        return self.source_to_code(code, self.path)


class _FinderWithoutListing(MetaPathFinder):
    """Python finds modules by listing folders, which a sandbox forbids where they are shared."""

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
