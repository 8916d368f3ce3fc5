"""The temporary copies of students' files that play in place of a download.

A copy is known by the shape of its path, so every process on every machine can tell one.
"""

import os
import re
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

_PREFIX = "arena-submissions-"
_STUDENT = rf"{_PREFIX}\w+[\\/]+\d+[\\/]+\d+\b"
_IN_COPY = re.compile(_STUDENT)
_TO_COPY = re.compile(
    # Only quotes show where a path with spaces begins.
    rf"""(?:(?<=["'])(?:[A-Za-z]:)?[\\/][^"'\n]{{0,300}}?|(?<![^\s"'=(\[])[^\s"'=(\[]*?)"""
    rf"{_STUDENT}([\\/]+)?"
)
_NOTEBOOK_LINE = re.compile(r'File "([^"\n]+\.ipynb\.py)", line (\d+)')
_CONVERTED = re.compile(r"(\.ipynb)\.py(?:, line \d+)?|(\.py(?:\.txt)?)\.py\b", re.IGNORECASE)
CELL_MARK = "# %% Arena: cell "
"""Begins each cell of a notebook's script."""
_UNPACKED_AT = 10**9  # as a file's time, which shows that no bot has written to it since


class CopyFolder:
    """Made when first needed. A pickled one is empty, so only its maker removes the files."""

    def __init__(self) -> None:
        self._root: Path | None = None
        self._downloads = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return CopyFolder, ()

    def for_download(self) -> Path:
        """A new place, in which each student is to get a numbered folder."""
        if self._root is None:
            self._root = Path(tempfile.mkdtemp(prefix=_PREFIX)).resolve()
            self._remove = weakref.finalize(self, _remove, self._root, os.getpid())
        self._downloads += 1
        return self._root / str(self._downloads)

    def close(self) -> None:
        if self._root:
            self._remove()


def _remove(folder: Path, maker: int) -> None:
    if os.getpid() == maker:
        shutil.rmtree(folder, ignore_errors=True)


def mark_unpacked(file: Path) -> None:
    os.utime(file, (_UNPACKED_AT, _UNPACKED_AT))


def is_copy(path: str | Path) -> bool:
    return bool(_IN_COPY.search(str(path)))


def is_as_unpacked(path: str | Path) -> bool:
    """Whether it is in a copy, and is no file that a bot wrote."""
    return is_copy(path) and not (os.path.isfile(path) and os.path.getmtime(path) != _UNPACKED_AT)


def with_own_names(text: str) -> str:
    """With each path to a copy as its student knows it, and a notebook's lines by their cells."""
    if _PREFIX in text:
        text = _NOTEBOOK_LINE.sub(_in_cell, text)
        text = _TO_COPY.sub(lambda found: "" if found[1] else ".", text)
    return _CONVERTED.sub(lambda found: found[1] or found[2], text)


def _in_cell(frame: re.Match[str]) -> str:
    script, line = Path(frame[1]), int(frame[2])
    try:
        above = script.read_text("utf-8").split("\n")[:line] if is_copy(script) else []
    except (OSError, ValueError):
        return frame[0]
    for distance, text in enumerate(reversed(above)):
        if text.startswith(CELL_MARK):
            return f'File "{script}", cell {text.removeprefix(CELL_MARK)[:6]}, line {distance}'
    return frame[0]
