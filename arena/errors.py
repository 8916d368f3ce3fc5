"""Errors and notes for the user, and helpers for wording them.

Code reports a note by calling `note`. The note goes to the receiver of the innermost
`notes_sent_to` or `collected_notes` block. Outside any such block, it becomes a Python warning.
"""

import difflib
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import NamedTuple


class ArenaError(Exception):
    """The job cannot continue. The message explains why, so no traceback is needed."""


class InputError(ArenaError):
    """A file or an argument is wrong. The message names the place and the fix."""


class Unavailable(ArenaError):
    """A player raises this when something that it needs, such as a model's server, is down.

    The player does not forfeit. The match is tried again from its start, and stays unplayed if
    every retry fails.
    """


UNAVAILABLE = "unavailable"
"""The kind of failure that is recorded when a player raises `Unavailable`."""


class ImportFailure(ValueError):
    """A user's module raised an exception, hung or crashed while it was being imported."""


def fixed_word(text: str) -> str:
    """Normalise a key or a choice for comparison, so that "EXP3_OE" becomes "exp3-oe"."""
    plain = unicodedata.normalize("NFKC", text)
    return plain.strip().lower().replace("_", "-").replace(" ", "-")


def nearest(wrong: object, valid: Iterable[str]) -> str | None:
    """Return the valid word that is closest to a misspelt one, or None if none is close."""
    spellings = {fixed_word(word): word for word in valid}
    close = difflib.get_close_matches(fixed_word(str(wrong)), spellings, n=1)
    return spellings[close[0]] if close else None


def suggestion(wrong: object, valid: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest valid word, or else lists the valid words."""
    words = sorted({fixed_word(word): word for word in valid}.values())
    if (meant := nearest(wrong, words)) is not None:
        return f'Did you mean "{meant}"?'
    if not words:
        return "There are none to choose from."
    return f"Choose from: {', '.join(words[:30])}{', ...' if len(words) > 30 else '.'}"


def plural(noun: str) -> str:
    if noun.endswith("ry"):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("ch", "s")) else "s")


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 match" or "1,200 matches"."""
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
    """What a note is about. These values are stored with results, so they must not change."""

    GENERAL = "general"
    LEFT_OUT = "left out"
    """A submission, or an entry of the file, that does not play."""
    SKIPPED_ROW = "skipped row"
    """An illegal row of a spreadsheet."""
    SPARE_ROW = "spare row"
    """A row that does not play, because `keep` chose another row from the same person."""
    LOT = "lot"
    """A random draw in a stage. The note's subject is the stage's name."""
    COPIES = "copies"
    """An entry whose repetitions can be copies, as it draws from a generator that is not seeded."""
    COLUMN = "column"
    """A column of a replay's rows that was renamed or left out."""


class NoteRecord(NamedTuple):
    """Something that the user should know about a run, such as how their input was read.

    `text` is for people. Code should use the other fields, and never parse the text.
    """

    text: str
    kind: NoteKind = NoteKind.GENERAL
    subject: str | None = None
    """The name of the entry, row or column that the note is about."""
    reason: str | None = None
    file: str | None = None
    row: int | None = None
    """The row's number as a spreadsheet shows it. Earlier releases counted only the data rows."""

    def __str__(self) -> str:
        return self.text


class Note(UserWarning):
    """The warning that a note becomes when nothing is receiving notes."""


_receivers: list[Callable[[NoteRecord], None]] = []


def note(message: NoteRecord | str) -> None:
    """Send a note to the current receiver, or issue it as a warning if there is none."""
    if _receivers:
        _receivers[-1](NoteRecord(message) if isinstance(message, str) else message)
    else:
        warnings.warn(Note(str(message)), stacklevel=2)


def note_line(message: NoteRecord | str) -> str:
    """Format a note as the terminal shows it."""
    return f"Note: {message}"


@contextmanager
def notes_sent_to(receiver: Callable[[NoteRecord], None]) -> Iterator[None]:
    """Pass each note from the block to `receiver`."""
    _receivers.append(receiver)
    try:
        yield
    finally:
        _receivers.remove(receiver)


@contextmanager
def collected_notes(notes: list[NoteRecord]) -> Iterator[None]:
    """Append each note from the block to `notes`, unless the list already has that note."""
    seen: set[NoteRecord] = set()  # A large contest has thousands, too many to search the list.

    def collect(record: NoteRecord) -> None:
        seen.update(notes[len(seen) :])
        if record not in seen:
            notes.append(record)

    # Plugins are imported in such blocks, and must not change the caller's warning filters.
    with warnings.catch_warnings(), notes_sent_to(collect):
        yield
