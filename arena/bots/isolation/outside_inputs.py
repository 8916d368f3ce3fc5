"""Seeing which environment variables a bot's Python code reads, and which programs it starts."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FrameType
from typing import Any

from arena.loading.plugins.install import is_in_install
from arena.loading.plugins.tracebacks import is_plugin_file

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
