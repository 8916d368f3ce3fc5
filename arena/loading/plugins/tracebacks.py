"""Formats a plugin's errors for its author, without Arena's own frames and without secrets."""

import re
import traceback
from pathlib import Path

from arena.built_in import source_folders
from arena.loading.downloads.copies import with_own_names
from arena.loading.plugins.secrets import hide_secrets


def is_plugin_file(name: str) -> bool:
    """Return whether a frame in this file is shown: Arena's core and Python's importer are not."""
    path, (arena_folder, players_folder) = Path(name), source_folders()
    if path.is_relative_to(arena_folder):
        return path.is_relative_to(players_folder)
    return not name.startswith("<frozen") and "importlib" not in path.parts


def plugin_traceback(error: BaseException) -> str:
    """Format an error's traceback, keeping only the last frames of the plugin's own code."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_plugin_file(f.filename)]
    lines = traceback.format_list(frames[-20:])
    if isinstance(error, SyntaxError):
        lines += traceback.format_exception_only(error)[:-1]
    return hide_secrets(with_own_names("".join(lines).rstrip()))


def dumped_traceback(dump: str, *, below: str) -> str:
    """Extract the plugin's frames from a stack that faulthandler wrote.

    `below` names one of Arena's files. Only the frames that were called from it are kept.
    """
    frames = re.findall(r'File "(.*)", line (\d+) in (.*)', dump.partition(below)[0])[::-1]
    lines = (f'  File "{f}", line {n}, in {name}' for f, n, name in frames if is_plugin_file(f))
    return with_own_names("\n".join(lines))


def one_line(error: BaseException) -> str:
    """Describe an error in one short line, with a hint if it is a common beginner's mistake."""
    try:
        message = " ".join(hide_secrets(with_own_names(str(error))).split())
    except Exception:  # The error's own __str__ may be broken.
        message = ""
    if "cannot contain null bytes" in message:
        message += ": save the file as UTF-8"
    if isinstance(error, AttributeError) and error.name == "seat" and hasattr(error.obj, "act"):
        message += ". self.seat is set only after __init__: move what needs it into start(self)"
    return f"{type(error).__name__}: {message[:300]}".removesuffix(": ")
