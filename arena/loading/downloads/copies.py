"""The temporary copy of a download, in which students' bots run, and their own names for it."""

import os
import re
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

_PREFIX = "arena-submissions-"
_UNPACKED_AT = 10**9
CELL_MARK = "# %% Arena: cell "
"""The comment that begins each cell in the script that is made from a notebook."""


class DownloadCopy:
    """A temporary folder that one download is unpacked into, with a map of its files."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX)).resolve()
        self.names: dict[Path, str] = {}
        """For each unpacked file, the relative path by which its student knows it."""
        self._remove = weakref.finalize(self, _remove, self.folder, os.getpid())

    def __reduce__(self) -> tuple[Any, ...]:
        # Only the process that unpacked the download uses the map and removes the files.
        return type(None), ()

    def add(self, file: Path, home: Path) -> None:
        """Record a file that Arena has written into `home`, a student's folder in the copy."""
        self.names[file] = _without_script_suffix(file.relative_to(home).as_posix())
        # With one old date for all files, `make` does not depend on the order of unpacking, and a
        # later write shows however coarse the file system's clock is.
        os.utime(file, (_UNPACKED_AT, _UNPACKED_AT))

    def is_as_unpacked(self, path: Path) -> bool:
        """Return whether a path is in the copy, and is not a file that a bot has written."""
        if not path.is_relative_to(self.folder):
            return False
        if not os.path.isfile(path):
            return True
        is_known = Path(os.path.normpath(path)) in self.names
        return is_known and os.path.getmtime(path) == _UNPACKED_AT

    def close(self) -> None:
        """Delete the copy."""
        self._remove()


def _remove(folder: Path, creator: int) -> None:
    if os.getpid() == creator:  # A forked child must leave its parent's files alone.
        shutil.rmtree(folder, ignore_errors=True)


# Tracebacks and prints are free text from other processes and machines, which have no map and may
# hold the copy under another root. So paths in them are found by their shape.
_PATH_TO_STUDENTS_FOLDER = re.compile(
    # A path may contain spaces only inside quotes, as nothing else shows where it begins.
    rf"""(?:(?<=["'])(?:[A-Za-z]:)?[\\/][^"'\n]{{0,300}}?|(?<![^\s"'=(\[])[^\s"'=(\[]*?)"""
    rf"{_PREFIX}\w+[\\/]+\d+\b([\\/]+)?"
)
_NOTEBOOK_FRAME = re.compile(r'File "([^"\n]+\.ipynb\.py)", line (\d+)')
_SCRIPT_SUFFIX = re.compile(r"(\.ipynb)\.py(?:, line \d+)?|(\.py(?:\.txt)?)\.py\b", re.IGNORECASE)


def with_own_names(text: str) -> str:
    """Rewrite the paths of copied files in a text as their students know them.

    The temporary folder is dropped from each path, and a line of a notebook is given by its cell.
    """
    if _PREFIX in text:
        text = _NOTEBOOK_FRAME.sub(_frame_in_cell, text)
        text = _PATH_TO_STUDENTS_FOLDER.sub(lambda found: "" if found[1] else ".", text)
    return _without_script_suffix(text)


def _without_script_suffix(text: str) -> str:
    """Drop the ".py" that Arena added to make a file importable, as in "bot.ipynb.py"."""
    return _SCRIPT_SUFFIX.sub(lambda found: found[1] or found[2], text)


def _frame_in_cell(frame: re.Match[str]) -> str:
    """Rewrite a traceback's frame in a notebook's script to name the cell and the line in it."""
    script, line = Path(frame[1]), int(frame[2])
    if not _PATH_TO_STUDENTS_FOLDER.search(frame[1]):
        return frame[0]
    try:
        above = script.read_text("utf-8").split("\n")[:line]
    except (OSError, ValueError):
        return frame[0]
    for distance, text in enumerate(reversed(above)):
        if text.startswith(CELL_MARK):
            return f'File "{script}", cell {text.removeprefix(CELL_MARK)[:6]}, line {distance}'
    return frame[0]
