"""Explains an error to a bot's author when the sandbox may have caused it."""

import os
import re
import sys
from collections.abc import Iterator

from arena.bots.isolation.sandbox.confinement import RULES
from arena.loading.plugins.tracebacks import one_line

# Libraries often pass on only an error's text. The last two come from DNS lookups and SQLite.
_REFUSAL = re.compile(
    "Permission ?(denied|Error)|Operation not permitted|Function not implemented|File too large"
    "|cross-device link|gaierror|in name resolution|unable to open database file",
    re.IGNORECASE,
)
_LONGEST_CHAIN = 10


def sandbox_hint(error: BaseException) -> str:
    """Return text to append to an error's message if the sandbox may be the cause, or else ""."""
    for cause in _chain(error):
        if isinstance(cause, ModuleNotFoundError) and (path := _hidden_module(cause.name or "")):
            return (
                f". The sandbox hides {path}. Install it in Python's environment, or put it as a "
                "package or a module in a folder on PYTHONPATH that holds no bot or tournament"
            )
        # This is set if a program that the bot ran has failed.
        stderr = getattr(cause, "stderr", None)
        if _REFUSAL.search(f"{one_line(cause)} {stderr}"):
            return f". {RULES}"
    return ""


def _chain(error: BaseException) -> Iterator[BaseException]:
    """Yield an error, and then the errors that led to it."""
    for _ in range(_LONGEST_CHAIN):
        yield error
        if (earlier := error.__cause__ or error.__context__) is None:
            return
        error = earlier


def _hidden_module(name: str) -> str | None:
    """Return the path of a module that exists but could not be imported, or None."""
    # The sandbox hides a file's contents, but not whether the file exists.
    places = (os.path.join(folder, *name.split(".")) for folder in sys.path if name)
    paths = (path for place in places for path in (f"{place}.py", place))
    return next((path for path in paths if os.access(path, os.F_OK)), None)
