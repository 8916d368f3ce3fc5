"""From a `type` or a `kind` to its class."""

import hashlib
import os
from contextlib import chdir, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from arena.built_in import is_built_in_path
from arena.errors import ImportFailure, fixed_word, suggestion
from arena.loading.plugins import importer
from arena.loading.plugins.dependencies import (
    digest_of,
    imported_from_elsewhere,
    located,
    needed_files,
)
from arena.loading.plugins.fingerprint import fingerprint, imports_digest, is_installed
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.loading.plugins.variables import plugin_prints
from arena.loading.sheets.text import missing_file

PLAYERS, GAMES = "arena.players", "arena.games"
OTHER_LANGUAGES = (
    *(".js", ".mjs", ".cjs", ".ts", ".sh", ".pl", ".rb", ".lua"),
    *(".c", ".cc", ".cpp", ".rs", ".go", ".java", ".jar", ".class", ".exe"),
)
ENTER_A_PROGRAM = (
    'A bot in another language needs an entry with type = "program" and the command that starts '
    'it, such as command = "node bot.js".'
)


@dataclass(frozen=True)
class Plugin:
    cls: Any
    """None for a player that only its own process imports."""
    label: str
    """The type as tables show it, and an entry's default name."""
    digest: str
    files: frozenset[Path] = frozenset()
    """What must travel with it to another machine."""
    mounts: dict[str, Path] = field(default_factory=dict)
    """The folders to import it from, by package name."""
    by_value: bool = False
    """Whether the class itself must be sent to workers, as a notebook's must."""


@dataclass(frozen=True)
class Place:
    """Where a class or function is, as far as can be told without running anything."""

    module: tuple[str, ...]
    name: str | None
    label: str
    digest: str
    folder: Path | None = None
    """None if it is installed."""
    file: Path | None = None
    """If it was named by its file."""
    files: frozenset[Path] = frozenset()
    package: str = ""
    """The name under which Arena's own process imports the folder."""

    @property
    def shown(self) -> str:
        return self.file.name if self.file else ".".join(self.module)

    @property
    def is_built_in(self) -> bool:
        return self.folder is None and is_built_in_module(self.module[0])

    @property
    def mounts(self) -> dict[str, Path]:
        return {self.package: self.folder} if self.folder else {}

    def imported(self) -> ModuleType:
        if self.folder is None:
            return import_module(".".join(self.module))
        importer.mount(self.package, self.folder)
        parts = (part.replace(".", "/") for part in self.module)
        return import_module(".".join([self.package, *parts]))

    def imported_here(self, cwd: Path) -> ModuleType:
        """Raises ValueError with a message for the user."""
        try:
            with chdir(cwd), plugin_prints():
                return self.imported()
        except (Exception, SystemExit) as error:
            cause = one_line(error).replace(f"{self.package}." if self.package else "\0", "")
            raise ImportFailure(
                f"importing {self.shown} failed: {cause}\n{plugin_traceback(error)}".rstrip()
            ) from None

    @property
    def imported_digest(self) -> str:
        """Once it is imported here, where its code may be older than its files."""
        names = imported_from_elsewhere(self.files, self.folder) if self.folder else ()
        return self.digest + imports_digest(self.imported(), names)

    def plugin(self, cls: Any) -> Plugin:
        digest = self.imported_digest if cls else self.digest
        return Plugin(cls, self.label, digest, self.files, self.mounts if cls else {})


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """Built-ins come last, so that no package can replace one unnoticed."""
    points = sorted(entry_points(group=group), key=lambda point: is_built_in_module(point.module))
    return {fixed_word(point.name): point for point in points}


def find(reference: str | type, group: str, base: type, folder: Path) -> Plugin:
    """Imports it into this process. Raises ValueError with a message for the user."""
    if isinstance(reference, type):
        plugin = _from_class(reference, group)
    else:
        place = locate(reference, group, folder)
        if place.name is None:
            raise ValueError(f'name the class too, as in "{reference}:MyClass"')
        members = vars(place.imported_here(folder))
        if place.name not in members:
            classes = [
                k for k, v in members.items() if isinstance(v, type) and base in v.__mro__[1:]
            ]
            raise ValueError(
                f'{place.shown} has no class "{place.name}". {suggestion(place.name, classes)}'
            )
        plugin = place.plugin(members[place.name])
    if not (isinstance(plugin.cls, type) and issubclass(plugin.cls, base)):
        raise ValueError(f"{plugin.label} must be a subclass of arena.{base.__name__}")
    return plugin


def locate(reference: str, group: str, folder: Path) -> Place:
    """Raises ValueError with a message for the user."""
    where, name = split(reference)
    if where.lower().endswith(".py"):
        return in_file(located(where, folder), name, folder, folder)
    if name is not None:
        for root in (folder, Path.cwd()):
            if importer.is_beside(root, where.partition(".")[0]):
                return _in_folder(root, where.split("."), name, None, folder, folder)
        return _installed(where, name, name)
    if point := installed(group).get(fixed_word(reference)):
        return _installed(point.module, point.attr, point.name)
    if group == PLAYERS and reference.lower().endswith(OTHER_LANGUAGES):
        raise ValueError(f'"{reference}" is not Python. {ENTER_A_PROGRAM}')
    raise ValueError(f'"{reference}" is unknown. {suggestion(reference, installed(group))}')


def split(reference: str) -> tuple[str, str | None]:
    """Into what comes before a colon, and the name after it."""
    where, colon, name = reference.strip().rpartition(":")
    return (
        (where, name) if colon and not name.lower().endswith(".py") else (reference.strip(), None)
    )


def in_file(file: Path, name: str | None, cwd: Path, shared: Path) -> Place:
    """It runs in `cwd`, and can import from the `shared` folder too."""
    if not file.is_file():
        raise ValueError(missing_file(file))
    return _in_folder(file.parent, [file.stem], name, file, cwd, shared)


def module_root(module: str) -> Path | None:
    """The file or folder of an installed module's top package."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(module.partition(".")[0]):
            found = next(iter(spec.submodule_search_locations or ()), spec.origin)
            return Path(found) if found and os.path.exists(found) else None
    return None


def is_built_in_module(module: str) -> bool:
    """Told without importing it."""
    return is_built_in_path(module_root(module))


def _in_folder(
    folder: Path, module: list[str], name: str | None, file: Path | None, cwd: Path, shared: Path
) -> Place:
    files = frozenset(needed_files(folder, module, cwd, shared) | {*filter(None, [file])})
    digest = digest_of(files, folder)
    key = hashlib.sha256(os.fsencode(folder) + digest.encode()).hexdigest()[:16]
    digest += f" {module} {name}"
    label = module[-1] if name in (None, "act") else str(name)
    return Place(tuple(module), name, label, digest, folder, file, files, importer.PREFIX + key)


def _installed(module: str, name: str, label: str) -> Place:
    return Place(tuple(module.split(".")), name, label, _installed_digest(module) + name)


def _from_class(cls: type, group: str) -> Plugin:
    for point in installed(group).values():
        if point.value == f"{cls.__module__}:{cls.__qualname__}":
            return _installed(point.module, point.attr, point.name).plugin(cls)
    if is_installed(cls.__module__):
        return Plugin(cls, cls.__name__, _installed_digest(cls.__module__) + cls.__qualname__)
    return Plugin(cls, cls.__name__, fingerprint(cls), by_value=True)


def _installed_digest(module: str) -> str:
    if is_built_in_module(module) or (top := module_root(module)) is None:
        return module  # Arena's own source is in every match's key
    files = needed_files(top.parent, module.split("."), top.parent)
    return module + digest_of(files if top.is_dir() else files | {top}, top.parent)
