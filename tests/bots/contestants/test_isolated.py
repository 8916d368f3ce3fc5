"""A bot plays the same in a process of its own as in the referee's process."""

import pytest

from tests.helpers import forfeits, play, tables, write

pytestmark = pytest.mark.processes


def test_of_two_failures_the_earlier_call_is_blamed_and_in_the_same_call_both_are(tmp_path):
    source = """
        from arena import Player

        class Bot(Player):
            def __init__(self, fails: list):
                self.fails, self.round = fails, 0

            def act(self):
                assert self.fails != [self.round, "act"]
                return 2, 2, 2

            def observe(self, feedback):
                assert self.fails != [self.round, "observe"]
                self.round += 1
    """
    write(tmp_path / "bot.py", source)
    calls = [[round, method] for round in range(2) for method in ("act", "observe")]
    players = [
        {"name": f"{name}{at}", "type": "bot.py", "fails": call}
        for name in "ab"
        for at, call in enumerate(calls)
    ]
    for isolation in ("process", "none"):
        for match in play(players, rounds=2, isolation=isolation).matches:
            names = match["player"], match["opponent"]
            earliest = min(name[1] for name in names)  # The digit numbers the call that fails.
            assert match["forfeit"] == " and ".join(name for name in names if name[1] == earliest)


@pytest.mark.parametrize(
    "game",
    [
        {"kind": "blotto", "troops": 6, "battlefields": 3, "values": "random"},
        {"kind": "hide-and-seek", "locations": 5, "moves": 3, "reach": 1, "hiding": "reactive"},
    ],
)
def test_isolation_does_not_change_how_a_bot_plays(tmp_path, game):
    source = """
        from arena.players.exp3_oe import Exp3OE
        from arena.players.fictitious_play import FictitiousPlay
        from arena.players.hiders import Dodging

        class Learner(Exp3OE): pass
        class Fictitious(FictitiousPlay): pass
        class Dodger(Dodging): pass
    """
    write(tmp_path / "mine.py", source)
    first, second = ("learner", "adversary") if game["kind"] == "blotto" else ("seeker", "hider")
    players = [
        {"type": "mine.py:Learner", "role": first, "record_q": True},
        {"type": "mine.py:Fictitious", "role": second, "smoothing": 0.1},
        {"type": "uniform", "role": second},
        *([{"type": "mine.py:Dodger"}] if first == "seeker" else []),
    ]
    found = [
        play(players, game, rounds=40, repetitions=3, isolation=i) for i in ("process", "none")
    ]
    assert forfeits(found[0]) == {}
    assert tables(found[0]) == tables(found[1])


def test_an_isolated_bot_receives_a_user_defined_game(tmp_path):
    source = """
        import numpy as np
        from arena import Allocations, Game, Player

        class Pennies(Game):
            def spaces(self):
                return Allocations(1, 2), Allocations(1, 2)

            def loss_tables(self, first, second, rng):
                return np.outer(second, [0, 1.0]), np.outer(first, [1.0, 0])

        class Bot(Player):
            def act(self):
                assert isinstance(self.seat.rules, Pennies)
                return 1, 0
    """
    write(tmp_path / "both.py", source)
    players = [{"type": "both.py:Bot", "role": "learner"}, {"type": "uniform", "role": "adversary"}]
    assert forfeits(play(players, {"kind": "both.py:Pennies"}, rounds=3)) == {}
