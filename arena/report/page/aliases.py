"""Gives each student a name without an id, for the pages that other students read.

A download may name an entry by its student's id, and it adds the id to the names of namesakes.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from arena.errors import NoteKind
from arena.results.store.records import Description, EntryRecord
from arena.results.tables.entrants import reasons_left_out
from arena.results.view import ResultsView

# Folders may be named after ids that no platform declares, and older results do not list the ids.
_LIKELY_ID = r"[^\s:]+@\S+|[^\W_]*\d{5}[^\W_]*"
_BRACKETS = re.compile(r" \([^()]*\)")
_SWEPT_VALUES = re.compile(r"(?= \(\w+=)")
_LOG_HEADING = re.compile(r"^--- against (.*)(?=, repetition \d)", re.MULTILINE)
_UNNAMED = "Student"


class Aliases:
    """Maps a name that holds an id, as "Ann Lee (48201)" does, to one such as "Ann Lee (1)"."""

    def __init__(self, about: Description) -> None:
        self._played = {entry["name"] for entry in about["entries"]}
        self._aliases = _aliases(about)
        longest_first = sorted(self._aliases, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, longest_first))})(?!\w)")

    def of(self, name: str) -> str:
        """Return the name that others see, which is `name` itself if that holds no id."""
        student, swept = _split(name)
        return self._aliases.get(student, student) + swept

    def in_text(self, text: str) -> str:
        """Replace the names in a note or an error."""
        return self._pattern.sub(lambda found: self.of(found[0]), text) if self._aliases else text

    def in_log(self, log: str) -> str:
        """Replace the opponents' names in a log's headings, and leave what the bot printed."""

        def heading(found: re.Match[str]) -> str:
            # A log outlasts an opponent who has since withdrawn or been renamed.
            is_known = found[1] in self._played
            return f"--- against {self.of(found[1]) if is_known else 'an earlier entry'}"

        return _LOG_HEADING.sub(heading, log)

    def applied(self, view: ResultsView, about: Description | None = None) -> ResultsView:
        """Return a view with the entries renamed. `about` replaces the rest of its description."""
        entries = [self._renamed(entry) for entry in view.entries]
        return view.described_as((about or view.description) | {"entries": entries})

    def _renamed(self, entry: EntryRecord) -> EntryRecord:
        renamed = entry | {"name": self.of(entry["name"])}
        return renamed | {"family": self.of(entry["family"])} if "family" in entry else renamed


def _aliases(about: Description) -> dict[str, str]:
    """Return a unique alias for each student's name that holds an id."""
    ids = defaultdict(set)
    for person in about.get("people", ()):
        if person["id"]:
            ids[_split(person["entry"])[0]].add(person["id"])
    bare = {name: _without_ids(name, ids[name]) for name in _students(about)}
    # Whatever tells namesakes apart is an id, even where the results do not list it.
    uses = Counter(_BRACKETS.sub("", each).casefold() for each in bare.values())
    taken = {*(entry["name"] for entry in about["entries"]), *reasons_left_out(about)}
    aliases, numbers = {}, Counter[str]()
    for name, alias in bare.items():
        base = _BRACKETS.sub("", alias)
        is_shared = uses[base.casefold()] > 1
        if (base if is_shared else alias) == name:
            continue
        while is_shared or alias in taken:
            numbers[base] += 1
            alias, is_shared = f"{base} ({numbers[base]})", False
        taken.add(alias)
        aliases[name] = alias
    return aliases


def _students(about: Description) -> list[str]:
    """Return the names that may be students', without swept values.

    They are ordered by their entries' digests, so that an alias's number does not rank its id.
    """
    entries = sorted(about["entries"], key=lambda entry: entry["digest"])
    if "people" in about:
        handed_in = {person["entry"] for person in about["people"]}
        names = [entry["name"] for entry in entries if entry["name"] in handed_in]
    else:
        own_names = re.findall(r"""^\s*name\s*=\s*["'](.*?)["']""", about["text"], re.MULTILINE)
        names = [
            entry["name"]
            for entry in entries
            if entry["name"] not in own_names
            and not (entry["type"] == "fixed" and entry["options"])
        ]
    names += [n.subject for n in about["notes"] if n.kind == NoteKind.LEFT_OUT and n.subject]
    return list(dict.fromkeys(_split(name)[0] for name in names))


def _split(name: str) -> tuple[str, str]:
    """Split an entry's name before its swept values, as in "Ann" and " (eta=0.1)"."""
    student, *swept = _SWEPT_VALUES.split(name, maxsplit=1)
    return student, "".join(swept)


def _without_ids(name: str, ids: Collection[str]) -> str:
    """Remove these ids from a name, along with anything else that looks like one."""
    known = (rf"(?<![^\W_]){re.escape(id)}(?![^\W_])" for id in sorted(ids, key=len, reverse=True))
    any_id = "|".join([*known, _LIKELY_ID])
    # A name in front of a bracketed id is the person's own, even if their user name is part of it.
    bare = re.sub(rf" \((?:{any_id})\)", "", name)
    bare = re.sub(_LIKELY_ID if bare != name else any_id, "", bare)
    if bare == name:
        return name
    table, separator, student = bare.rpartition(": ")
    return table + separator + (" ".join(student.strip(" _-&").split()) or _UNNAMED)
