"""Converts paths for use on other machines, allowing for Windows' drives and backslashes."""

import os
import re
from pathlib import PurePath
from urllib.parse import quote, unquote


def relative_name(path: os.PathLike[str], folder: os.PathLike[str]) -> str:
    """Return `path` relative to `folder`, with forward slashes, or whole if on another drive."""
    try:
        name = os.path.relpath(path, folder)
    except ValueError:
        name = os.fspath(path)
    return name.replace(os.path.sep, "/")


def sqlite_uri(path: PurePath) -> str:
    """Return the URI by which SQLite opens an absolute path."""
    # `as_uri` would make a network share's server the URI's host, which SQLite refuses.
    name = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file:///{name.removeprefix('/')}"


def is_in_ray_upload(path: PurePath) -> bool:
    """Return whether a path is in the temporary copy that Ray makes of a job's working folder."""
    return "/runtime_resources/working_dir_files/" in path.as_posix()


def under(root: str, path: str) -> str:
    """Return where an absolute path is mirrored inside the folder `root`.

    On Windows, the drive becomes a folder. If `root` is empty, the path is returned unchanged.
    """
    drive, rest = os.path.splitdrive(path)
    return f"{root}\\{quote(drive, safe='')}{rest}" if root and drive else root + path


def without(root: str, text: str) -> str:
    """Remove `root` from every path in a text, which reverses `under`."""
    if not os.path.splitdrive(root)[0]:
        return text.replace(root, "")
    return re.sub(rf"{re.escape(root)}\\([\w.%~-]+)", lambda match: unquote(match[1]), text)
