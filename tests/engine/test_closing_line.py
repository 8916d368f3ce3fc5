"""The last line of a run reports where its matches were played."""

import re

import arena
from arena.engine.progress import closing_line
from tests.helpers import BLOTTO, EVEN


def test_the_line_counts_the_matches_on_each_kind_of_worker():
    line = closing_line(31, on_ray=1112, locally=38, here=0, in_bulk=0)
    assert line == "Played 1,150 matches in 31.0 s: 1,112 on Ray actors, 38 on local workers."


def test_the_line_counts_the_matches_that_needed_no_worker(capsys):
    players = [EVEN, EVEN | {"name": "twin"}, "uniform"]
    arena.run(arena.Tournament(game=BLOTTO, players=players, rounds=5, repetitions=2), workers=0)
    rest = "4 in this process, 2 settled in bulk"
    assert re.search(rf"Played 6 matches in \S+ s: {rest}\.", capsys.readouterr().err)
