"""Every game's feedback can be pickled, and holds exactly what its level allows."""

import copy
import itertools
import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from arena import Blotto, HideAndSeek, Paths
from arena.games.feedback import LEVELS

EDGES = ("s", "a"), ("s", "a"), ("a", "d"), ("s", "d")
GAMES = [
    Blotto(troops=6, battlefields=3, values=(1, 2, 3)).with_budgets(6, 9),
    Blotto(troops=6, battlefields=3, values="random"),
    Blotto(troops=6, battlefields=3, win_by="lottery", head_start=(2, 0, -9), max_troops=4),
    Blotto(troops=6, battlefields=3, ties="nobody", spend_all=False, payoff="winner"),
    Blotto(troops=6, battlefields=3, values="random", scoring=lambda a, b, v: v[a[0] > b[0]]),
    HideAndSeek(locations=4, moves=3, reach=1),
    HideAndSeek(locations=4, moves=3, reach=1, hiding="reactive"),
    Paths(edges=EDGES, source="s", destination="d", reveal_chance=0.5),
]


def contents(feedback, space):
    """Return everything that a player can read from the feedback, keyed by name."""
    found = {}
    names = "round action loss losses outcomes observed table values opponent_action graph"
    for name in names.split():
        found[name] = getattr(feedback, name, None)
    if graph := found.pop("graph"):
        found["q"] = graph.chances(uniform(space)) if hasattr(space, "weigh") else None
    # Arrays become bytes, so that `==` can compare them quickly even where they hold NaN.
    return {
        name: (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value
        for name, value in found.items()
    }


@cache
def uniform(space):
    return space.weigh()


def rounds_of(game, count):
    """Return `count` random pairs of actions."""
    rng, spaces = np.random.default_rng(1), game.spaces()
    return [[space.check(space.sample(rng)) for space in spaces] for _ in range(count)]


def new_referee(game, level):
    return game.make_referee(game.spaces(), [level, level], np.random.default_rng(0))


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("game", GAMES)
def test_referees_and_feedback_copied_in_mid_match_behave_identically(game, level):
    referee, plays, spaces = new_referee(game, level), rounds_of(game, 270), game.spaces()
    for actions in plays[:250]:
        referee.settle(*actions)
    clones = copy.deepcopy(referee), pickle.loads(pickle.dumps(referee))
    for actions in plays[250:]:
        received = referee.settle(*actions)
        copies = copy.deepcopy(received), pickle.loads(pickle.dumps(received))
        for again in (*copies, *(clone.settle(*actions) for clone in clones)):
            for side, space in enumerate(spaces):
                assert contents(again[side], space) == contents(received[side], space)
    for clone in clones:
        np.testing.assert_equal(
            (clone.scores(), clone.regrets()), (referee.scores(), referee.regrets())
        )


@pytest.mark.parametrize("game", GAMES)
def test_total_feedback_has_only_the_loss_and_explains_how_to_get_more(game):
    (actions,) = rounds_of(game, 1)
    for total, full in zip(
        *(new_referee(game, level).settle(*actions) for level in ("total", "full")), strict=True
    ):
        np.testing.assert_equal(total.__reduce__()[1], (0, full.action, full.loss))
        for name in ("losses", "outcomes", "observed", "graph"):
            with pytest.raises(AttributeError, match='feedback = "outcomes"'):
                getattr(total, name)
        for name in ("table", "opponent_action", "values", "mirrored"):
            with pytest.raises(AttributeError, match='feedback = "full"'):
                getattr(total, name)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("game", [game for game in GAMES if isinstance(game, Blotto)])
def test_mirrored_equals_the_opponents_feedback(game, level):
    full, other, spaces = new_referee(game, "full"), new_referee(game, level), game.spaces()
    for actions in rounds_of(game, 20):
        seen, received = full.settle(*actions), other.settle(*actions)
        for side, space in enumerate(spaces):
            mirrored = pickle.loads(pickle.dumps(seen[1 - side])).mirrored(level)
            assert contents(mirrored, space) == contents(received[side], space)


@pytest.mark.processes
def test_a_plain_blotto_player_needs_no_numba():
    game = GAMES[0]
    seats = [
        (game.as_seen_by(0, level), game.spaces()[0], new_referee(game, level).settle(*actions)[0])
        for level in LEVELS
        for actions in rounds_of(game, 1)
    ]
    code = """if True:
        import pickle, sys
        for rules, space, feedback in pickle.load(sys.stdin.buffer):
            assert space.check(space.nearest([1, 1, 1])) == (2, 2, 2) and feedback.loss >= 0
        assert "numba" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps(seats), check=True)


@pytest.mark.parametrize("level", ["outcomes", "graph"])
@pytest.mark.parametrize("game", GAMES[:-1])
def test_least_alpha_is_the_size_of_an_independent_set(game, level):
    space, referee = game.spaces()[0], new_referee(game, level)
    cells = np.unique([space.cells(action) for action in space.actions()])
    np.testing.assert_array_equal(cells, np.flatnonzero(space.usable))
    for actions in rounds_of(game, 5):
        graph, chosen = referee.settle(*actions)[0].graph, []
        pairs = graph.reveals(np.repeat(cells[:, np.newaxis], space.length, axis=1), cells)
        # Blotto's graph looks for a path's cell in its battlefield's column.
        if isinstance(game, Blotto):
            pairs &= cells[:, np.newaxis] // space.shape[1] == cells // space.shape[1]
        for index in range(len(cells)):
            if not (pairs | pairs.T)[index, chosen].any():
                chosen.append(index)
        assert 1 < game.least_alpha(space, level) <= len(chosen)


def test_blottos_graph_gives_away_the_opponents_action():
    game = Blotto(troops=3, battlefields=3)
    space = game.spaces()[0]
    referee = game.make_referee(game.spaces(), ("graph", None), np.random.default_rng(0))
    plays = np.array([space.cells((troops,) * 3) for troops in range(4)])
    for ours, theirs in itertools.product(space.actions(), repeat=2):
        graph = referee.settle(ours, theirs)[0].graph
        assert tuple(graph.reveals(plays, plays[0]).sum(axis=0) - 1) == theirs
