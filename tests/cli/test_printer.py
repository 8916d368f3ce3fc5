"""The notes beside a printed table whose rows alone would mislead."""

import pytest

import arena
from arena.cli.results import show
from tests.helpers import BLOTTO

FIELD = {"ann": [0, 3, 3], "bo": [2, 2, 2], "cy": [2, 2, 2], "di": [6, 0, 0], "ed": [5, 1, 0]}


def run(folder, **keys):
    players = [{"name": name, "type": "fixed", "action": own} for name, own in FIELD.items()]
    tournament = arena.Tournament(game=BLOTTO, players=players, rounds=1, rank_by="wins", **keys)
    return arena.run(tournament, folder, workers=0, quiet=True)


@pytest.mark.parametrize("table", ["allocations", "leaderboard"])
def test_an_export_that_cuts_between_tied_entries_gets_a_note(tmp_path, capsys, table):
    run(tmp_path / "out")
    for top in (0, 1, 3, 9):
        show(tmp_path / "out", table, "csv", top)
        assert "--top" not in capsys.readouterr().err
    show(tmp_path / "out", table, "csv", 2)
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 3
    assert "leaves out 1 entry with a rank of 2 or better: cy." in printed.err


def test_swiss_byes_are_named_with_the_table(tmp_path, capsys):
    results = run(tmp_path / "out", stages=[{"format": "swiss", "opponents": 2}])
    first, second = (r["player"] for r in results.table("pairings") if r["decided_by"] == "bye")
    show(tmp_path / "out", None, "table", None)
    assert f"Byes, which W-D-L leaves out: {first} and {second}." in capsys.readouterr().out
