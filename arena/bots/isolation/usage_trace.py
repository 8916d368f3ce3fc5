"""What an entrant did besides playing: what it read, wrote, started and printed."""

import genericpath
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial, wraps
from types import FrameType
from typing import Any

from arena.loading.plugins.libraries import install_folders, is_in_install
from arena.loading.plugins.tracebacks import is_plugin_file
from arena.loading.plugins.variables import hide_secrets
from arena.platforms.paths import without

ALL_VARIABLES = "*"
"""Reported when the bot's own code goes through the whole environment."""
_COMMAND_AT = {
    "subprocess.Popen": 1,
    "os.system": 0,
    "os.exec": 1,
    "os.posix_spawn": 1,
    "os.spawn": 2,
}
_MAPPING_MODULES = ("os", "collections", "_collections_abc")
_STARTING_MODULES = ("os", "subprocess", "asyncio")


def watch_variables(report: Callable[[str], None]) -> None:
    """For good. Python has no audit event for this, and `os.getenv` goes through here too."""
    environ: Any = os._Environ
    get, put, iterate = environ.__getitem__, environ.__setitem__, environ.__iter__
    listed: dict[str, str] = {}

    def watched_get(self: Any, name: Any) -> Any:
        # A copy looks up every name that it was given by `__iter__`, and asks for none of them.
        if isinstance(name, str | bytes) and listed.get(text := os.fsdecode(name)) is not name:
            report(text)
        return get(self, name)

    def watched_put(self: Any, name: Any, value: Any) -> None:
        put(self, name, value)
        report(os.fsdecode(name))  # so that one set on import in the driver is sent to workers

    def watched_iterate(self: Any) -> Iterator[Any]:
        if _is_own_code(sys._getframe(1), _MAPPING_MODULES):
            report(ALL_VARIABLES)
        names = list(iterate(self))
        listed.update((os.fsdecode(name), name) for name in names)
        return iter(names)

    environ.__getitem__, environ.__setitem__ = watched_get, watched_put
    environ.__iter__ = watched_iterate


def watch_programs(report: Callable[[str, list[str]], None]) -> None:
    """For good. Reports a program's name, and the files of the working folder in its command."""

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _COMMAND_AT:
            return
        with suppress(TypeError, ValueError, OSError):
            command = arguments[_COMMAND_AT[event]]
            parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
            whole = [os.fsdecode(part) for part in parts]
            words = [word.strip("'\"") for part in whole for word in part.split()]
            folder = os.fsdecode(arguments[2] or "") if event == "subprocess.Popen" else ""
            paths = (os.path.abspath(os.path.join(folder, word)) for word in [*whole, *words])
            home = os.path.join(os.getcwd(), "")
            # Not `isfile` alone, which counts a file that is absent as read.
            near = (path for path in paths if path.startswith(home) and os.access(path, os.F_OK))
            files = [path for path in near if os.path.isfile(path) and not is_in_install(path)]
            # Libraries start programs such as `uname` to learn about the machine.
            if words and (files or _is_own_code(sys._getframe(1), _STARTING_MODULES)):
                report(os.path.basename(next((w for w in words if "=" not in w), "")), files)

    sys.addaudithook(audit)


def _is_own_code(frame: FrameType | None, through: tuple[str, ...]) -> bool:
    """Whether the caller of these modules is neither a library nor Arena."""
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in through:
        frame = frame.f_back
    return (
        frame is not None
        and is_plugin_file(file := frame.f_code.co_filename)
        and not is_in_install(file)
    )


USES = READ, MISSING, WRITTEN, VARIABLE, PROGRAM = "r", "m", "w", "v", "p"
MOST_PRINTED = 2**16
_MOST_FILES = 20_000
_EVENTS = {"open", "os.listdir", "os.scandir", "sqlite3.connect", "ctypes.dlopen"}
_NOT_DATA = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/")
_CACHES = (".nbi", ".nbc", ".pyc", ".lock")

Report = Callable[[str, str], object]
_listeners: list[tuple[Report, set[str]]] = []


@dataclass
class Trace:
    printed: str = ""
    read: set[str] = field(default_factory=set)
    """Files and listed folders, those that turned out not to be there included."""
    written: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)
    """Those of `read` that are not on the machine where it played."""
    listings: dict[str, list[str]] = field(default_factory=dict)
    """On a node that has only the files sent to it, what the folders in `read` held."""
    variables: dict[str, str | None] = field(default_factory=dict)
    """Those of the environment that it read. A worker fills in the state that each has there."""
    programs: set[str] = field(default_factory=set)

    def add_use(self, how: str, name: str) -> None:
        """`name` is that of a variable or a program, or else a file's path."""
        if how == VARIABLE:
            if len(self.variables) < _MOST_FILES:
                self.variables[name] = None
        elif how == PROGRAM:
            if len(self.programs) < _MOST_FILES:
                self.programs.add(name)
        elif len(files := self.written if how == WRITTEN else self.read) < _MOST_FILES:
            files.add(name)
            if how == MISSING:
                self.missing.add(name)

    def add(self, other: "Trace") -> None:
        self.add_printed(other.printed)
        self.read |= other.read
        self.written |= other.written
        self.variables |= other.variables
        self.programs |= other.programs

    def with_driver_paths(self, root: str) -> "Trace":
        """With the driver's paths, for one made on a node that has the files under `root`."""
        read, written, missing = (
            {without(root, path) for path in paths}
            for paths in (self.read, self.written, self.missing)
        )
        listed = (path for path in self.read if path.startswith(root) and os.path.isdir(path))
        listings = {without(root, folder): os.listdir(folder) for folder in listed}
        printed = without(root, self.printed)
        return replace(
            self, printed=printed, read=read, written=written, missing=missing, listings=listings
        )

    def add_printed(self, text: str) -> None:
        if text and len(self.printed) <= MOST_PRINTED:
            text = hide_secrets(self.printed + text)  # one may have come in two parts
            is_cut = len(text) > MOST_PRINTED
            self.printed = text[:MOST_PRINTED] + "\n[the rest is left out]\n" * is_cut


@contextmanager
def watching_uses(report: Report) -> Iterator[None]:
    """Report each first use of a file, variable or program by Python code. C is not seen."""
    _install_hook()
    _listeners.append((report, set()))
    try:
        yield
    finally:
        _listeners.pop()


def watch_for_absent_files() -> None:
    """Count a vain `os.path.exists` as a read, as the file's coming would change the play.

    Python has no audit event for that, so this is only for a process that is all an entrant's.
    """
    stat = os.stat

    @wraps(stat)
    def watched(path: Any, **options: Any) -> os.stat_result:
        try:
            return stat(path, **options)
        except FileNotFoundError:
            _audit("open", (path, "r", os.O_RDONLY))
            raise

    os.stat = watched
    if sys.platform == "win32":  # where from Python 3.12 these are in C, and never call `stat`
        for name in ("exists", "isfile", "isdir"):
            setattr(os.path, name, getattr(genericpath, name))
    for abilities in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        if stat in abilities:
            abilities.add(watched)


@cache
def _install_hook() -> None:
    install_folders()  # now, as finding them opens files
    sys.addaudithook(_audit)  # for good: Python cannot remove one
    watch_variables(partial(_report_name, VARIABLE))
    watch_programs(_report_program)


def _report_name(how: str, name: str) -> None:
    if _listeners:
        report, seen = _listeners[-1]
        if how + name not in seen:
            seen.add(how + name)
            report(how, name)


def _report_program(name: str, files: list[str]) -> None:
    _report_name(PROGRAM, name)
    for file in files:
        _audit("open", (file, "r", os.O_RDONLY))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not _listeners:
        return
    if event == "os.listdir" and _is_importing(sys._getframe(1).f_code.co_filename):
        return
    if event == "ctypes.dlopen" and os.sep not in str(arguments[0]):
        return
    report, seen = _listeners[-1]
    with suppress(TypeError, ValueError, OSError):  # a descriptor, or no path at all
        name = "." if arguments[0] is None else os.fsdecode(arguments[0])
        if event == "sqlite3.connect" and name.startswith("file:"):
            name = name.removeprefix("file:").partition("?")[0]
        path = os.path.abspath(name)
        if path in seen or path.startswith(_NOT_DATA) or path.endswith(_CACHES):
            return
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)
        if is_in_install(path) or f"{os.sep}__pycache__" in path:
            return
        seen.add(path)
        # Asked now, as opening may create it.
        report(WRITTEN if writes else READ if os.access(path, os.F_OK) else MISSING, path)


def _is_importing(caller: str) -> bool:
    """Looking for a module or a package's metadata lists folders, whatever else they hold."""
    return "importlib" in caller
