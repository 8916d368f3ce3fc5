"""What a page that is passed around must not tell: this machine's folders, and e-mail addresses."""

import os
import re
from pathlib import Path

from arena.loading.sheets.addresses import address_in, masked
from arena.results.store.records import Description
from arena.text import printable

_EDGE = r"(?<![\w.~/\\<)\]*…-])"
_ROOT = r"(?:(?:file://|~\w*|(?:\.\./)*\.\.)?/|[A-Za-z]:[\\/])"
_WORD = r"""[^\s/\\"'`<>|,;:]+"""
_FILE = r"""[^\s/\\"'`<>|,;:()\[\]{}]*"""
# A folder's name may have spaces, where quotes or the next slash show its end: but not as in
# `w.npy in ms/round`, not around an operator, and not up to the slash of a fraction.
_SPACED = (
    rf"(?!{_WORD}\.[a-z]{{2,4}} [^/\\\n]*/\w+(?![\w/\\-]|\.\w))"
    rf"{_WORD}(?: (?![=*]){_WORD}){{1,3}}"
    r"(?!(?<=\d)/[\d.]+(?![\w./\\-]))"
)
# What follows the slash in `[/bold]`, `wins /total = 7/10` and `wins /games and/or points`.
_PROSE = (
    r"""/(?:[^/\\\n"']*[=\]]|[^/\\\n"']*["']"""
    r"""|[^\s/\\]+ [^/\\\n]*/[\w-]*(?![\w/\\-]|\.[A-Za-z]| [^\s/]+/[^\d\s]))"""
)
_PATH = re.compile(
    rf"""(?<=["'])(?!{_PROSE}){_ROOT}[^\s/"'][^\n"']*(?=["'])"""
    rf"|{_EDGE}(?!{_PROSE}){_ROOT}(?:(?:{_WORD}|{_SPACED})[\\/]+)+{_FILE}"
)
_PATH_AS_OPTION = re.compile(rf"""=["\[]*{_ROOT}""")


class Privacy:
    """Call it on any text that an entrant, a file or an error may have had a hand in."""

    def __init__(self, about: Description) -> None:
        folder = str(Path(about["file"]).parent).rstrip("/") if about["file"] else ""
        self._own_folder = folder and re.compile(
            rf"{_EDGE}{re.escape(folder)}(?!\S*/site-packages/)(/|(?![\w.-]| {_WORD}/))"
        )
        names = [entry["name"] for entry in about["entries"]]
        asked_for = [n for n in names if (address_in(n) or _PATH.search(n)) and self.name(n) == n]
        self._asked_for = sorted(asked_for, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        text = self._relative(text)
        names = "|".join(re.escape(name) for name in self._asked_for if name in text)
        parts = re.split(rf"(?<![\w.+/-])({names})(?![\w/])", text) if names else [text]
        parts[::2] = [masked(_PATH.sub(_file_alone, part)) for part in parts[::2]]
        return printable("".join(parts), lines=True)

    def name(self, name: str) -> str:
        """An entry's name is published as it is, but for a path that a sweep put into it."""
        return (
            _PATH.sub(_file_alone, self._relative(name)) if _PATH_AS_OPTION.search(name) else name
        )

    def _relative(self, text: str) -> str:
        """With paths from the tournament file's folder, which its reader can follow."""
        if not self._own_folder:
            return text
        return self._own_folder.sub(lambda found: "" if found[1] else ".", text)


def _file_alone(path: re.Match[str]) -> str:
    _, inside, module = path[0].rpartition("/site-packages/")
    last = re.split(r"[\\/]", path[0])[-1]
    is_file = "." in last.strip(".") and not os.path.isdir(path[0])
    return f"…/{module if inside else last if is_file else ''}"
