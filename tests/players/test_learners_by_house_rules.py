"""The built-in learners under each of Blotto's house rules."""

import pytest

from arena import Blotto, InputError
from tests.helpers import play
from tests.players.house_rules import RULES, Reversed

KEYS = {"troops": 4, "battlefields": 3, "values": [1, 2, 5]}
TABLE_READERS = ["hedge", "fictitious-play", "best-response"]
OTHERS = [
    *(
        {"type": name}
        for name in ("exp3-oe", "fpl-ix", "osmd", "comb-ucb", "exp3", "thompson", "edge")
    ),
    {"type": "exp3-oe", "tuning": "paper", "name": "paper"},
    {"type": "osmd", "potential": "sqrt", "name": "sqrt"},
]
EVERY = [*OTHERS, *({"type": name} for name in TABLE_READERS)]


def rows(learners, game, rounds):
    opponent = {"type": "switching", "actions": [[0, 2, 2]], "role": "adversary"}
    results = play(
        [*(each | {"role": "learner"} for each in learners), opponent], game, rounds=rounds
    )
    assert not results.table("forfeits")
    return {row["player"]: row for row in results.regret if row["player"] != "switching"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "game",
    [*(Blotto(**KEYS | rules) for rules in RULES[1:]), Reversed(**KEYS)],
    ids=[*map(str, RULES[1:]), "subclass"],
)
def test_every_learner_beats_uniform_play_within_its_bound(game):
    found = rows([*EVERY[:-1], {"type": "uniform"}], game, 800)
    uniform = found.pop("uniform")["regret"]
    for name, row in found.items():
        assert row["regret"] < min(uniform, row["bound"] or uniform), name


def unbounded_scoring(mine, theirs, values):
    return 1000 * (mine[0] - theirs[1])


@pytest.mark.parametrize(
    ("rules", "learners"), [({"payoff": "winner"}, EVERY), ({"scoring": unbounded_scoring}, OTHERS)]
)
def test_learners_play_games_without_regret_and_claim_no_bound(rules, learners):
    found = rows(learners, Blotto(**KEYS | rules), 200)
    assert [row["bound"] for row in found.values()] == [None] * len(learners)


@pytest.mark.parametrize("name", TABLE_READERS)
def test_players_that_need_loss_tables_refuse_scoring(name):
    with pytest.raises(InputError, match="a game with `scoring` has none"):
        play([name, "uniform"], Blotto(**KEYS, scoring=unbounded_scoring))
