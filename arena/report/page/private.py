"""A private page for each entrant, which shows others only as opponents in their results."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from arena.errors import NoteKind
from arena.report.page import rules
from arena.report.page.aliases import Aliases
from arena.report.page.rendering import HEADINGS, environment, write_file
from arena.report.page.scale import Scale
from arena.results import wording
from arena.results.display import DisplayTable, displayed
from arena.results.store.logs import file_name
from arena.results.table import Row
from arena.results.tables.entrants import reasons_left_out
from arena.results.view import ResultsView
from arena.text import natural_order


def write_private_pages(view: ResultsView, folder: Path) -> list[Path]:
    """Write each entrant's page, and return the files in the order of the table `entrants`."""
    templates, scale = environment(), Scale.of(view)
    templates.filters["public"] = view.privacy
    template, files = templates.get_template("private.html"), {}
    shared = {
        "tournament": view.name,
        "rules": rules.overview(view, view.standings[0], scale),
        # The usual warning is for the organiser, and may quote another entry's error.
        "warning": view.partial
        and f"These results are partial: {view.played:,} of {view.planned:,} matches.",
    }
    for name, parts in _variables_by_entrant(view, scale):
        stem = Path(file_name(view.privacy.name(name))).stem
        while stem.casefold() in files:  # Some file systems ignore case.
            stem += "_"
        files[stem.casefold()] = file = folder / f"{stem}.html"
        page = template.render(shared | parts, name=name)
        write_file(file, page.encode(errors="backslashreplace"), "--each")
    return list(files.values())


def _variables_by_entrant(view: ResultsView, scale: Scale) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each entrant's name, with the template's variables for their page."""
    positions = {entry["name"]: at for at, entry in enumerate(view.entries)}
    reasons, notes = reasons_left_out(view.description), defaultdict(list)
    aliases = Aliases(view.description)
    renamed = aliases.applied(view)
    for note in view.notes:
        if note.kind in (NoteKind.GENERAL, NoteKind.COPIES):
            notes[note.subject].append(aliases.in_text(note.text))
    ranks = Counter((row["role"], row["rank"]) for row in view.table("leaderboard"))
    for name in dict.fromkeys(row["player"] for row in view.table("entrants")):
        variables: dict[str, Any] = {"alias": aliases.of(name), "notes": notes[name]}
        if name in positions:
            entry = positions[name]
            variables |= {"reason": None, "log": aliases.in_log(view.log(entry))}
            yield name, variables | _result_variables(renamed, entry, scale, ranks)
        else:
            yield name, variables | {"reason": aliases.in_text(reasons[name])}


def _result_variables(
    view: ResultsView, entry: int, scale: Scale, ranks: Counter[Any]
) -> dict[str, Any]:
    """Return the template's variables for an entry that played: its results and forfeits.

    `ranks` counts the entries for each pair of role and rank.
    """

    def table(name: str, *hidden: str) -> DisplayTable:
        rows = list(view.table(name, entry))
        if name == "record":
            rows = _by_opponents_name(rows, view.setting_keys)
        formatted = displayed(rows, {*view.hidden_columns(name), "player", *hidden}, None, HEADINGS)
        return scale.applied(formatted, rows)

    role = view.entries[entry]["role"]
    return {
        "rivals": sum(other["role"] == role for other in view.entries),
        "is_shared": ranks[role, view.table("leaderboard", entry)[0]["rank"]] > 1,
        "standing": table("leaderboard", "distinct_from_next"),
        "record": table("record", "opponent_rank"),
        "forfeits": [
            (wording.forfeit_summary(row), row["traceback"])
            for row in view.table("forfeits", entry)
        ],
    }


def _by_opponents_name(record: list[Row], setting_keys: list[str]) -> list[Row]:
    """Sort each setting's rows by name, since their usual order gives away the leaderboard."""
    settings = groupby(record, lambda row: [row[key] for key in setting_keys])
    return [
        row
        for _, rows in settings
        for row in sorted(rows, key=lambda row: natural_order(row["opponent"]))
    ]
