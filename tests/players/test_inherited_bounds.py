"""A subclass of a built-in learner keeps its parent's regret bound only if it plays the same."""

import cloudpickle
import pytest
from arena.players.exp3_oe import Exp3OE
from arena.players.guarded import Guarded
from arena.players.hedge import Hedge
from arena.players.optimistic_hedge import OptimisticHedge

from arena import HideAndSeek, Player
from arena.loading.plugins import registry
from tests.helpers import play, row_of, seated

GAME = HideAndSeek(locations=20, moves=1)
BUILT_INS = [point.load() for point in registry.installed(registry.PLAYERS).values()]
BOUNDED = [cls for cls in BUILT_INS if cls.regret_bound is not Player.regret_bound]
BOUNDED.remove(OptimisticHedge)


def row_for(cls, **options):
    if issubclass(cls, Exp3OE):
        options["tuning"] = "paper"
    if issubclass(cls, Guarded):  # Its bound applies only to Blotto.
        return row_of(play([{"name": "it", "type": cls}, "uniform"], rounds=20).regret, "it")
    players = [{"name": "it", "type": cls, **options}, "stochastic"]
    return row_of(play(players, GAME, rounds=20).regret, "it")


def changed(parent, method):
    """Return a subclass that overrides `method` with one that just calls the parent's."""

    def replacement(self, *arguments):
        return getattr(parent, method)(self, *arguments)

    return type("Changed", (parent,), {method: replacement})


@pytest.mark.parametrize("parent", BOUNDED, ids=lambda cls: cls.__name__)
def test_only_a_subclass_that_plays_the_same_keeps_the_bound(parent):
    bound = row_for(parent)["bound"]
    assert bound > 0
    for method in ("start", "act", "observe", "precompute"):
        assert row_for(changed(parent, method))["bound"] is None
    assert row_for(type("Deaf", (parent,), {"wants_feedback": False}))["bound"] is None
    reporting = type("Reporting", (changed(parent, "measures"),), {"helper": lambda self: 1})
    assert row_for(reporting)["bound"] == bound


def test_optimistic_hedge_does_not_inherit_the_bound_of_hedge():
    assert row_for(OptimisticHedge)["bound"] is None


def test_a_subclasss_own_bound_is_inherited_until_play_changes_again():
    class Claiming(changed(Hedge, "observe")):
        def regret_bound(self):
            return 2 * super().regret_bound()

    class Renamed(Claiming):
        pass

    twice = 2 * row_for(Hedge)["bound"]
    assert row_for(Claiming)["bound"] == row_for(Renamed)["bound"] == twice
    assert row_for(changed(Claiming, "act"))["bound"] is None
    assert row_for(cloudpickle.loads(cloudpickle.dumps(Renamed)))["bound"] == twice


def test_play_can_change_through_a_mixin_a_property_or_the_instance():
    class Stubborn:
        def act(self):
            return [0]

    class Mixed(Stubborn, Hedge):
        pass

    class Restless(Hedge):
        eta = property(lambda self: self.seat.rng.random(), lambda self, eta: None)

    class Patched(Hedge):
        def __init__(self):
            super().__init__()
            self.observe = print

    class Preset(Hedge):
        def __init__(self):
            super().__init__(eta=0.5)

    bounds = [seated(cls(), GAME, "full").regret_bound() for cls in (Mixed, Restless, Patched)]
    assert bounds == [None] * 3
    assert row_for(Preset)["bound"] == row_for(Hedge, eta=0.5)["bound"]


def test_the_recorded_bound_is_not_inherited_either():
    assert row_for(Exp3OE, record_q=True)["q_bound"] > 0
    row = row_for(changed(Exp3OE, "observe"), record_q=True)
    assert row["q_sum"] > 0
    assert "q_bound" not in row
