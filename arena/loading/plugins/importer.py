"""Imports users' files, giving each folder a namespace of its own.

Two bots may both have a `helper.py`, a user's `players.py` must not shadow another module, and an
edited file must never be served from a stale cache. So each folder becomes a private package, in
which `import helper` finds the file beside the importing one.
"""

import builtins
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

PREFIX = "_arena_folder_"
_folders: dict[str, Path] = {}
import_listeners: list[Callable[[ModuleType], None]] = []
"""Each is called with a module that a ReportingLoader has just run."""


def mount(package: str, folder: Path) -> None:
    """Make a folder importable as `package`, whose name begins with PREFIX."""
    if not _folders:
        sys.meta_path.insert(0, _Finder())
    _folders[package] = folder
    if str(folder) not in sys.path:
        # Pickle and importlib bypass `import`. The folder goes last, so that it shadows nothing.
        sys.path.append(str(folder))
    sys.path_importer_cache.pop(str(folder), None)


def is_beside(folder: Path, name: str) -> bool:
    """Return whether `import name` in this folder's files means a module in the same folder."""
    if name in sys.stdlib_module_names or name == "arena" or not name.isidentifier():
        return False
    if (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file():
        return True
    if not (folder / name).is_dir():
        return False
    # As in Python, an installed module wins over a folder without `__init__.py`.
    installed = PathFinder.find_spec(name)
    return installed is None or installed.origin is None


class _Finder(MetaPathFinder):
    """Finds the modules of the folders that `mount` has made importable."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return how to import a module of a mounted folder, or None for any other module."""
        package, _, inner = fullname.partition(".")
        if package not in _folders:
            return None
        place = _folders[package].joinpath(*(part.replace("/", ".") for part in inner.split(".")))
        for file in (place / "__init__.py", Path(f"{place}.py")) if inner else ():
            if file.is_file():
                spec = ModuleSpec(fullname, _Loader(fullname, str(file)), origin=str(file))
                spec.has_location = True
                if file.name == "__init__.py":
                    spec.submodule_search_locations = [str(place)]
                return spec
        if not place.is_dir():
            return None
        spec = ModuleSpec(fullname, None)
        spec.submodule_search_locations = [str(place)]
        return spec


class ReportingLoader(SourceFileLoader):
    """Loads a module, and passes it to the `import_listeners`."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for listener in import_listeners:
            listener(module)


class _Loader(ReportingLoader):
    """Loads a module without cached bytecode, and points its imports at its own folder first."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        """Run the module with an `__import__` that looks in the module's own folder first."""
        package = self.name.partition(".")[0]

        def import_beside(
            name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
        ) -> ModuleType:
            top = name.partition(".")[0]
            if level or not is_beside(_folders[package], top):
                return builtins.__import__(name, globals, locals, fromlist, level)
            imported = builtins.__import__(f"{package}.{name}", globals, locals, fromlist, 0)
            return imported if fromlist else import_module(f"{package}.{top}")

        vars(module)["__builtins__"] = {**vars(builtins), "__import__": import_beside}
        super().exec_module(module)
