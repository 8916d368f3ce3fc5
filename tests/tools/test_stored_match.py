"""With keep_rounds, a replay shows what was played, and calls no player."""

import csv
import random
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arena
from arena.results.store.actions import ActionRecorder, unpacked_actions
from tests.helpers import BLOTTO, EVEN, SEEK, bot, cli, tournament_file, write

pytestmark = pytest.mark.filterwarnings("ignore:These rounds were stored")
PATHS = {
    "kind": "paths",
    "edges": [["s", "a"], ["a", "d"], ["s", "d"]],
    "source": "s",
    "destination": "d",
}
NUMBERS = st.integers(-(2**40), 2**40) | st.floats(allow_nan=False) | st.sampled_from([0.0, 0.5, 1])
ACTIONS = (
    st.lists(NUMBERS, max_size=4)
    | NUMBERS
    | st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=3)
)


def packed(rounds):
    recorder = ActionRecorder()
    for pair in rounds:
        recorder.add(*pair)
    return recorder.packed()


@given(st.lists(st.tuples(ACTIONS, ACTIONS), max_size=6))
def test_actions_come_back_exactly(rounds):
    for pair, again in zip(rounds, unpacked_actions(packed(rounds)), strict=True):
        for action, back in zip(map(np.asarray, pair), again, strict=True):
            assert (back.dtype, back.tolist()) == (action.dtype, action.tolist())


def test_an_allocation_takes_less_than_a_byte_for_each_battlefield():
    space, rng = arena.Allocations(troops=100, battlefields=10), np.random.default_rng(0)
    rounds = [(space.sample(rng), (10,) * 10) for _ in range(5000)]
    blob = packed(rounds)
    assert len(blob) < 0.7 * 10 * 5000
    assert [tuple(first) for first, _ in unpacked_actions(blob)] == [first for first, _ in rounds]


class Unrepeatable(arena.Player):
    """Uses an unseeded generator, so a replay that calls it plays differently."""

    def start(self):
        self.rng = np.random.default_rng(random.SystemRandom().getrandbits(64))

    def act(self):
        self.action = self.seat.space.sample(self.rng)
        return self.action

    def react(self, searched):
        self.action = np.array(self.action)
        unsearched = sorted(set(range(len(self.action))) - set(searched))
        self.action[unsearched] = self.rng.permutation(self.action[unsearched])
        return self.action

    def observe(self, feedback):
        with open(f"{self.seat.role}.log", "a") as log:
            print(feedback.loss, *feedback.action, file=log)


@pytest.mark.parametrize(
    ("game", "roles"),
    [
        (BLOTTO | {"win_by": "lottery", "values": "random"}, ("learner", "adversary")),
        (SEEK | {"hiding": "reactive"}, ("seeker", "hider")),
        (PATHS, arena.Paths.roles),
    ],
)
def test_a_replay_shows_what_really_happened(game, roles, tmp_path):
    players = [{"name": role, "type": Unrepeatable, "role": role} for role in roles]
    tournament = arena.Tournament(game=game, players=players, rounds=40, keep_rounds=True)
    (match,) = arena.run(tournament, "out", workers=0, quiet=True).matches
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        rows = list(arena.replay(tournament, *roles, out="out"))
    assert ["no player was called" in str(each.message) for each in notes] == [True]
    for who, role in zip(("", "opponent_"), roles, strict=True):
        logged = [
            list(map(float, line.split()))
            for line in (tmp_path / f"{role}.log").read_text().splitlines()
        ]
        shown = [
            [
                v
                for k, v in row.items()
                if k.startswith((f"{who}loss", f"{who}action_")) and v is not None
            ]
            for row in rows
        ]
        assert shown == logged
        assert [rows[-1][who + key] for key in ("score", "regret")] == [
            match[who + key] for key in ("score", "regret")
        ]
    with pytest.warns(UserWarning, match="not repeatable"):
        arena.replay(tournament, *roles, out="out", live=True)


def test_stored_rounds_are_used_only_for_the_same_match():
    def tournament(**keys):
        return arena.Tournament(game=BLOTTO, players=[Unrepeatable, EVEN], rounds=30, **keys)

    def replay_notes(**keys):
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            arena.replay(tournament(keep_rounds=True, **keys), "Unrepeatable", "even", out="out")
        return str(notes[0].message)

    arena.run(tournament(), "out", workers=0, quiet=True)
    results = arena.run(tournament(keep_rounds=True), "out", workers=0, quiet=True)
    assert "1 match was played before keep_rounds was set" in results.notes[0]
    assert "hold no rounds of this match" in replay_notes()
    arena.run(tournament(keep_rounds=True, seed=1), "out", workers=0, quiet=True)
    assert "no player was called" in replay_notes(seed=1)
    assert "hold no rounds of this match" in replay_notes(seed=2)


@pytest.mark.processes
def test_the_command_needs_no_bot_to_show_a_forfeit(tmp_path):
    act = "if not self.plan: raise KeyError(time.time())\nreturn self.plan.pop(0)"
    write(tmp_path / "a.py", bot(act, start="self.plan = [WINS, LOSES, DRAWS]"))
    file = tournament_file(tmp_path, [{"name": "a", "type": "a.py"}, EVEN], keep_rounds=True)
    (forfeit,) = arena.run(file, "results/t", workers=1, quiet=True).table("forfeits")
    (tmp_path / "a.py").unlink()
    done = cli("replay", file, "a", "even", "--export", "a.csv", "--html", "a.html", status=1)
    assert f"a forfeits in round 3: {forfeit['cause']}" in done.stderr
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [row["action_0"] for row in rows] == ["0", "6", "2"]
    assert "no player was called" in (tmp_path / "a.html").read_text()


def test_each_stage_keeps_its_own_rounds():
    stages = [
        {"name": "league", "advance": 2},
        {"name": "final", "format": "knockout", "rounds": 7},
    ]
    tournament = arena.Tournament(
        game=BLOTTO, players=[Unrepeatable, EVEN], rounds=20, stages=stages, keep_rounds=True
    )
    for match in arena.run(tournament, "out", workers=0, quiet=True).matches:
        rows = arena.replay(
            tournament, match["player"], match["opponent"], out="out", stage=match["stage"]
        )
        assert (len(rows), rows[-1]["regret"]) == (
            7 if match["stage"] == "final" else 20,
            match["regret"],
        )


def test_a_file_that_has_become_another_game_is_played_again():
    players = [{"name": name, "type": "uniform"} for name in ("seeker", "hider")]
    arena.run(
        arena.Tournament(game=BLOTTO, players=players, rounds=2, keep_rounds=True),
        "out",
        workers=0,
        quiet=True,
    )
    changed = arena.Tournament(
        game=SEEK, players=[p | {"role": p["name"]} for p in players], rounds=3
    )
    with warnings.catch_warnings(action="ignore"):  # The replay disagrees with the results.
        assert len(arena.replay(changed, "seeker", "hider", out="out")) == 3
