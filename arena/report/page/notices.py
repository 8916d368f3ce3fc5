"""What the page's one box of warnings holds."""

from typing import NamedTuple

from arena.errors import NoteKind, NoteRecord
from arena.report.page.rendering import fitted
from arena.results import caveats
from arena.results.tables.entrants import absences
from arena.results.view import ResultsView

_NOTE_BYTES = 150_000


class Notice(NamedTuple):
    text: str
    who: str | None
    """The name by which the search finds it."""


class Notices(NamedTuple):
    warnings: list[str]
    left_out: list[Notice]
    """One for each who did not play, as in the table `entrants`."""
    spare: list[Notice]
    """Answers of people for whom another answer stands."""
    notes: list[Notice]


def notices(view: ResultsView) -> Notices:
    absent = absences(view.notes, {entry["name"]: entry["options"] for entry in view.entries})
    told = set(absent)
    spare = [note for note in view.notes if note.kind == NoteKind.SPARE_ROW]
    others = [n for n in view.notes if n.kind != NoteKind.SPARE_ROW and n not in told]
    warnings = list(map(view.privacy, caveats.warnings(view)))
    return Notices(warnings, *(_fitted(view, notes) for notes in (absent, spare, others)))


def _fitted(view: ResultsView, notes: list[NoteRecord]) -> list[Notice]:
    room, made = max(_NOTE_BYTES // max(len(notes), 1), 400), []
    for note in notes:
        is_entry = note.kind == NoteKind.LEFT_OUT
        who = note.subject if is_entry or note.row is not None else None
        text = (is_entry and note.reason) or note.text
        made.append(Notice(fitted(text, room, view.privacy), who and view.privacy(who)))
    return made
