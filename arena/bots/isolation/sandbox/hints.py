"""Telling an entrant that its error was the sandbox's doing."""

import os
import re
import sys
from collections.abc import Iterator

from arena.bots.isolation.sandbox.confinement import RULES
from arena.loading.plugins.tracebacks import one_line

# Libraries often pass on only an error's text. The last two are from the resolver and SQLite.
_REFUSAL = re.compile(
    "Permission ?(denied|Error)|Operation not permitted|Function not implemented|File too large"
    "|cross-device link|gaierror|in name resolution|unable to open database file",
    re.IGNORECASE,
)
_LONGEST_CHAIN = 10


def sandbox_hint(error: BaseException) -> str:
    """A sentence to follow the error's own, if the sandbox may have caused it."""
    for link in _chain(error):
        if isinstance(link, ModuleNotFoundError) and (path := _hidden_module(link.name or "")):
            return (
                f". The sandbox hides {path}. Install it in Python's environment, or put it as a "
                "package or a module in a folder on PYTHONPATH that holds no entrant or tournament"
            )
        said = getattr(link, "stderr", None)  # of a program that it ran
        if _REFUSAL.search(f"{one_line(link)} {said}"):
            return f". {RULES}"
    return ""


def _chain(error: BaseException) -> Iterator[BaseException]:
    for _ in range(_LONGEST_CHAIN):
        yield error
        if (earlier := error.__cause__ or error.__context__) is None:
            return
        error = earlier


def _hidden_module(name: str) -> str | None:
    """A sandbox can still tell that a path exists."""
    places = (os.path.join(folder, *name.split(".")) for folder in sys.path if name)
    paths = (path for place in places for path in (f"{place}.py", place))
    return next((path for path in paths if os.access(path, os.F_OK)), None)
