"""Errors whose message is meant for the user, and help in wording them."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Any, NamedTuple


class ArenaError(Exception):
    """The job cannot go on, for a reason that needs no traceback."""


class InputError(ArenaError):
    """A file or an argument is wrong. The message names the place and the fix."""


class Unavailable(ArenaError):
    """A player raises this when something that it needs, such as a model's server, is down.

    It does not forfeit. The match is tried again from its start, and failing that stays unplayed.
    """


UNAVAILABLE = "unavailable"
"""The kind of failure that it becomes."""


class ImportFailure(ValueError):
    """A user's module raised, hung or crashed as it was imported."""


def fixed_word(text: str) -> str:
    """The spelling under which kinds, types and other fixed words are compared."""
    plain = unicodedata.normalize("NFKC", text)
    return plain.strip().lower().replace("_", "-").replace(" ", "-")


def nearest(wrong: object, valid: Iterable[str]) -> str | None:
    """The valid word that was probably meant, if any."""
    spellings = {fixed_word(word): word for word in valid}
    close = difflib.get_close_matches(fixed_word(str(wrong)), spellings, n=1)
    return spellings[close[0]] if close else None


def suggestion(wrong: object, valid: Iterable[str]) -> str:
    """A sentence with the nearest valid spelling, or else with the choices."""
    words = sorted({fixed_word(word): word for word in valid}.values())
    if (meant := nearest(wrong, words)) is not None:
        return f'Did you mean "{meant}"?'
    if not words:
        return "There are none."
    return f"Choose from: {', '.join(words[:30])}{', ...' if len(words) > 30 else '.'}"


def plural(noun: str) -> str:
    if noun.endswith("ry"):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("ch", "s")) else "s")


def counted(number: int, noun: str) -> str:
    """'1 match', '1,200 matches'."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def listed(items: Iterable[object], most: int = 200, separator: str = ", ") -> str:
    """Join items as a sentence would, as in "a, b and c".

    A long list is cut after `most` items, as in "a, b and 5 others". A single further item is
    named, since that is as short as counting it.
    """
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} others"]
    if len(words) < 2:
        return "".join(words)
    conjunction = " and " if separator == ", " else f"{separator}and "
    return separator.join(words[:-1]) + conjunction + words[-1]


class NoteKind(StrEnum):
    """These values are stored with results."""

    GENERAL = "general"
    LEFT_OUT = "left out"
    """A submission, or an entry of the file, that does not play."""
    SKIPPED_ROW = "skipped row"
    """An illegal row of a spreadsheet."""
    SPARE_ROW = "spare row"
    """Under `keep`, a row that does not play, of someone for whom another row stands."""
    LOT = "lot"
    """What was drawn by lot for a stage, which is its subject."""
    COLUMN = "column"
    """What became of a column of a replay's rows."""


class NoteRecord(NamedTuple):
    """Something the user should know about how their input was read. Only people read `text`."""

    text: str
    kind: NoteKind = NoteKind.GENERAL
    subject: str | None = None
    """The name of the entry, row or column that it is about."""
    reason: str | None = None
    file: str | None = None
    row: int | None = None
    """As a spreadsheet shows it. In the results of earlier releases, it counts the data rows."""

    def __str__(self) -> str:
        return self.text


class Note(UserWarning):
    """How a note reaches whoever collects it, or else the user."""

    def __init__(self, note: NoteRecord | str) -> None:
        super().__init__(note)
        self.record = NoteRecord(note) if isinstance(note, str) else note


def note(message: NoteRecord | str) -> None:
    warnings.warn(Note(message), stacklevel=2)


def note_line(message: NoteRecord | str) -> str:
    """Format a note as the terminal shows it."""
    return f"Note: {message}"


@contextmanager
def collected_notes(notes: list[NoteRecord]) -> Iterator[None]:
    """Add the block's notes to a list, each once, in place of warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", Note)
        show = warnings.showwarning
        seen: set[NoteRecord] = set()  # a large contest has thousands

        def collect(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if not isinstance(message, Note):
                show(message, category, *where)
                return
            seen.update(notes[len(seen) :])
            if message.record not in seen:
                notes.append(message.record)

        warnings.showwarning = collect  # type: ignore[assignment]
        yield
