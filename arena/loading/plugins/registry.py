"""Finds the class or function that a player's `type` or a game's `kind` names."""

import hashlib
import os
from contextlib import chdir, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Self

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
from arena.loading.plugins.secrets import plugin_prints
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.loading.sheets.text import missing_file

PLAYERS, GAMES = "arena.players", "arena.games"
"""The groups of entry points in which installed packages register players and games."""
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
    """The code of a player, a game or a function: where it is, and its class once imported.

    `locate` fills in what is known without running anything, and `with_class` adds the class.
    """

    cls: Any
    """The class, or None if this process has not imported it."""
    label: str
    """The type as tables show it, which is also an entry's default name."""
    digest: str
    """Changes whenever the code does."""
    module: tuple[str, ...] = ()
    """The parts of its module's name. Empty for a program, and for a class given as an object."""
    name: str | None = None
    """The class or function in that module, if the user named one."""
    folder: Path | None = None
    """The folder to import the module from, or None if it is installed."""
    file: Path | None = None
    """Its file, if the user named it by its file."""
    files: frozenset[Path] = frozenset()
    """Its source files, and the data files that they name."""
    package: str = ""
    """The private package as which Arena's own process imports `folder`."""
    mounts: dict[str, Path] = field(default_factory=dict)
    """The folder of each private package that a process must mount before it unpickles `cls`."""
    by_value: bool = False
    """Whether the class's code must be sent to workers, as for a class defined in a notebook."""

    @property
    def shown(self) -> str:
        """Return the name of its file or module, for messages."""
        return self.file.name if self.file else ".".join(self.module)

    @property
    def original_label(self) -> str:
        """Return the label as `locate` gave it, before a bot was labelled after its class."""
        return self.module[-1] if self.module and self.name is None else self.label

    @property
    def is_built_in(self) -> bool:
        return bool(self.module) and self.folder is None and is_built_in_module(self.module[0])

    def imported(self) -> ModuleType:
        """Import its module, letting any exception through."""
        if self.folder is None:
            return import_module(".".join(self.module))
        importer.mount(self.package, self.folder)
        # A dot in a file's name would read as a package, so the importer takes a slash for it.
        parts = (part.replace(".", "/") for part in self.module)
        return import_module(".".join([self.package, *parts]))

    def imported_here(self, cwd: Path) -> ModuleType:
        """Import its module while in `cwd`. Raises ImportFailure with a message for the user."""
        try:
            with chdir(cwd), plugin_prints():
                return self.imported()
        except (Exception, SystemExit) as error:
            cause = one_line(error)
            if self.package:
                cause = cause.replace(f"{self.package}.", "")
            raise ImportFailure(
                f"importing {self.shown} failed: {cause}\n{plugin_traceback(error)}".rstrip()
            ) from None

    def imported_digest(self) -> str:
        """Extend `digest` to the code in this process's memory, which may predate its files."""
        names = imported_from_elsewhere(self.files, self.folder) if self.folder else ()
        return self.digest + imports_digest(self.imported(), names)

    def with_class(self, cls: Any) -> Self:
        """Return this plugin with the class that this process imported from it."""
        mounts = {self.package: self.folder} if self.folder else {}
        return replace(self, cls=cls, digest=self.imported_digest(), mounts=mounts)


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """Return the installed players or games by name."""
    # Built-ins come last and so win, or a package could replace one unnoticed.
    points = sorted(entry_points(group=group), key=lambda point: is_built_in_module(point.module))
    return {fixed_word(point.name): point for point in points}


def find(reference: str | type, group: str, base: type, folder: Path) -> Plugin:
    """Import the subclass of `base` that a reference names into this process.

    Raises ValueError with a message for the user.
    """
    if isinstance(reference, type):
        plugin = _from_class(reference, group)
    else:
        plugin = locate(reference, group, folder)
        if plugin.name is None:
            raise ValueError(f'Name the class too, as in "{reference}:MyClass".')
        members = vars(plugin.imported_here(folder))
        if plugin.name not in members:
            classes = [
                k for k, v in members.items() if isinstance(v, type) and base in v.__mro__[1:]
            ]
            raise ValueError(
                f'{plugin.shown} has no class "{plugin.name}". {suggestion(plugin.name, classes)}'
            )
        plugin = plugin.with_class(members[plugin.name])
    if not (isinstance(plugin.cls, type) and issubclass(plugin.cls, base)):
        raise ValueError(f"{plugin.label} must be a subclass of arena.{base.__name__}.")
    return plugin


def locate(reference: str, group: str, folder: Path) -> Plugin:
    """Find the code that a reference names, without importing it.

    A reference is a file ("bot.py", "bot.py:Bot"), a module's member ("bots.mine:Bot") or an
    installed name ("uniform"). Raises ValueError with a message for the user.
    """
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
    """Split "bot.py:Bot" into ("bot.py", "Bot"). The name is None if the reference has none."""
    where, colon, name = reference.strip().rpartition(":")
    if colon and not name.lower().endswith(".py"):  # The colon may follow a Windows drive.
        return where, name
    return reference.strip(), None


def in_file(file: Path, name: str | None, cwd: Path, shared: Path) -> Plugin:
    """Locate a plugin in a file. It will run in `cwd`, and may import from `shared` too."""
    if not file.is_file():
        raise ValueError(missing_file(file))
    return _in_folder(file.parent, [file.stem], name, file, cwd, shared)


def module_root(module: str) -> Path | None:
    """Return the file or folder of an installed module's top-level package, if there is one."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(module.partition(".")[0]):
            location = next(iter(spec.submodule_search_locations or ()), spec.origin)
            return Path(location) if location and os.path.exists(location) else None
    return None


def is_built_in_module(module: str) -> bool:
    """Return whether a module is part of Arena, without importing it."""
    return is_built_in_path(module_root(module))


def _in_folder(
    folder: Path, module: list[str], name: str | None, file: Path | None, cwd: Path, shared: Path
) -> Plugin:
    """Locate a plugin that is imported from a user's folder."""
    files = frozenset(needed_files(folder, module, cwd, shared) | {*filter(None, [file])})
    digest = digest_of(files, folder)
    # An edit changes the package's name, so Python imports the folder again.
    key = hashlib.sha256(os.fsencode(folder) + digest.encode()).hexdigest()[:16]
    return Plugin(
        cls=None,
        label=module[-1] if name in (None, "act") else str(name),
        digest=f"{digest} {module} {name}",
        module=tuple(module),
        name=name,
        folder=folder,
        file=file,
        files=files,
        package=importer.PREFIX + key,
    )


def _installed(module: str, name: str, label: str) -> Plugin:
    """Locate a plugin in an installed module."""
    digest = _installed_digest(module) + name
    return Plugin(None, label, digest, module=tuple(module.split(".")), name=name)


def _from_class(cls: type, group: str) -> Plugin:
    """Describe a class that was given as an object."""
    for point in installed(group).values():
        if point.value == f"{cls.__module__}:{cls.__qualname__}":
            digest = _installed(point.module, point.attr, point.name).imported_digest()
            return Plugin(cls, point.name, digest)
    if is_installed(cls.__module__):
        return Plugin(cls, cls.__name__, _installed_digest(cls.__module__) + cls.__qualname__)
    return Plugin(cls, cls.__name__, fingerprint(cls), by_value=True)


def _installed_digest(module: str) -> str:
    """Hash the name of an installed module and the files that it needs."""
    if is_built_in_module(module) or (top := module_root(module)) is None:
        return module  # Arena's own source is already part of every match's key.
    files = needed_files(top.parent, module.split("."), top.parent)
    return module + digest_of(files if top.is_dir() else files | {top}, top.parent)
