"""A newcomer's usual mistakes get an error that says what to do instead."""

import re

import pytest

import arena
from tests.helpers import BLOTTO, EVEN, cli, tournament_file


def test_a_tournament_file_is_not_called_damaged_results(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text("rounds = 10\n")
    with pytest.raises(arena.InputError, match="Give the --out folder that `run` wrote to"):
        arena.open_results(file)


def test_a_folder_is_not_a_tournament_file(tmp_path):
    with pytest.raises(arena.InputError, match=r"is a folder\. Give the tournament's"):
        arena.load(tmp_path)


def test_a_table_says_how_to_get_a_column():
    tournament = arena.Tournament(game=BLOTTO, players=[EVEN, EVEN | {"name": "twin"}], rounds=1)
    with pytest.raises(TypeError, match=r"\[row\['player'\] for row in table\]"):
        arena.run(tournament, workers=0).leaderboard["player"]


@pytest.mark.processes
def test_replay_suggests_rounds_that_it_left_out(tmp_path):
    file = tournament_file(tmp_path, [EVEN, "uniform"], rounds=45)
    shown = cli("replay", file, "even", "uniform").stdout
    assert re.findall(r"For other rounds: --rounds (\S+),", shown) == ["10-19"]
