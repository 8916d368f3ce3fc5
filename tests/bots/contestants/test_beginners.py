"""Common beginners' mistakes get messages that say how to fix them."""

import itertools
from functools import partial

import numpy as np
import pytest

import arena
from arena.bots.contestants.declarations import Declarations
from arena.testing import check_player
from tests.helpers import EVEN, play, row_of, write

SPACES = [
    arena.Allocations(troops=6, battlefields=3),
    *arena.HideAndSeek(locations=4, moves=3, reach=1).spaces(),
    *arena.Paths(edges=(("s", "a"), ("a", "d"), ("s", "d")), source="s", destination="d").spaces(),
]


def cause_of(player, **keys):
    (row,) = play([player, EVEN], rounds=2, **keys).table("forfeits")
    return row["cause"]


def long_generator(item):
    """Yield `item` many times, and then fail, so that reading it all cannot hang the test."""
    yield from itertools.repeat(item, 2_000_000)
    pytest.fail("it was read to its end")


@pytest.mark.parametrize("space", SPACES, ids=lambda space: type(space).__name__)
def test_an_endless_action_is_refused_without_being_read(space):
    for item in (1, [2, 2, 2], np.ones(3)):
        with pytest.raises(arena.IllegalAction, match="Use `return`, not `yield`"):
            space.check(long_generator(item))
    for long in (range(2_000_000), np.broadcast_to(0, 2_000_000)):
        with pytest.raises(arena.IllegalAction, match=r"it has (more than|2,000,000)"):
            space.check(long)


def test_an_action_may_still_be_a_generator_of_its_numbers():
    assert SPACES[0].check(troops for troops in (1, 2, 3)) == (1, 2, 3)
    assert SPACES[0].check(range(1, 4)) == (1, 2, 3)


async def awaits(self, *_):
    pass


def yields(self, *_):
    yield


@pytest.mark.parametrize(
    ("hook", "method", "expected"),
    [
        *((hook, awaits, "is `async`") for hook in ("start", "act", "observe", "check_seat")),
        *((hook, yields, "has `yield`") for hook in ("start", "observe")),
    ],
)
def test_a_method_that_would_never_run_is_refused(hook, method, expected):
    bot = type("Bot", (arena.Player,), {"act": lambda self: (2, 2, 2), hook: method})
    with pytest.raises(ValueError, match=f"Bot.{hook} {expected}"):
        Declarations.of(bot)


def test_an_async_function_is_refused(tmp_path):
    write(tmp_path / "bot.py", "async def act(seat, history): return 2, 2, 2")
    with pytest.raises(arena.InputError, match="The function act is `async`"):
        play(["bot.py", EVEN], isolation="none")


def test_using_the_seat_in_init_gets_an_explanation():
    class Early(arena.Player):
        def __init__(self):
            self.troops = self.seat.rules.troops

        def act(self):
            return 2, 2, 2

    assert "set only after __init__: move what needs it into start" in cause_of(Early)


def test_the_error_says_where_a_function_declares_its_feedback_levels(tmp_path):
    act = "def act(seat, history): return history[-1].opponent_action if history else (2, 2, 2)"
    write(tmp_path / "bot.py", act)
    assert "at the top of the file for a function" in cause_of("bot.py", isolation="none")


def test_a_function_object_can_be_a_player():
    def act(seat, history, first=0):
        return (2, 2, 2) if history else (first, 3, 3 - first)

    players = [act, {"name": "other", "type": partial(act, first=3)}, EVEN]
    matches = play(players, rounds=2).matches
    assert row_of(matches, "act", opponent="even")["score"] == pytest.approx((5 / 6 + 1 / 2) / 2)
    assert row_of(matches, "even", opponent="other")["score"] == pytest.approx(0.5)
    check_player(act, game=arena.Blotto(troops=6, battlefields=3), rounds=2)
    with pytest.raises(arena.InputError, match="must take two arguments"):
        play([lambda seat: (2, 2, 2), EVEN])


@pytest.mark.parametrize(
    ("hook", "method", "expected"),
    [
        ("act", lambda self: None, "Is a `return` missing?"),
        ("act", lambda: (2, 2, 2), "`def act(self):`"),
        ("act", lambda self, seat, history: (2, 2, 2), "`def act(self):`"),
        ("observe", lambda self: None, "`def observe(self, feedback):`"),
    ],
)
def test_a_method_with_the_wrong_form_gets_a_hint(hook, method, expected):
    method.__qualname__ = f"Bot.{hook}"
    bot = type("Bot", (arena.Player,), {"act": lambda self: (2, 2, 2), hook: method})
    assert cause_of(bot).endswith(expected)


def test_a_class_that_does_not_subclass_player_gets_a_hint(tmp_path):
    write(tmp_path / "bot.py", "class Mine:\n    def act(self): pass")
    with pytest.raises(arena.InputError, match=r"bot\.py, write .* `class Mine\(Player\):`"):
        play(["bot.py", EVEN], isolation="none")
