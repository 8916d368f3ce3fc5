"""Points and tie-breaks."""

import random
from itertools import combinations

import pytest

import arena
from tests.helpers import SEEK, play, row_of
from tests.helpers.events import GAME, ReferenceRanking, entries, random_field, random_rules


@pytest.mark.parametrize("seed", range(40))
def test_a_round_robin_is_ranked_as_the_reference_calculation_ranks_it(seed):
    rng = random.Random(seed)
    field, rules = random_field(rng, rng.randint(2, 9)), random_rules(rng)
    board = play(entries(field), GAME, rounds=1, **rules).leaderboard
    reference = ReferenceRanking(field, rules, combinations(field, 2))
    assert {r["player"]: (r["rank"], r["tie_break"]) for r in board} == reference.ranks(field)
    assert [row["points"] for row in board] == [reference.points(row["player"]) for row in board]
    assert [row["rank"] for row in board] == sorted(row["rank"] for row in board)


def test_a_note_reports_points_that_are_not_used_for_ranking():
    field = entries({"a": [4, 0, 0], "b": [0, 2, 2]})
    (note,) = play(field, GAME, rounds=1, points={"win": 3}).notes
    assert 'Add rank_by = "points"' in note
    assert not play(field, GAME, rounds=1, points={"win": 3}, rank_by="points").notes


def test_a_swept_option_keeps_the_name_of_a_newer_column():
    class Own(arena.Player):
        def __init__(self, points: int, stage: int):
            pass

        def act(self):
            return 0, 2, 2

    results = play([{"type": Own, "name": "x", "points": [7, 8], "stage": [5]}], GAME, rounds=1)
    row = row_of(results.leaderboard, "x (points=7, stage=5)")
    assert (row["points"], row["points_ranking"], row["stage"]) == (7, 0.5, 5)
    assert results.matches[0]["stage"] == 5


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"points": 3}, "points: The value should be a table, such as"),
        ({"points": {"wins": 3}}, 'points: "wins" is unknown. Did you mean "win"'),
        ({"points": {"draw": 2}}, "points: A win must be worth more"),
        ({"points": {"win": 0, "draw": 0}}, "points: A win must be worth more"),
        ({"points": {"win": "many"}}, r"points.*should be a number"),
        ({"tie_breaks": "score"}, "tie_breaks: The value should be a list"),
        ({"tie_breaks": ["head to hed"]}, 'Did you mean "head-to-head"'),
        ({"tie_breaks": ["score", "Score"]}, 'lists "score" twice'),
        ({"rank_by": "points"}, "rank_by: Matches of this game have no winner"),
        ({"tie_breaks": ["opponents"]}, 'have no winner. Remove "opponents"'),
    ],
)
def test_mistakes_are_explained(keys, expected):
    with pytest.raises(arena.InputError, match=expected):
        play([{"type": "uniform", "role": "seeker"}, "avoiding"], SEEK, **keys)
