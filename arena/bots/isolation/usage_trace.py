"""Records what a bot prints, and which files, environment variables and programs it uses."""

import genericpath
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial, wraps
from types import FrameType
from typing import Any

from arena.bots.files.libraries import install_folders, is_in_install
from arena.loading.plugins.secrets import hide_secrets
from arena.loading.plugins.tracebacks import is_plugin_file
from arena.platforms.paths import without

ALL_VARIABLES = "*"
"""The name that is reported when a bot's own code iterates over the whole environment."""
# For each audit event that starts a program, this is the index of the command in its arguments.
_COMMAND_INDEX = {
    "subprocess.Popen": 1,
    "os.system": 0,
    "os.exec": 1,
    "os.posix_spawn": 1,
    "os.spawn": 2,
}
_MAPPING_MODULES = ("os", "collections", "_collections_abc")
_STARTING_MODULES = ("os", "subprocess", "asyncio")


def watch_variables(report: Callable[[str], None]) -> None:
    """Call `report` with the name of each environment variable that is read or set.

    Python has no audit event for this, so `os.environ` is patched for the life of the process.
    That also covers `os.getenv`.
    """
    environ: Any = os._Environ
    get, put, iterate = environ.__getitem__, environ.__setitem__, environ.__iter__
    listed: dict[str, str] = {}

    def watched_get(self: Any, name: Any) -> Any:
        # Copying the environment looks up the very objects that `__iter__` returned. Those lookups
        # do not show that the bot wants any one variable.
        if isinstance(name, str | bytes) and listed.get(text := os.fsdecode(name)) is not name:
            report(text)
        return get(self, name)

    def watched_put(self: Any, name: Any, value: Any) -> None:
        put(self, name, value)
        # A variable that is set on import in the driver must be sent to workers.
        report(os.fsdecode(name))

    def watched_iterate(self: Any) -> Iterator[Any]:
        if _is_called_by_bot(sys._getframe(1), _MAPPING_MODULES):
            report(ALL_VARIABLES)
        names = list(iterate(self))
        listed.update((os.fsdecode(name), name) for name in names)
        return iter(names)

    environ.__getitem__, environ.__setitem__ = watched_get, watched_put
    environ.__iter__ = watched_iterate


def watch_programs(report: Callable[[str, list[str]], None]) -> None:
    """Call `report` whenever a program is started, for the life of the process.

    It receives the program's name, and the files in the working folder that the command names.
    """

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _COMMAND_INDEX:
            return
        with suppress(TypeError, ValueError, OSError):
            command = arguments[_COMMAND_INDEX[event]]
            parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
            unsplit = [os.fsdecode(part) for part in parts]
            words = [word.strip("'\"") for part in unsplit for word in part.split()]
            folder = os.fsdecode(arguments[2] or "") if event == "subprocess.Popen" else ""
            paths = (os.path.abspath(os.path.join(folder, word)) for word in [*unsplit, *words])
            home = os.path.join(os.getcwd(), "")
            # `os.access` comes first, because `isfile` would record an absent file as read.
            near = (path for path in paths if path.startswith(home) and os.access(path, os.F_OK))
            files = [path for path in near if os.path.isfile(path) and not is_in_install(path)]
            # Libraries start programs such as `uname` to learn about the machine.
            if words and (files or _is_called_by_bot(sys._getframe(1), _STARTING_MODULES)):
                report(os.path.basename(next((w for w in words if "=" not in w), "")), files)

    sys.addaudithook(audit)


def _is_called_by_bot(frame: FrameType | None, through: tuple[str, ...]) -> bool:
    """Return whether the first caller outside the modules `through` is a user's own code."""
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in through:
        frame = frame.f_back
    return (
        frame is not None
        and is_plugin_file(file := frame.f_code.co_filename)
        and not is_in_install(file)
    )


# These are the kinds of use that are reported.
READ, MISSING, WRITTEN, VARIABLE, PROGRAM, GENERATOR, STATE = "r", "m", "w", "v", "p", "g", "s"
USES = READ, MISSING, WRITTEN, VARIABLE, PROGRAM, GENERATOR, STATE
MOST_PRINTED = 2**16
_MOST_FILES, _LONGEST_NAME = 20_000, 100
_EVENTS = {"open", "os.listdir", "os.scandir", "sqlite3.connect", "ctypes.dlopen"}
_NOT_DATA = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/")
_CACHES = (".nbi", ".nbc", ".pyc", ".lock")

Report = Callable[[str, str], object]
_listeners: list[tuple[Report, set[str]]] = []


@dataclass
class Trace:
    """What one bot printed, and the files, variables and programs that it used."""

    printed: str = ""
    read: set[str] = field(default_factory=set)
    """The files that it read and the folders that it listed, including any that did not exist."""
    written: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)
    """The paths in `read` that did not exist on the machine where the bot played."""
    listings: dict[str, list[str]] = field(default_factory=dict)
    """The contents of each folder in `read`, on a node that has only the uploaded files."""
    variables: dict[str, str | None] = field(default_factory=dict)
    """The environment variables that it read. A worker fills in the state that each has there."""
    programs: set[str] = field(default_factory=set)
    generators: set[str] = field(default_factory=set)
    """The names that hold a generator which it made on import, and drew from in the match."""
    states: set[str] = field(default_factory=set)
    """The names that hold other state which it changed, and which its next match will see."""

    def add_use(self, how: str, name: str) -> None:
        """Record one use. `how` is one of USES, and `name` says what was used."""
        if how == VARIABLE:
            if len(self.variables) < _MOST_FILES:
                self.variables[name] = None
        elif how == PROGRAM:
            if len(self.programs) < _MOST_FILES:
                self.programs.add(name)
        elif how in (GENERATOR, STATE):
            if len(names := self.generators if how == GENERATOR else self.states) < _MOST_FILES:
                names.add(name[:_LONGEST_NAME])
        elif len(files := self.written if how == WRITTEN else self.read) < _MOST_FILES:
            files.add(name)
            if how == MISSING:
                self.missing.add(name)

    def add(self, other: "Trace") -> None:
        """Add another trace's prints and uses to this one."""
        self.add_printed(other.printed)
        self.read |= other.read
        self.written |= other.written
        self.variables |= other.variables
        self.programs |= other.programs
        self.generators |= other.generators
        self.states |= other.states

    def with_driver_paths(self, root: str) -> "Trace":
        """Return a copy with the driver's paths, for a node that has the files under `root`."""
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
        """Append printed text, hiding secrets and cutting it off at MOST_PRINTED characters."""
        if text and len(self.printed) <= MOST_PRINTED:
            text = hide_secrets(self.printed + text)  # A secret may have arrived in two parts.
            if len(text) > MOST_PRINTED:
                text = text[:MOST_PRINTED] + "\n[the rest is left out]\n"
            self.printed = text


@contextmanager
def watching_uses(report: Report) -> Iterator[None]:
    """Call `report(how, name)` at the first use of each file, variable or program in the block.

    Only uses by Python code are seen. If blocks are nested, only the innermost one reports.
    """
    _install_hook()
    _listeners.append((report, set()))
    try:
        yield
    finally:
        _listeners.pop()


def watch_for_absent_files() -> None:
    """Count a check for a file that does not exist as a read, since creating it may change play.

    Python has no audit event for this, so `os.stat` is patched. Call this only in a process
    that belongs to one bot.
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
    # From Python 3.12, Windows has these in C, where they never call `os.stat`.
    if sys.platform == "win32":
        for name in ("exists", "isfile", "isdir"):
            setattr(os.path, name, getattr(genericpath, name))
    for supporting_functions in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        if stat in supporting_functions:
            supporting_functions.add(watched)


@cache
def _install_hook() -> None:
    """Start to watch this process's uses of files, variables and programs, only once."""
    install_folders()  # Cache these before the hook is added, since finding them opens files.
    sys.addaudithook(_audit)  # Python cannot remove an audit hook.
    watch_variables(partial(report_name, VARIABLE))
    watch_programs(_report_program)


def report_name(how: str, name: str) -> None:
    """Report a use of anything but a file to the innermost listener, unless it has seen it."""
    if _listeners:
        report, seen = _listeners[-1]
        if how + name not in seen:
            seen.add(how + name)
            report(how, name)


def _report_program(name: str, files: list[str]) -> None:
    """Report that a program was started, and count the files in its command as read."""
    report_name(PROGRAM, name)
    for file in files:
        _audit("open", (file, "r", os.O_RDONLY))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    """Report a file that an audit event names, unless it is part of Python or the system."""
    if event not in _EVENTS or not _listeners:
        return
    if event == "os.listdir" and _is_importing(sys._getframe(1).f_code.co_filename):
        return
    if event == "ctypes.dlopen" and os.sep not in str(arguments[0]):
        return
    report, seen = _listeners[-1]
    # The argument may be a descriptor, or no path at all.
    with suppress(TypeError, ValueError, OSError):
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
        # Check now whether the file exists, since opening may create it.
        report(WRITTEN if writes else READ if os.access(path, os.F_OK) else MISSING, path)


def _is_importing(caller: str) -> bool:
    """Return whether the calling file is part of importlib, whose listings are not the bot's."""
    return "importlib" in caller
