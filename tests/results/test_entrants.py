"""The table of everyone who handed in."""

import pytest

from arena.cli.check import check
from arena.errors import NoteKind, NoteRecord
from arena.results.tables.entrants import reasons_left_out
from tests.helpers import BLOTTO, EVEN, play, tournament_file, write

SHEET = "Name,A,B,C\nann,0,3,3\nbo,2,2,2\nann,9,9,9\ncy,1,x,1\n"
ROWS = {"type": "fixed", "from": "e.csv", "on_invalid": "skip"}


def test_rows_and_files_that_do_not_play_are_listed_with_those_that_do(tmp_path):
    write(tmp_path / "e.csv", SHEET)
    table = play([ROWS, {"type": "gone.py", "on_invalid": "skip"}]).table("entrants")
    assert table.column_names == ["player", "status", "rank", "score", "forfeits", "reason", "file"]
    assert [tuple(row.values())[:5] for row in table] == [
        ("ann", "played", 1, 5 / 6, 0),
        ("bo", "played", 2, 1 / 6, 0),
        ("gone.py", "left out", None, None, None),
        ("ann (row 4 of e.csv)", "left out", None, None, None),
        ("cy", "left out", None, None, None),
    ]
    assert [bool(row["reason"]) for row in table] == [False, False, True, True, True]


def test_a_sweep_lists_each_once_for_each_setting(tmp_path):
    write(tmp_path / "e.csv", SHEET)
    game = BLOTTO | {"troops": [6, 7], "spend_all": False}
    table = play([ROWS], game).table("entrants")
    names = ["ann", "bo", "ann (row 4 of e.csv)", "cy"]
    assert [(row["troops"], row["player"]) for row in table] == [
        (troops, name) for troops in (6, 7) for name in names
    ]


@pytest.mark.parametrize("keep", ["first", "last"])
def test_one_who_answered_several_times_is_listed_once(tmp_path, keep):
    write(tmp_path / "e.csv", SHEET + "cy,9,9,9\nbo,9,9,9\nbo,1,2,3\n")
    table = play([ROWS | {"keep": keep}]).table("entrants")
    assert sorted((row["player"], row["status"]) for row in table) == [
        ("ann", "played"),
        ("bo", "played"),
        ("cy", "left out"),
    ]


def test_an_unnamed_row_is_not_taken_for_another(tmp_path):
    write(tmp_path / "e.csv", "A,B,C\n9,9,9\n0,3,3\n2,2,2\n")
    names = [row["player"] for row in play([ROWS]).table("entrants")]
    assert names == ["row 2", "row 3", "row 2 of e.csv"]


def test_check_counts_them_in_its_last_line(tmp_path, capsys):
    write(tmp_path / "e.csv", SHEET)
    check(tournament_file(tmp_path, [ROWS], BLOTTO | {"troops": [6, 7], "spend_all": False}))
    assert capsys.readouterr().out.endswith("rounds. 2 entrants left out: see the notes.\n")


def test_rows_of_a_players_data_are_nobody(tmp_path):
    write(tmp_path / "e.csv", SHEET)
    results = play([ROWS | {"type": "population"}, EVEN], rounds=2)
    assert any("skipped" in note for note in results.notes)
    assert [row["status"] for row in results.table("entrants")] == ["played", "played"]


def test_nobody_is_lost_to_a_namesake():
    notes = [NoteRecord("", NoteKind.LEFT_OUT, "ann", reason) for reason in "ab"]
    about = {"entries": [{"name": "ann", "options": {}}], "notes": notes}
    assert reasons_left_out(about) == {"ann (left out)": "a", "ann (left out) (left out)": "b"}
