"""How a sweep is printed in the terminal."""

import re

import pytest

from arena.cli import results
from tests.helpers import BLOTTO, tournament_file

PLAYERS = [{"type": "hedge", "role": "learner"}, {"type": "uniform", "role": "adversary"}]


@pytest.fixture
def printed(tmp_path, capsys, monkeypatch):
    """Return a function that runs a tournament, may show a table, and returns the output."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(players, game, table=None, top=None, **keys):
        file, out = tournament_file(tmp_path, players, game, **keys), tmp_path / "out"
        results.run(file, out, 0, None, 0, "table", top, strict=False, retry_forfeits=False)
        if table:
            capsys.readouterr()
            results.show(out, table, "table", top)
        return capsys.readouterr()

    return run


def test_a_sweep_prints_one_table(printed):
    out, err = printed(PLAYERS, BLOTTO | {"troops": [6, 12]}, rounds=[2, 3])
    assert len(re.findall("^─+$", out, re.M)) == 1
    rows = re.findall(r"^ *(\d+) +(\d+) +1 +hedge +learner", out, re.M)
    assert rows == [("6", "2"), ("6", "3"), ("12", "2"), ("12", "3")]
    assert "--table sweep" in err


def test_top_limits_the_rows_of_each_setting(printed):
    out = printed(["hedge", "uniform", "exp3"], BLOTTO, top=1, rounds=[2, 3]).out
    assert re.findall(r"^ *(\d) +(\d) +[a-z]", out, re.M) == [("2", "1"), ("3", "1")]
    assert "The top 1 of 3 rows of each setting" in out


def test_settings_that_do_not_fit_are_numbered(printed):
    game = BLOTTO | {"values": [[100, 200, 300], [3, 2, 1]], "max_troops": [4, 5, 6], "troops": [6]}
    out = printed(PLAYERS, game, rounds=[2], repetitions=2).out
    assert re.findall(r"^ *(\d) +1 +hedge +learner", out, re.M) == ["0", "1"]
    assert "Setting 1: troops = 6, values = [3, 2, 1], rounds = 2" in out


def test_a_wide_summary_continues_below(printed):
    opponents = [PLAYERS[1] | {"name": f"opponent number {number}"} for number in range(5)]
    out = printed([PLAYERS[0], *opponents], BLOTTO, "summary", rounds=2).out
    learners = out[: out.index("Summary: adversaries")]
    assert re.findall(r"opponent number (\d)", learners) == list("01234")
    assert len(re.findall("^hedge", learners, re.M)) == 2
