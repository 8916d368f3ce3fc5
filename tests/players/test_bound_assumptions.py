"""A regret bound is shown only if the match's losses met the bound's assumption."""

import itertools

import numpy as np
import pytest

from arena import Allocations, Blotto, HideAndSeek
from arena.games.referee import cells_fit, rounds_fit, spread_fits
from tests.helpers import allocations, play, row_of, write


class Rescaled(Blotto):
    """Blotto in which side 0's losses are scaled and shifted."""

    scale: float = 1
    shift: float = 0
    largest: float = 1

    def loss_tables(self, first, second, rng):
        ours, theirs = super().loss_tables(first, second, rng)
        return self.scale * ours + self.shift, theirs

    @property
    def max_loss(self):
        return self.largest


CASES = [
    ({}, {"cells", "rounds", "spread"}),
    ({"scale": 100, "largest": 100}, {"rounds", "spread"}),
    ({"scale": 100}, set()),
    ({"shift": -1 / 3}, {"spread"}),
    ({"shift": 0.5}, {"cells", "spread"}),
]


@pytest.mark.parametrize(("keys", "satisfied"), CASES)
@pytest.mark.parametrize("assumption", ["cells", "rounds", "spread"])
def test_the_referee_judges_each_side_by_its_own_assumption(keys, satisfied, assumption):
    game = Rescaled(troops=4, battlefields=3, **keys)
    referee = game.make_referee(game.spaces(), ("total", "total"), np.random.default_rng(0))
    for side in (0, 1):
        referee.check_losses(side, assumption)
    referee.settle((2, 1, 1), (2, 1, 1))
    assert (referee.allows_bound(0), referee.allows_bound(1)) == (assumption in satisfied, True)


def test_only_blottos_own_referee_accepts_the_exact_assumption():
    for rules, accepts in (Blotto, True), (Rescaled, False):
        game = rules(troops=4, battlefields=3)
        referee = game.make_referee(game.spaces(), ("graph", "graph"), np.random.default_rng(0))
        referee.check_losses(0, "exact")
        assert (referee.allows_bound(0), referee.allows_bound(1)) == (accepts, True)


def test_the_checks_agree_with_listing_every_action():
    rng, space, seen = np.random.default_rng(0), Allocations(3, 3), set()
    for _ in range(300):
        table = rng.uniform(rng.uniform(-0.3, 0.1), rng.uniform(0.3, 1.2), space.shape)
        cells = np.array([table[range(3), action] for action in allocations(3, 3)])
        losses = cells.sum(axis=1)
        found = cells_fit(space, table), rounds_fit(space, table, 1), spread_fits(space, table, 1)
        assert found == (
            cells.min() >= 0 and cells.max() <= 1,
            losses.min() >= 0 and losses.max() <= 1,
            np.ptp(losses) <= 1,
        )
        seen.update(enumerate(found))
    assert seen == set(itertools.product(range(3), (False, True)))


def test_a_cell_that_no_action_takes_may_lose_anything():
    assert cells_fit(Allocations(2, 1), np.array([[-5.0, 7.0, 1.0]]))


ASSUMED = {"exp3-oe": "cells", "osmd": "cells", "fpl-ix": "cells"}
ASSUMED |= {"exp3": "rounds", "edge": "rounds", "hedge": "spread"}
RATES = {"exp3-oe": {"eta": 0.05, "beta": 0.01, "record_q": True}, "fpl-ix": {"gamma": 0.1}}


@pytest.mark.parametrize(("keys", "satisfied"), CASES)
def test_a_bound_is_shown_only_where_its_assumption_held(keys, satisfied):
    players = [{"type": name, "role": "learner", **RATES.get(name, {})} for name in ASSUMED]
    players.append({"type": "fixed", "action": [2, 1, 1], "role": "adversary"})
    table = play(players, Rescaled(troops=4, battlefields=3, **keys), rounds=5).regret
    shown = {name for name in ASSUMED if row_of(table, name)["bound"]}
    assert shown == {name for name, assumption in ASSUMED.items() if assumption in satisfied}
    assert bool(row_of(table, "exp3-oe").get("q_bound")) == ("cells" in satisfied)


def test_a_hider_who_reacts_takes_the_recorded_bound_away_too():
    game = HideAndSeek(locations=4, moves=2, hiding="reactive")
    table = play([{"type": "exp3-oe", **RATES["exp3-oe"]}, "dodging"], game, rounds=20).regret
    row = row_of(table, "exp3-oe")
    assert row["q_sum"] > 0
    assert (row["bound"], row.get("q_bound")) == (None, None)


@pytest.mark.processes
@pytest.mark.parametrize(("scale", "shown"), [(1, True), (100, False)])
def test_a_subclass_in_its_own_process_is_checked_too(tmp_path, scale, shown):
    file = tmp_path / "mine.py"
    write(file, "from arena.players.hedge import Hedge\nclass Mine(Hedge): pass\n")
    mine = {"type": f"{file}:Mine", "name": "mine", "role": "learner"}
    players = [mine, {"type": "uniform", "role": "adversary"}]
    game = Rescaled(troops=4, battlefields=3, scale=scale)
    table = play(players, game, rounds=5, isolation="process").regret
    assert bool(row_of(table, "mine")["bound"]) == shown
