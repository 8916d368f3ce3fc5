"""Remove this machine's folders and people's e-mail addresses from a page that will be shared."""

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
# This matches a folder's name with spaces, whose end is shown by the next slash. It does not match
# prose such as `w.npy in ms/round`, words around an operator, or words that end in a fraction.
_SPACED = (
    rf"(?!{_WORD}\.[a-z]{{2,4}} [^/\\\n]*/\w+(?![\w/\\-]|\.\w))"
    rf"{_WORD}(?: (?![=*]){_WORD}){{1,3}}"
    r"(?!(?<=\d)/[\d.]+(?![\w./\\-]))"
)
# This matches a slash that starts no path, as in `[/bold]`, `wins /total = 7/10` and
# `wins /games and/or points`.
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
    """A filter that hides paths and e-mail addresses in text.

    Call it on any text that comes from an entrant, a file or an error. Entries' names are left as
    they are, even if they look like an address or a path.
    """

    def __init__(self, about: Description) -> None:
        folder = str(Path(about["file"]).parent).rstrip("/") if about["file"] else ""
        self._own_folder = folder and re.compile(
            rf"{_EDGE}{re.escape(folder)}(?!\S*/site-packages/)(/|(?![\w.-]| {_WORD}/))"
        )
        names = [entry["name"] for entry in about["entries"]]
        public_names = [
            n for n in names if (address_in(n) or _PATH.search(n)) and self.name(n) == n
        ]
        self._public_names = sorted(public_names, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        text = self._relative(text)
        names = "|".join(re.escape(name) for name in self._public_names if name in text)
        parts = re.split(rf"(?<![\w.+/-])({names})(?![\w/])", text) if names else [text]
        parts[::2] = [masked(_PATH.sub(_file_alone, part)) for part in parts[::2]]
        return printable("".join(parts), lines=True)

    def name(self, name: str) -> str:
        """Return an entry's name for publishing, hiding only a path that a sweep put into it."""
        return (
            _PATH.sub(_file_alone, self._relative(name)) if _PATH_AS_OPTION.search(name) else name
        )

    def _relative(self, text: str) -> str:
        """Make the paths inside the tournament file's folder relative to that folder."""
        if not self._own_folder:
            return text
        return self._own_folder.sub(lambda found: "" if found[1] else ".", text)


def _file_alone(path: re.Match[str]) -> str:
    """Replace a matched path's folders with "…", keeping the file's name or its library path."""
    _, inside, module = path[0].rpartition("/site-packages/")
    last = re.split(r"[\\/]", path[0])[-1]
    is_file = "." in last.strip(".") and not os.path.isdir(path[0])
    return f"…/{module if inside else last if is_file else ''}"
