"""Removes from results, and from a tournament file, what a shared page must not show."""

import re

from arena.errors import NoteRecord
from arena.report.page.aliases import Aliases
from arena.results.caveats import copies_warning
from arena.results.tables.entrants import absences
from arena.results.view import ResultsView

_REASON = "The organiser has the reason."
# Strings are matched too, since a "#" inside one starts no comment.
_STRING_OR_COMMENT = re.compile(
    r'''(?P<string>"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*')'''
    r"|^[ \t]*#[^\n]*\n?|[ \t]*#[^\r\n]*",
    re.DOTALL | re.MULTILINE,
)


def without_comments(toml: str) -> str:
    """Return the text of a valid TOML file without its comments."""
    return _STRING_OR_COMMENT.sub(lambda found: found["string"] or "", toml)


def public_view(view: ResultsView) -> ResultsView:
    """Return a view without ids, without the tournament file, and without errors in its notes.

    The view can still read logs and forfeits from the store, so the page must leave those out.
    """
    aliases = Aliases(view.description)
    absent = absences(view.notes, {entry["name"]: entry["options"] for entry in view.entries})
    # Any other note may quote a file's name, an id or an error.
    notes = [
        NoteRecord(_REASON, note.kind, note.subject and aliases.of(note.subject), row=note.row)
        for note in absent
    ]
    notes += [note._replace(text=aliases.in_text(note.text)) for note in view.draw_notes]
    if copies := copies_warning(view):
        notes.append(NoteRecord(aliases.in_text(copies)))
    public = aliases.applied(view, view.description | {"notes": notes, "text": "", "people": []})
    public.outages = [
        outage._replace(cause="the organiser has the cause") for outage in view.outages
    ]
    return public
