"""The opponent models of the guarded learner, checked against their description in the manual."""

import itertools

import numpy as np
import pytest
from arena.players.guarded import Guarded

from arena import Blotto, HideAndSeek
from tests.helpers import seated

KEYS = {"troops": 3, "battlefields": 3, "values": [1, 2, 5]}
VALUES = np.array([1, 2, 5]) / 8
KEPT = 1 - np.array([0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2])
MASS = np.array([4, 1, 1, 1, 1, 1])


def tracker_and_referee(game, level):
    referee = game.make_referee(game.spaces(), (level, "full"), np.random.default_rng(0))
    return seated(Guarded(), game, level).tracker, referee


@pytest.mark.parametrize(
    "game",
    [
        Blotto(**KEYS),
        Blotto(**KEYS, ties="nobody"),
        Blotto(**KEYS, head_start=0),
        Blotto(**KEYS, max_troops=[1, 3, 2], spend_all=False),
        Blotto(**KEYS).with_budgets(3, 2),
        Blotto(**KEYS, win_by="lottery"),
        Blotto(**KEYS, win_by="lottery", head_start=[1, 0, -2]).with_budgets(1, 4),
    ],
)
def test_the_graph_gives_the_whole_table_of_each_battlefield_once_lost(game):
    tracker, referee = tracker_and_referee(game, "graph")
    valued = np.zeros((3, 1), bool)
    for ours, theirs in itertools.product(*(space.actions() for space in game.spaces())):
        feedback, other = referee.settle(ours, theirs)
        tracker.update(feedback)
        valued[np.less(feedback.outcomes, 1)] = True
        assert np.allclose(tracker.table, valued * other.mirrored("full").table)
    assert valued.all()


@pytest.mark.parametrize(
    ("game", "theirs", "probe", "cell", "hoped"),
    [
        (Blotto(**KEYS).with_budgets(3, 5), (0, 0, 5), (0, 0, 3), (2, 3), 5 / 16),
        (Blotto(**KEYS, head_start=[0, 0, 2]), (1, 0, 2), (2, 1, 0), (2, 0), 0),
    ],
)
def test_a_bar_that_may_be_out_of_reach_is_estimated_optimistically_until_tried(
    game, theirs, probe, cell, hoped
):
    tracker, referee = tracker_and_referee(game, "graph")
    # This round reveals the last battlefield's value.
    tracker.update(referee.settle((2, 1, 0), (0, 0, 3))[0])
    tracker.update(referee.settle((1, 1, 1), theirs)[0])
    assert tracker.table[cell] == pytest.approx(hoped)
    for ours in probe, (1, 1, 1):
        feedback, other = referee.settle(ours, theirs)
        tracker.update(feedback)
        assert tracker.table[cell] == pytest.approx(other.mirrored("full").table[cell])


class ReferenceLeader:
    """The choice of the leading model, written as the manual states it.

    `states` is indexed by model.
    """

    def __init__(self, states):
        self.states, self.scores, self.leaders = states, np.array([0.0, *[-2] * 5]), set()

    def choose(self, likelihoods):
        self.scores += likelihoods
        leader = self.scores.argmax()
        self.scores -= self.scores[leader]
        self.states[:leader][self.scores[:leader] < -10 - 1e-9] = self.states[leader]
        self.scores = np.maximum(self.scores, -10)
        self.leaders.add(leader)
        return leader


def changing(game, rounds=120):
    """Return pairs of actions: random ones against one that changes every 40 rounds."""
    rng, (ours, theirs) = np.random.default_rng(1), game.spaces()
    plans = [theirs.sample(rng) for _ in range(3)]
    return [(ours.sample(rng), plans[round // 40]) for round in range(rounds)]


def table_of(chances, values, tie_cost):
    above = chances[:, ::-1].cumsum(axis=1)[:, ::-1]
    return values[:, None] * (above[:, 2:] + tie_cost * chances[:, 1:-1])


def test_the_seekers_tracker_follows_its_definition():
    game = HideAndSeek(locations=4, moves=2)
    tracker, referee = tracker_and_referee(game, "graph")
    reference, prior = ReferenceLeader(np.zeros((6, 4, 2))), MASS[:, None, None] * [3 / 4, 1 / 4]
    for search, presence in changing(game):
        tracker.update(referee.settle(search, presence)[0])
        seen = np.zeros((4, 2))
        seen[list(search)] = np.column_stack([1 - presence, presence])[list(search)]
        beta = reference.states + prior
        likelihoods = (seen * np.log(beta / beta.sum(axis=2, keepdims=True))).sum(axis=(1, 2))
        reference.states = reference.states * KEPT[:, None, None] + seen
        leader = reference.choose(likelihoods)
        lost, spared = (reference.states + prior)[leader].T
        assert np.allclose(tracker.mean, lost / (lost + spared))
    assert len(reference.leaders) > 1


@pytest.mark.parametrize("level", ["graph", "outcomes"])
@pytest.mark.parametrize("rules", [{}, {"ties": "nobody"}, {"win_by": "lottery"}])
def test_the_blotto_trackers_follow_their_definition(level, rules):
    game, lottery = Blotto(**KEYS, **rules), "win_by" in rules
    tracker, referee = tracker_and_referee(game, level)
    bars = np.arange(-1, 5)
    prior = np.where(bars < 0, lottery, 1) / (5 + lottery)
    # Every set of bars that an observation can allow has a count, and the last row has the chances.
    sets = [(low <= bars) & (bars <= high) for low in bars for high in bars if high >= max(low, 0)]
    sets = np.array([*sets, *[bars == -1] * int(lottery)])
    reference, values = ReferenceLeader(np.zeros((6, 3, len(sets) + len(bars)))), np.zeros(3)
    reference.states[..., len(sets) :] = prior
    for ours, theirs in changing(game):
        feedback, other = referee.settle(ours, theirs)
        tracker.update(feedback)
        values = np.where(np.less(feedback.outcomes, 1), VALUES, values)
        if level == "graph":
            faced = (other.mirrored("full").table > 0).sum(axis=1) - 1
            allowed = bars == faced[:, None]
        else:
            outcomes = np.sign(np.array(ours)[:, None] - bars - lottery / 2)
            allowed = outcomes == np.array(feedback.outcomes)[:, None]
        counts, chances = np.split(reference.states, [len(sets)], axis=2)
        likelihoods = np.log((chances * allowed).sum(axis=2)).sum(axis=1)
        counts[:] = counts * KEPT[:, None, None] + (sets == allowed[:, None]).all(axis=2)
        shares = MASS[:, None, None] * prior + chances * (counts / (chances @ sets.T) @ sets)
        chances[:] = shares / shares.sum(axis=2, keepdims=True)
        leader = reference.choose(likelihoods)
        assert np.allclose(tracker.mean, table_of(chances[leader], values, 1 if rules else 0.5))
    assert len(reference.leaders) > 1
