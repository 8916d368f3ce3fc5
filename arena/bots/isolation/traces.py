"""What an entrant did besides playing: what it read, wrote, started and printed."""

import genericpath
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial, wraps
from typing import Any

from arena.bots.isolation.outside_inputs import watch_programs, watch_variables
from arena.loading.plugins.install import install_folders, is_in_install
from arena.loading.plugins.secrets import hide_secrets
from arena.platforms.paths import without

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
