"""Collects the warnings and notes for the box near the top of the page."""

from typing import NamedTuple

from arena.errors import NoteKind, NoteRecord
from arena.report.page.rendering import fitted
from arena.results import caveats
from arena.results.tables.entrants import absences
from arena.results.view import ResultsView

_NOTE_BYTES = 150_000


class Notice(NamedTuple):
    """One item in the box of warnings."""

    text: str
    who: str | None
    """The name under which the page's search finds this notice."""


class Notices(NamedTuple):
    """The contents of the box of warnings, by heading."""

    warnings: list[str]
    left_out: list[Notice]
    """A notice for each entrant who did not play, as in the table `entrants`."""
    spare: list[Notice]
    """A notice for each answer that was ignored because its sender gave another."""
    notes: list[Notice]


def notices(view: ResultsView) -> Notices:
    """Sort the results' warnings and notes under the headings of the box."""
    absent = absences(view.notes, {entry["name"]: entry["options"] for entry in view.entries})
    reported = set(absent)
    spare = [note for note in view.notes if note.kind == NoteKind.SPARE_ROW]
    others = [n for n in view.notes if n.kind != NoteKind.SPARE_ROW and n not in reported]
    warnings = list(map(view.privacy, caveats.warnings(view)))
    return Notices(
        warnings, *(_shortened_notices(view, notes) for notes in (absent, spare, others))
    )


def _shortened_notices(view: ResultsView, notes: list[NoteRecord]) -> list[Notice]:
    """Turn notes into notices, shortening each so that together they fit on the page."""
    bytes_per_note, shortened = max(_NOTE_BYTES // max(len(notes), 1), 400), []
    for note in notes:
        is_entry = note.kind == NoteKind.LEFT_OUT
        who = note.subject if is_entry or note.row is not None else None
        text = (is_entry and note.reason) or note.text
        shortened.append(
            Notice(fitted(text, bytes_per_note, view.privacy), who and view.privacy(who))
        )
    return shortened
