"""The `replay` command."""

import os
import re
import sys
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path
from typing import TextIO

from arena.cli.output import emit, prints_to_stderr, say, stdout_error
from arena.engine.config.toml import load
from arena.errors import ArenaError, InputError, NoteKind, NoteRecord, collected_notes, note_line
from arena.report import match_summary
from arena.report.page import replay as replay_page
from arena.report.terminal import replay as replay_text
from arena.report.terminal.tables import plain_console
from arena.results.export.formats import csv_line
from arena.results.replayed import Pairing, Transcript
from arena.results.table import Row, from_rows
from arena.tools.replay import play_again
from arena.tools.replay_rows import note_column


class _Export:
    """Writes a replay's CSV file row by row, so that a long match needs little memory.

    The file is created when the first row arrives, and that row sets the columns.
    """

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()  # Matches run in the tournament's folder.
        self._file: TextIO | None = None
        self._seen_columns: set[str] = set()

    def write(self, row: Row) -> None:
        """Write one round's row, and issue a note for each column that the first row lacked."""
        if self._file is None:
            self._file, self._columns = self._path.open("x", encoding="utf-8"), list(row)
            self._file.write(csv_line(self._columns))
            self._seen_columns.update(row)
        for late in sorted(row.keys() - self._seen_columns):
            self._seen_columns.add(late)
            note_column(
                late,
                f"is not exported, because it first appeared in round {row['round']}. "
                "Return that measure from the first round on, or use arena.replay.",
            )
        self._file.write(csv_line(row.get(column) for column in self._columns))

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def replay(
    file: Path,
    player: str,
    opponent: str,
    repetition: int,
    setting: int,
    export: Path | None,
    format: str,
    out: Path,
    rounds: str | None,
    page: Path | None,
    stage: str | None = None,
    live: bool = False,
) -> None:
    """Replay a match, print it, and write the CSV file `export` and the HTML `page` if given."""
    if export and export.suffix.lower() != ".csv":
        raise InputError(f"--export: {export} should end in .csv.")
    if page and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--html: {page} should end in .html.")
    if rounds is not None and format != "table" and not page:
        raise InputError(
            f"--rounds: --format {format} prints no rounds. Use --export to get the rounds."
        )
    tournament = load(file)
    if export and os.path.lexists(export):
        raise InputError(f"--export: {export} exists already. Remove it, or choose another name.")

    def make_transcript(pairing: Pairing) -> Transcript:
        chosen = None if rounds is None else chosen_rounds(rounds, pairing.rounds)
        return (replay_page if page else replay_text).transcript_for(pairing, chosen)

    notes: list[NoteRecord] = []
    try:
        with ExitStack() as stack, prints_to_stderr(), collected_notes(notes):
            write = stack.enter_context(closing(_Export(export))).write if export else None
            transcript_maker = make_transcript if page or format == "table" else None
            match = player, opponent, repetition, setting
            replayed = play_again(
                tournament, *match, write, out, transcript_maker, stage=stage, live=live
            )
    except OSError as error:
        raise ArenaError(
            f"{export}: The file cannot be written ({error.strerror}). "
            "Choose another place with --export."
        ) from None
    finally:
        for note in notes:
            say(note_line(note))
    if replayed.transcript and format == "table":
        _print_transcript(replayed.transcript, with_rounds=not page, chosen=rounds is not None)
    if replayed.transcript and page:
        summary = f"{file.name}, repetition {repetition}"
        if replayed.pairing.setting and not tournament.stages:
            summary += f", setting {setting}"
        page_notes = [note_line(note) for note in notes if note.kind != NoteKind.COLUMN]
        replay_page.write_page(
            replayed.transcript, page, summary, page_notes, file.absolute().parent
        )
        say(f"Open {page} in a browser.")
    replayed.raise_any_forfeit()
    emit(from_rows("match", [replayed.summary()]), format, None)
    if export:
        say(f"Every round is in {export}.")


def chosen_rounds(text: str, rounds: int) -> list[range]:
    """Parse the value of --rounds, such as "0-9,500,990-", "last" or "all", into ranges."""
    spans = []
    for part in text.lower().replace("all", "0-").replace("last", str(rounds - 1)).split(","):
        parsed = re.fullmatch(r"\s*([0-9]{1,18})\s*(-\s*([0-9]{1,18})?)?\s*", part)
        if not parsed:
            raise InputError(f'--rounds: "{text}" should be like 7, 10-20, 0-9,90-, last or all.')
        first = int(parsed[1])
        last = int(parsed[3] or rounds - 1) if parsed[2] else first
        if first >= rounds:
            raise InputError(
                f"--rounds: There is no round {first}. Choose rounds from 0 to {rounds - 1}."
            )
        if last < first:
            raise InputError(f"--rounds: {part.strip()} runs backwards. Write {last}-{first}.")
        spans.append(range(first, min(last + 1, rounds)))
    return spans


def _print_transcript(transcript: Transcript, *, with_rounds: bool, chosen: bool) -> None:
    """Print a match's title, its rounds if `with_rounds`, and its summary.

    `chosen` says that the user picked the rounds with --rounds, so none of them is skipped.
    """
    width = plain_console().width
    lines = chain(
        replay_text.wrapped(match_summary.title(transcript.pairing), width),
        [""],
        replay_text.rounds_text(transcript, width, chosen=chosen) if with_rounds else [],
        replay_text.match_text(transcript, width),
    )
    try:
        sys.stdout.writelines(f"{line}\n" for line in lines)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise stdout_error(error) from None
