"""Whole paths placed under another folder, which on Windows must find room for their drives."""

import os
import re
from urllib.parse import quote, unquote


def under(root: str, path: str) -> str:
    """The path itself if `root` is empty."""
    drive, rest = os.path.splitdrive(path)
    return f"{root}\\{quote(drive, safe='')}{rest}" if root and drive else root + path


def without(root: str, text: str) -> str:
    """Undoes `under` for every path in a text."""
    if not os.path.splitdrive(root)[0]:
        return text.replace(root, "")
    return re.sub(rf"{re.escape(root)}\\([\w.%~-]+)", lambda found: unquote(found[1]), text)
