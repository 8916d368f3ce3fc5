"""A game may keep a state between rounds, and none of it reaches another match."""

import threading

import numpy as np
import pytest

import arena
from arena.engine.config.settings import read_settings
from arena.games.state import fresh_copy
from arena.loading.plugins import registry
from arena.pettingzoo import parallel_env
from arena.rl import OpponentEnv
from tests.helpers import ROOT, play, row_of, write

KIND = f"{ROOT}/tournaments/house-rules/troops_that_stay.py:TroopsThatStay"
Stay = registry.find(KIND, registry.GAMES, arena.Game, ROOT).cls
PLANS = {"ann": [[4, 2, 0], [0, 1, 5], [1, 4, 1]], "bo": [[3, 3, 0]], "cy": [[0, 2, 4], [6, 0, 0]]}
ROUNDS = 6


def scripted(name):
    class Scripted(arena.Player):
        played = 0

        def act(self):
            self.played += 1
            return PLANS[name][(self.played - 1) % len(PLANS[name])]

    return {"name": name, "type": Scripted}


def scores_by_round(player, opponent, values=((1, 1, 1),)):
    ours, theirs = (np.resize(PLANS[name], (ROUNDS, 3)).cumsum(0) for name in (player, opponent))
    values = np.resize(values, (ROUNDS, 3))
    return ((1 + np.sign(ours - theirs)) / 2 * values).sum(1) / values.sum(1)


@pytest.mark.parametrize("values", [[(1, 2, 3)], [(1, 2, 3), (5, 1, 1)]], ids=["fixed", "varying"])
def test_every_match_starts_from_the_initial_state_and_then_updates_it(tmp_path, values):
    file = write(
        tmp_path / "values.csv", "a,b,c\n" + "\n".join(",".join(map(str, row)) for row in values)
    )
    game = Stay(troops=6, battlefields=3, values=str(file) if values[1:] else values[0])
    matches = play(list(map(scripted, PLANS)), game, rounds=ROUNDS, repetitions=2).matches
    assert len(matches) == 6
    for match in matches:
        expected = scores_by_round(match["player"], match["opponent"], values).mean()
        assert match["score"] == pytest.approx(expected)
    assert game._lead == 0


def test_a_player_that_tries_out_its_rules_changes_no_match():
    class Unguarded(Stay):
        def as_seen_by(self, side, level):
            return self

    class Thinker(arena.Player):
        def act(self):
            self.seat.rules.loss_tables((6, 0, 0), (0, 0, 6), self.seat.rng)
            return 2, 2, 2

    players = [Thinker, {"type": "fixed", "action": [2, 2, 2]}]
    results = play(players, Unguarded(troops=6, battlefields=3), rounds=3, repetitions=2)
    assert [match["score"] for match in results.matches] == [0.5, 0.5]
    assert results.notes == []


def test_a_replay_shows_the_match_that_was_played(recwarn):
    game, players = Stay(troops=6, battlefields=3), list(map(scripted, PLANS))
    tournament = arena.Tournament(game=game, players=players, rounds=ROUNDS)
    for _ in range(2):
        losses = [row["loss"] for row in arena.replay(tournament, "ann", "cy")]
        assert losses == pytest.approx(1 - scores_by_round("ann", "cy"))
    assert [str(warning.message) for warning in recwarn] == []


def test_every_episode_starts_from_the_initial_state():
    game, actions = Stay(troops=6, battlefields=3), PLANS["ann"] * 2
    alone = OpponentEnv(game, scripted("bo"), ROUNDS, actions="direct")
    both = parallel_env(game, ROUNDS)
    for _ in range(2):
        alone.reset()
        both.reset()
        steps = [both.step({"learner": action, "adversary": PLANS["bo"][0]}) for action in actions]
        expected = pytest.approx(scores_by_round("ann", "bo"))
        assert [alone.step(action)[1] for action in actions] == expected
        assert [step[1]["learner"] for step in steps] == expected


def test_regret_takes_the_state_as_given():
    """These are the numbers of the example in the manual."""
    players = [
        {"name": name, "type": "fixed", "action": action}
        for name, action in {"low": [2, 0], "high": [0, 2], "even": [1, 1]}.items()
    ]
    results = play(players, Stay(troops=2, battlefields=2, values=(1, 2)), rounds=30)
    assert row_of(results.regret, "low", opponent="even")["regret"] == pytest.approx(0.5)
    low, high = (row_of(results.table("head-to-head"), name)["vs even"] for name in ("low", "high"))
    assert 30 * (high - low) == pytest.approx(10)


def test_what_cannot_be_copied_is_shared_and_the_rest_is_not():
    game = Stay(troops=6, battlefields=3)
    game._lead, game._lock = np.zeros(3), threading.Lock()
    copy = fresh_copy(game)
    copy._lead += 1
    assert copy._lock is game._lock and not game._lead.any()


def settings_of(game, **keys):
    tournament = arena.Tournament(game=game, rounds=2, **keys)
    return read_settings(tournament, tournament._problems())[1]


@pytest.mark.parametrize("name", ["_lead", "_undeclared"])
def test_the_state_that_a_game_starts_in_is_in_its_key(name):
    def key(start):
        game = Stay(troops=6, battlefields=3)
        game._lock = threading.Lock()
        setattr(game, name, np.array([start, 0, 0]))
        (first,), (again,) = settings_of(game), settings_of(game)
        assert first.digest == again.digest
        return first.digest

    assert key(1) == key(1) != key(2)


def test_a_setting_that_drops_the_starting_state_gives_a_warning(recwarn):
    game = Stay(troops=6, battlefields=3)
    settings_of(game, settings=[{"troops": 7}])
    game._lead = 2
    settings_of(game, settings=[{"rounds": 3}])
    assert not recwarn
    with pytest.warns(UserWarning, match="without what your object holds in `_lead`"):
        settings_of(game, settings=[{"troops": 7}])


@pytest.mark.parametrize("name", ["troops", "count"])
def test_a_state_under_a_public_name_is_refused_with_the_fix(name):
    game = Stay(troops=6, battlefields=3)
    with pytest.raises(ValueError, match=f"cannot set `{name}`.*such as `_{name}`"):
        setattr(game, name, 1)
    assert getattr(game, name, None) != 1
