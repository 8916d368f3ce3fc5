"""Entrants' prints on the terminal."""

import sys
from collections import Counter

from arena.loading.plugins.copies import with_own_names
from arena.loading.plugins.secrets import hide_secrets
from arena.text import printable

_MOST_LINES, _LONGEST_LINE = 100, 500


class Echo:
    """Each line is labelled with its entrant's name, and no entrant can bury the rest."""

    def __init__(self) -> None:
        self._lines: Counter[str] = Counter()
        self.capped = True

    def __call__(self, name: str, printed: str) -> None:
        lines = hide_secrets(with_own_names(printed)).expandtabs().splitlines()
        if self.capped:
            room = max(0, _MOST_LINES + 1 - self._lines[name])
            self._lines[name] += len(lines)
            lines = [line[:_LONGEST_LINE] for line in lines[:room]]
            if lines and self._lines[name] > _MOST_LINES:
                lines[-1] = "(its further prints are only in its log)"
        sys.stderr.writelines(printable(f"[{name}] {line}") + "\n" for line in lines)
