"""Paths that travel, which on Windows have drives and backslashes."""

import os
import re
from urllib.parse import quote, unquote


def relative_name(path: os.PathLike[str], folder: os.PathLike[str]) -> str:
    """The same on every system. A path on another drive stays whole."""
    try:
        name = os.path.relpath(path, folder)
    except ValueError:
        name = os.fspath(path)
    return name.replace(os.path.sep, "/")


def under(root: str, path: str) -> str:
    """The path itself if `root` is empty."""
    drive, rest = os.path.splitdrive(path)
    return f"{root}\\{quote(drive, safe='')}{rest}" if root and drive else root + path


def without(root: str, text: str) -> str:
    """Undoes `under` for every path in a text."""
    if not os.path.splitdrive(root)[0]:
        return text.replace(root, "")
    return re.sub(rf"{re.escape(root)}\\([\w.%~-]+)", lambda found: unquote(found[1]), text)
