import numpy as np
import pytest

import arena
from arena.results import caveats
from arena.results.results import view_of
from arena.results.standings.forfeit_effects import forfeit_effects
from tests.helpers import EVEN, SEEK, allocations, play, scripted

GAME = {"kind": "blotto", "troops": 20, "battlefields": 5, "values": [1, 2, 3, 4, 5]}
FIELD = {"good": [0, 3, 5, 5, 7], "weak": [4, 4, 3, 4, 5], "mid": [0, 1, 4, 7, 8]}
APART = {"good": [1, 3, 5, 5, 6], "weak": [1, 0, 1, 1, 17]}


class Flaky(arena.Player):
    """A bot that raises an exception when no battlefield was tied."""

    def __init__(self, action: tuple[int, ...] = (0, 2, 4, 6, 8)):
        self.action = action

    def act(self):
        return self.action

    def observe(self, feedback):
        feedback.outcomes.index(0)


def fixed(field, **keys):
    return [{"name": n, "type": "fixed", "action": action, **keys} for n, action in field.items()]


def ranks(results):
    board = [row for row in results.leaderboard if row["player"] != "Flaky"]
    return {r["player"]: 1 + sum(other["rank"] < r["rank"] for other in board) for r in board}


@pytest.mark.parametrize("rank_by", ["score", "wins"])
def test_the_moves_are_those_of_a_tournament_without_the_offender(rank_by):
    every, seeds_with_moves = allocations(6, 3), 0
    for seed in range(12):
        chosen = np.random.default_rng(seed).choice(len(every), 5, replace=False)
        others = fixed({str(at): every[at] for at in chosen})
        results = play([{"type": Flaky, "action": (1, 2, 3)}, *others], rounds=2, rank_by=rank_by)
        now, fair = ranks(results), ranks(play(others, rounds=2, rank_by=rank_by))
        got_walkover = {
            m[k] for m in results.matches if m["forfeit"] for k in ("player", "opponent")
        }
        expected = {
            name: (now[name], fair[name])
            for a in got_walkover - {"Flaky"}
            for b in set(now) - got_walkover
            if np.sign(now[b] - now[a]) > np.sign(fair[b] - fair[a])
            for name in (a, b)
            if now[name] != fair[name]
        }
        (standings,) = view_of(results).standings
        moves = [move for w in forfeit_effects(standings) if w.among_the_rest for move in w.moves]
        assert {standings.entries["name"][m.entry]: m[1:] for m in moves} == expected
        seeds_with_moves += bool(expected)
    assert 0 < seeds_with_moves < 12


def test_the_warning_names_whose_ranks_moved():
    (warning,) = caveats.warnings(view_of(play([Flaky, *fixed(FIELD)], GAME, rounds=2)))
    assert warning.startswith("Flaky forfeited only some matches (1 of 3)")
    assert warning.endswith("good from #2 to #3, weak from #3 to #4 and Flaky from #4 to #2.")


def test_a_forfeit_that_changes_no_rank_is_not_blamed():
    results = play([{"type": Flaky, "action": (20, 0, 0, 0, 0)}, *fixed(APART)], GAME, rounds=2)
    assert [row["forfeits"] for row in results.leaderboard] == [0, 0, 1]
    assert not caveats.warnings(view_of(results))


def test_forfeiting_every_match_favours_nobody():
    assert not caveats.warnings(view_of(play([scripted([[0] * 5]), *fixed(FIELD)], GAME, rounds=2)))


def test_bots_that_break_in_the_same_round_favour_nobody():
    broken = [{"type": scripted([[0] * 5]), "name": name} for name in "abc"]
    assert not caveats.warnings(view_of(play([*broken, *fixed(APART)], GAME, rounds=2)))


def test_a_win_over_another_broken_bot_is_left_out_with_the_forfeits():
    def breaking_in(round):
        return lambda seat, history: [0 if len(history) == round else 4] * 5

    broken = [{"type": breaking_in(round), "name": name} for round, name in enumerate("abc")]
    (warning,) = caveats.warnings(view_of(play([*broken, *fixed(APART)], GAME, rounds=3)))
    assert warning.endswith(
        "move c from #3 to no rank, b from #4 to no rank and a from #5 to no rank."
    )


def test_the_only_adversary_can_move_learners():
    players = [{"type": Flaky, "role": "adversary"}, *fixed(FIELD, role="learner")]
    (warning,) = caveats.warnings(view_of(play(players, GAME, rounds=2)))
    assert "the forfeited matches would move weak from #1 to no rank" in warning


def test_feedback_levels_are_compared_only_among_rivals():
    (warning,) = caveats.warnings(view_of(play(["hedge", "exp3-oe", EVEN], rounds=2)))
    assert 'At "full": hedge. At "graph": exp3-oe. At "outcomes": even.' in warning
    assert not caveats.warnings(view_of(play(["uniform", EVEN], rounds=2)))
    seeker = {"type": "hedge", "role": "seeker"}
    assert not caveats.ranking_warnings(view_of(play([seeker, "stochastic"], SEEK, rounds=2)))
