"""Notes are stored as records, and the plain-text notes of old stores are parsed into records."""

import json
import sqlite3
from contextlib import closing

import pytest

import arena
from arena.bots.isolation.pool import _received_note
from arena.errors import NoteKind, NoteRecord
from arena.results.results import view_of
from arena.results.store.description import migrated_note
from tests.helpers import ROOT, bot, tournament_file, write

LEFT_OUT, SKIPPED = NoteKind.LEFT_OUT, NoteKind.SKIPPED_ROW
RELEASED = {
    "Left out cy: importing bot.py failed: x\n  more": (
        LEFT_OUT,
        "cy",
        "importing bot.py failed: x\n  more",
    ),
    "Left out class: bo: it has no act": (LEFT_OUT, "class: bo", "it has no act"),
    "f.csv: skipped row 4 (line 5, Di (B), Jr): it spends 7.": (
        SKIPPED,
        "Di (B), Jr",
        "it spends 7",
        "f.csv",
        4,
    ),
    "f.csv: skipped row 2 (line 2): it is odd.": (SKIPPED, None, "it is odd", "f.csv", 2),
    "f.csv: skipped 2 illegal rows: 2, 4.": (),
    "f.csv: line 5 was left out: it is a total.": (),
}


@pytest.mark.parametrize(("text", "fields"), RELEASED.items())
def test_a_released_note_becomes_a_record(text, fields):
    assert migrated_note(text, ["class: ann", "even"]) == NoteRecord(text, *fields)


@pytest.mark.parametrize("format", [1, 2])
def test_a_released_store_reports_who_was_left_out(tmp_path, format):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db, db:
        db.executescript((ROOT / f"tests/stores/format-{format}.sql").read_text(encoding="utf-8"))
        stored = json.loads(db.execute("SELECT description FROM tournament").fetchone()[0])
        text = json.dumps(stored | {"notes": list(RELEASED)})
        db.execute("UPDATE tournament SET description = ?", (text,))
    results = arena.open_results(tmp_path)
    assert results.notes == list(RELEASED)
    assert [note.subject for note in view_of(results).left_out][:1] == ["cy"]
    assert len(view_of(results).not_played) == 4
    with pytest.raises(arena.InputError, match=r"did not play.*it spends 7"):
        view_of(results).find_entry("di (b), jr")


def test_names_that_look_like_a_notes_own_words_are_kept_whole(tmp_path):
    write(tmp_path / "f.csv", 'name,a,b,c\nAnn,2,2,2\n"Bo): x",9,9,9\nCy,1,2,3\n')
    write(tmp_path / "class/di.py", bot("return 2, 2, 2") + "\nraise KeyError")
    sheet = {"type": "fixed", "from": "f.csv", "on_invalid": "skip"}
    bots = {"type": "class/*.py", "name": "late", "on_invalid": "skip"}
    file = tournament_file(tmp_path, [sheet, bots], isolation="none", rounds=1)
    results = arena.run(file, tmp_path / "out", workers=0, quiet=True)
    left_out, skipped = view_of(arena.open_results(tmp_path / "out")).not_played
    assert (left_out.kind, left_out.subject) == (LEFT_OUT, "late: di")
    assert (skipped.kind, skipped.subject, skipped.file, skipped.row) == (
        SKIPPED,
        "Bo): x",
        "f.csv",
        3,
    )
    assert "KeyError" in left_out.reason and "27 troops" in skipped.reason
    with closing(sqlite3.connect(tmp_path / "out/results.sqlite")) as db:
        stored = json.loads(db.execute("SELECT description FROM tournament").fetchone()[0])
    assert stored["notes"] == results.notes  # Earlier releases read this list.


def test_a_bots_process_can_skip_its_own_rows_but_leave_nobody_out():
    def received(note):
        return _received_note(*json.loads(json.dumps(note)))

    skipped = NoteRecord("text", SKIPPED, "Ann", "why", "f.csv", 2)
    assert received(skipped) == skipped
    assert received(skipped._replace(kind=LEFT_OUT)) == NoteRecord("text")
