"""What one student or group handed in, and the choice between its versions."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from arena.errors import listed
from arena.loading.downloads.archives import Member, is_document
from arena.loading.downloads.versions import in_order

CODE_SUFFIXES = (".py", ".ipynb", ".zip")
_BROWSER_COPY = re.compile(r"(.+?) ?\((\d{1,3})\)((?:\.\w+)*)")
_MOST_LISTED = 5


class Person(NamedTuple):
    """One student, or a group whose members the download does not name."""

    name: str
    id: str | None = None
    """The platform's number or user name, if the download has one."""
    late: bool | None = None
    """Whether the work was late, or None if the download does not show that."""


class Attempt(NamedTuple):
    """The files that were handed in at one time."""

    version: str
    members: list[Member]

    @property
    def work(self) -> set[str]:
        """Return the paths of the files that may be part of a bot."""
        return {m.path for m in self.members if m.open and not is_document(m.path)}


@dataclass
class HandIn:
    """The files that one student or group handed in, before they are unpacked."""

    name: str
    identifier: str
    """What is added to the name if another submission has the same name."""
    people: list[Person]
    members: list[Member] = field(default_factory=list)
    """The files, under the names that the student gave them."""
    notes: list[str] = field(default_factory=list)

    def choose_attempt(self, attempts: list[Attempt]) -> None:
        """Take the files of the latest attempt that holds more than documents, with a note."""
        attempts = [attempt for attempt in attempts if attempt.members]
        if len(attempts) <= 1:
            self.members = attempts[0].members if attempts else []
            return
        order, is_certain = in_order([attempt.version for attempt in attempts])
        attempts = [attempts[position] for position in order]
        used = next((attempt for attempt in reversed(attempts) if attempt.work), attempts[-1])
        self.members = used.members
        if not is_certain:
            versions = listed((f'"{attempt.version}"' for attempt in attempts), _MOST_LISTED)
            text = (
                f"Arena cannot tell which of the attempts {versions} is the latest, and uses "
                f'"{used.version}". If that is wrong, remove that attempt from the download.'
            )
        elif used is attempts[-1]:
            text = f"The latest of {len(attempts)} attempts is used, from {used.version}."
        else:
            text = f"The attempt from {used.version} is used, as later ones hold only documents."
        if dropped := {path for attempt in attempts for path in attempt.work} - used.work:
            text += f" Only an earlier attempt has {listed(sorted(dropped), _MOST_LISTED)}."
        self.notes.append(text)

    def merge_copies(self) -> None:
        """Treat `bot (2).py` as a later version of `bot (1).py` and `bot.py`, and rename it."""
        loose = [member for member in self.members if member.is_loose_file]
        self.members = [member for member in self.members if not member.is_loose_file]
        copies = defaultdict(list)
        for member in loose:
            found = _BROWSER_COPY.fullmatch(member.path)
            name, number = (found[1] + found[3], int(found[2])) if found else (member.path, 0)
            copies[name].append((number, member))
        for name, numbered in copies.items():
            versions = [member for _, member in sorted(numbered, key=lambda pair: pair[0])]
            self.members.append(versions[-1].at(name))
            # Numbered data files may not be versions at all, so they also keep their own names.
            if not name.lower().endswith(CODE_SUFFIXES):
                self.members += [version for version in versions if version.path != name]
            if len(versions) > 1:
                self.notes.append(f"{versions[-1].path} is used as the latest version of {name}.")
