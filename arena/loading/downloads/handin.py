"""What one student handed in, and which of its files are the latest."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from arena.loading.downloads.members import Member

_BROWSER_COPY = re.compile(r"(.+?) ?\((\d{1,3})\)((?:\.\w+)*)")
_REPLACED = (".py", ".ipynb", ".zip")


@dataclass
class HandIn:
    name: str
    identifier: str
    """The platform's number or user name, which tells namesakes apart."""
    members: list[Member] = field(default_factory=list)
    """Under the student's own names for them."""
    notes: list[str] = field(default_factory=list)

    def add_versions(self, name: str, versions: list[Member]) -> None:
        """Oldest first. Numbered data may be no versions at all, and keeps its numbers too."""
        *older, latest = versions
        self.members.append(latest.at(name))
        if not name.lower().endswith(_REPLACED):
            self.members += [version for version in versions if version.path != name]
        if older:
            self.notes.append(f"{latest.path} is taken for the latest version of {name}.")

    def merge_copies(self) -> None:
        """`bot (2).py` replaces `bot (1).py` and `bot.py`, and takes the plain name."""
        loose = [member for member in self.members if member.is_loose_file]
        self.members = [member for member in self.members if not member.is_loose_file]
        copies = defaultdict(list)
        for member in loose:
            found = _BROWSER_COPY.fullmatch(member.path)
            name, number = (found[1] + found[3], int(found[2])) if found else (member.path, 0)
            copies[name].append((number, member))
        for name, numbered in copies.items():
            self.add_versions(name, [member for _, member in sorted(numbered, key=lambda n: n[0])])
