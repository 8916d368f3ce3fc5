"""Each house rule of Blotto, checked against a plain enumeration of its documented meaning."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import arena
from arena import Blotto, IllegalAction, InputError
from tests.helpers import BLOTTO, play, row_of, scripted

ROUNDS = 12


@st.composite
def games(draw, ties=("split", "nobody", "lottery"), payoff=("share",)):
    """Draw a small Blotto game with random house rules and budgets."""
    fields = draw(st.integers(1, 3))

    def each(least, most):
        return st.lists(st.integers(least, most), min_size=fields, max_size=fields)

    budgets, tie = (draw(st.integers(1, 5)), draw(st.integers(1, 5))), draw(st.sampled_from(ties))
    keys = {
        "values": draw(each(1, 9)),
        "head_start": draw(st.none() | each(-3, 3) | each(-7, 7)),
        "max_troops": draw(st.none() | each(0, 4)),
        "spend_all": draw(st.booleans()),
        "payoff": draw(st.sampled_from(payoff)),
        "win_by" if tie == "lottery" else "ties": tie,
    }
    assume(not keys["spend_all"] or sum(keys["max_troops"] or [9]) >= max(budgets))
    return Blotto(troops=1, battlefields=fields, **keys).with_budgets(*budgets)


def legal_actions(game, side):
    troops = (game.troops, game.opponent_troops)[side]
    caps = game.max_troops or [troops] * game.battlefields
    return [
        action
        for action in itertools.product(*(range(cap + 1) for cap in caps))
        if sum(action) == troops or (sum(action) < troops and not game.spend_all)
    ]


def chance(game, side, field, own, other):
    """Return the share of a battlefield that `own` troops can expect against `other`."""
    start = (game.head_start or [0] * 3)[field] * (-1) ** side
    own, other = own + max(start, 0), other + max(-start, 0)
    if game.win_by == "lottery":
        return Fraction(own, own + other) if own + other else Fraction(1, 2)
    return Fraction(own > other) if own != other or game.ties == "nobody" else Fraction(1, 2)


def score(game, side, own, other):
    shares = [chance(game, side, *cell) for cell in zip(range(3), own, other, strict=False)]
    return sum(int(v) * s for v, s in zip(game.values, shares, strict=True)) / int(sum(game.values))


def random_plays(game, seed):
    rng, spaces = np.random.default_rng(seed), [legal_actions(game, side) for side in (0, 1)]
    return [tuple(space[rng.integers(len(space))] for space in spaces) for _ in range(ROUNDS)]


def refereed(game, plays, level="full"):
    """Referee the pairs of actions in `plays`, and return the referee and each round's feedback."""
    referee = game.make_referee(game.spaces(), [level, level], np.random.default_rng(7))
    return referee, [referee.settle(*actions) for actions in plays]


def with_action(actions, side, action):
    """Return the pair of actions with one side's action replaced."""
    return (actions[0], action) if side else (action, actions[1])


@given(games(), st.integers(0, 99))
def test_spaces_hold_exactly_the_legal_actions(game, seed):
    space, actions, rng = game.spaces()[0], legal_actions(game, 0), np.random.default_rng(seed)
    assert (sorted(space.actions()), space.count) == (actions, len(actions))
    assert space.edge_count == space.dag.edge_count
    for action in itertools.product(range(7), repeat=game.battlefields):
        try:
            assert space.check(list(action)) in actions
        except IllegalAction:
            assert action not in actions
    usages = np.array([space.usage(action) for action in actions])
    np.testing.assert_array_equal(space.usable, usages.any(axis=0))
    table = rng.normal(size=space.shape) * rng.choice([1, 1000])
    sums = (usages * table).sum(axis=(1, 2))
    assert space.cheapest(table) == actions[sums.argmin()]
    assert space.cheapest_cells([table]).tolist() == [space.cells(actions[sums.argmin()]).tolist()]
    chances = np.exp(sums - np.logaddexp.reduce(sums))
    distribution, marked = space.weigh(), rng.random(space.shape) < 0.3
    distribution.reweigh(-table, -1)
    np.testing.assert_allclose(distribution.marginals, np.tensordot(chances, usages, 1), atol=1e-9)
    touched = chances[(usages * marked).any(axis=(1, 2))].sum()
    assert distribution.touching(marked) == pytest.approx(touched, abs=1e-9)
    assert distribution.sample(rng) in actions
    assert space.nearest(rng.integers(3, size=game.battlefields)) in actions


def test_limited_spaces_sample_evenly_and_round_within_caps():
    game = Blotto(troops=4, battlefields=3, max_troops=(1, 4, 2), spend_all=False)
    space, rng, actions = game.spaces()[0], np.random.default_rng(0), legal_actions(game, 0)
    drawn = [space.sample(rng) for _ in range(400 * len(actions))]
    assert all(abs(drawn.count(action) - 400) < 80 for action in actions)
    assert (space.nearest([9, 1, 2]), space.nearest([1, 0, 0])) == ((1, 1, 2), (1, 0, 0))
    assert Blotto(troops=4, battlefields=3, max_troops=2).spaces()[0].nearest([0, 1, 0]) == (
        1,
        2,
        1,
    )


@given(games(ties=("split", "nobody")), st.integers(0, 99))
def test_scores_regrets_and_guarantees_are_exact(game, seed):
    plays = random_plays(game, seed)
    referee, told = refereed(game, plays)
    for side in (0, 1):
        scores = [score(game, side, both[side], both[1 - side]) for both in plays]
        best = max(
            sum(score(game, side, a, b[1 - side]) for b in plays) for a in legal_actions(game, side)
        )
        assert [pair[side].loss for pair in told] == [float(1 - s) for s in scores]
        assert referee.scores()[side] == float(sum(scores) / ROUNDS)
        assert referee.regrets()[side] == float(best - sum(scores))
        guarantee = np.nan if game.ties == "nobody" else float(1 - best / ROUNDS)
        np.testing.assert_equal(referee.guarantees()[1 - side], guarantee)


@settings(max_examples=30)
@given(games(ties=("lottery",)), st.integers(0, 99))
def test_a_lotterys_regret_is_against_the_same_draws(game, seed):
    plays = random_plays(game, seed)
    referee, _ = refereed(game, plays)
    assert sum(referee.scores()) == pytest.approx(1)
    for side in (0, 1):
        replays = [
            [with_action(both, side, a) for both in plays] for a in legal_actions(game, side)
        ]
        best = max(refereed(game, replay, None)[0].scores()[side] for replay in replays)
        assert referee.regrets()[side] == pytest.approx((best - referee.scores()[side]) * ROUNDS)
        expected = max(sum(score(game, side, b[side], b[1 - side]) for b in r) for r in replays)
        assert referee.guarantees()[1 - side] == pytest.approx(1 - expected / ROUNDS)


def test_a_lottery_is_won_in_proportion_to_troops():
    game = Blotto(troops=6, battlefields=5, win_by="lottery", head_start=(0, 0, 0, 2, -3))
    first, second = (0, 0, 1, 2, 3), (0, 1, 3, 1, 1)
    told = refereed(game, [(first, second)] * 4000)[1]
    outcomes = np.array([[feedback.outcomes for feedback in pair] for pair in told])
    assert (outcomes[:, 0] * outcomes[:, 1] == -1).all()
    won = (outcomes[:, 0] == 1).mean(axis=0)
    np.testing.assert_allclose(won, [1 / 2, 0, 1 / 4, 4 / 5, 3 / 7], atol=0.025)


@settings(max_examples=60)
@given(games(), st.integers(0, 99), st.integers(0, 1))
def test_revealed_cells_and_their_chances_equal_enumeration(game, seed, side):
    actions, space, own = (
        random_plays(game, seed)[0],
        game.spaces()[side],
        legal_actions(game, side),
    )

    def told(level, action):
        return refereed(game, [with_action(actions, side, action)], level)[1][0][side]

    full = told("full", actions[side])
    tables = game.loss_tables(*actions, np.random.default_rng(7))
    np.testing.assert_array_equal(tables[side], full.table)
    troops, seen = np.arange(space.shape[1]), {}
    for action in own:
        feedback = told("outcomes", action)
        assert list(feedback.losses) == space.losses(full.table, action).tolist()
        # More troops would have won too, fewer would have lost too, and a tie shows both.
        pairs = zip(feedback.outcomes, action, strict=True)
        seen[action] = np.array([outcome * (troops - played) >= 0 for outcome, played in pairs])
        np.testing.assert_array_equal(feedback.observed, np.where(seen[action], full.table, np.nan))
    log_weights = np.random.default_rng(seed).normal(size=space.shape)
    weights = np.array([np.exp(space.losses(log_weights, action).sum()) for action in own])
    q = np.tensordot(weights / weights.sum(), [seen[action] for action in own], 1)
    distribution = space.weigh(log_weights)
    for graph in (told("graph", actions[side]).graph, full.graph):
        np.testing.assert_allclose(graph.chances(distribution), q, atol=1e-12)
        for action in own:
            np.testing.assert_array_equal(graph.revealed(space, action), seen[action])
            wanted = np.where(seen[action], q, np.nan)
            np.testing.assert_allclose(graph.chances(distribution, action), wanted, atol=1e-12)


@settings(max_examples=40)
@given(games(ties=("split", "lottery")))
def test_solve_agrees_with_the_matrix_game(game):
    rows, columns = legal_actions(game, 0), legal_actions(game, 1)
    matrix = np.array([[score(game, 0, a, b) for b in columns] for a in rows], float)
    value = 1 / linprog(np.ones(len(rows)), -(matrix.T + 1), -np.ones(len(columns))).fun - 1
    assert game.value_bracket(1e4) == pytest.approx((value, value), abs=1e-7)
    for side in (0, 1):
        rules = game.as_seen_by(side, "full")
        mixture = list(zip(*rules.solve().strategies[0 if rules.symmetric else side], strict=True))
        assert {action for action, _ in mixture} <= set(legal_actions(game, side))
        secured = min(
            sum(share * score(game, side, action, reply) for action, share in mixture)
            for reply in legal_actions(game, 1 - side)
        )
        assert secured == pytest.approx(1 - value if side else value, abs=1e-6)
    sizes = game.troops + 1, game.opponent_troops + 1
    listed = game.payoffs()[1].toarray()
    operator = game._battles.payoff_operator(np.divide(game.values, sum(game.values)), sizes)
    np.testing.assert_allclose(operator @ np.eye(listed.shape[1]), listed, atol=1e-12)
    np.testing.assert_allclose(operator.T @ np.eye(listed.shape[0]), listed.T, atol=1e-12)


@given(games(ties=("split", "nobody"), payoff=("winner",)), st.integers(0, 99))
def test_the_winner_takes_the_round(game, seed):
    plays = random_plays(game, seed)
    referee, told = refereed(game, plays, "outcomes")
    won = [(np.sign(score(game, 0, a, b) - score(game, 1, b, a)) + 1) / 2 for a, b in plays]
    assert [(ours.loss, theirs.loss) for ours, theirs in told] == [(1 - w, w) for w in won]
    assert referee.scores() == (sum(won) / ROUNDS, (ROUNDS - sum(won)) / ROUNDS)
    assert np.isnan([referee.regrets(), referee.guarantees()]).all()


@given(games(ties=("split", "nobody"), payoff=("share", "winner")), st.integers(0, 99))
def test_bulk_matches_equal_played_ones(game, seed):
    firsts, seconds = zip(*random_plays(game, seed)[:4], strict=True)
    bulk = game.make_bulk_referee(7)
    for index, second in enumerate(seconds):
        referee = refereed(game, [(firsts[0], second)] * 7, None)[0]
        played = referee.scores(), referee.regrets(), referee.guarantees()
        np.testing.assert_array_equal(np.array(bulk(firsts[0], seconds))[:, :, index], played)
        lost = 7 * (1 - referee.scores()[0]) - referee.regrets()[0]
        least = bulk.least_losses(0, np.array([second])) / (2 * bulk.terms.total)
        np.testing.assert_allclose(least, [lost], atol=1e-12)


@pytest.mark.parametrize("keys", [{}, {"ties": "nobody"}, {"payoff": "winner"}])
def test_bulk_matches_at_values_with_no_common_denominator(keys):
    game = Blotto(troops=4, battlefields=3, values=(2**0.5, np.pi, 2**0.5 + np.pi), **keys)
    seconds = legal_actions(game, 1)
    settled = game.make_bulk_referee(1000)((2, 2, 0), seconds)
    for index, second in enumerate(seconds):
        referee = refereed(game, [((2, 2, 0), second)] * 1000, None)[0]
        assert tuple(settled.scores[:, index]) == referee.scores()
        np.testing.assert_allclose(settled.regrets[:, index], referee.regrets(), atol=1e-9)
    assert len(set(settled.scores[:, seconds.index((0, 0, 4))])) == 1


def test_the_graph_hides_how_far_a_bar_is_outside_the_budget():
    def told(second):
        game = Blotto(troops=3, battlefields=3, head_start=(5, -5, 0))
        return pickle.dumps(refereed(game, [((1, 1, 1), second)], "graph")[1][0][0])

    assert told((0, 3, 0)) == told((3, 0, 0)) != told((0, 0, 3))


RULES = [
    {"ties": "nobody", "max_troops": 3},
    {"win_by": "lottery", "head_start": [2, 0, -1], "spend_all": False, "max_troops": [1, 5, 2]},
    {"payoff": "winner", "head_start": 1},
]


@pytest.mark.parametrize("keys", RULES)
def test_built_in_players_play_by_the_rules(keys):
    learners = "exp3-oe exp3 hedge fpl-ix osmd comb-ucb fictitious-play exploiter proportional"
    players = [{"type": name, "role": "adversary"} for name in learners.split()]
    rival = {"name": "rival", "type": "exp3-oe", "tuning": "paper", "role": "learner", "troops": 5}
    results = play([*players, rival], BLOTTO | keys, rounds=100)
    assert not any(row["forfeits"] for row in results.leaderboard)
    has_regret = "payoff" not in keys
    for row in results.regret:
        assert (row["regret"] is not None) == has_regret
        assert has_regret or row["bound"] is None
    solvable = "win_by" in keys
    assert all((row["exploitability"] is not None) == solvable for row in results.leaderboard)


@given(games(), st.integers(0, 1))
def test_expected_losses_are_the_mean_table(game, side):
    spaces, other = game.spaces(), legal_actions(game, 1 - side)[-1]
    table = game.as_seen_by(side, "full").expected_losses(
        0 if game.symmetric else side, spaces[1 - side].usage(other)
    )
    for action in legal_actions(game, side):
        loss = spaces[side].losses(table, action).sum()
        assert loss == pytest.approx(1 - score(game, side, action, other))


@pytest.mark.parametrize(
    ("keys", "entry", "reason"),
    [
        ({"ties": "nobody", "win_by": "lottery"}, {}, "ties: A lottery has no ties"),
        ({"ties": "nobody", "scoring": max}, {}, "ties: This key would have no effect"),
        ({"win_by": "lottery", "scoring": max}, {}, "win_by: This key would have no effect"),
        ({"head_start": 1}, {}, "role: This key is needed"),
        ({"head_start": [1, 2]}, {}, "head_start: The list has 2 numbers, but the game has 3"),
        ({"head_start": [None, [1, 0, 0]]}, {}, "need roles and others do not"),
        ({"max_troops": [3, -1, 5]}, {}, r"max_troops\[1\]: The value should be greater"),
        ({"max_troops": 1}, {}, "6 troops cannot all be spent"),
        ({"max_troops": 2}, {"troops": 7}, "troops: 7 troops cannot all be spent"),
        ({"max_troops": 2}, {"type": "fixed", "action": [3, 2, 1]}, "takes at most 2"),
        ({"ties": "nobody"}, {"type": "equilibrium"}, "not constant-sum"),
        ({"payoff": "winner"}, {"type": "equilibrium"}, "score, not wins"),
        ({"scoring": max}, {"type": "exploiter"}, "cannot do under `scoring`"),
    ],
)
def test_conflicting_keys_are_refused_with_the_reason(keys, entry, reason):
    with pytest.raises(InputError, match=reason):
        play([{"name": "a", "type": "uniform"} | entry, "uniform"], BLOTTO | keys)


def test_rules_can_be_swept():
    keys = {"ties": ["split", "nobody"], "spend_all": [True, False], "max_troops": [4, [3, 3, 6]]}
    players = [{"name": "a", "type": scripted([(3, 3, 0)])}, {"type": "fixed", "action": [3, 0, 3]}]
    matches = play(players, BLOTTO | keys, rounds=2).matches
    assert sorted(match["score"] for match in matches) == [2 / 6] * 4 + [2.5 / 6] * 4


def test_different_rules_have_different_rules_keys():
    changes = [*RULES, {}, {"spend_all": False}, {"head_start": 1}, {"head_start": -1}]
    assert len({arena.Blotto(troops=6, battlefields=3, **c).rules_key() for c in changes}) == 7


@pytest.mark.parametrize("keys", [RULES[0], RULES[2], {"head_start": [1, 0, -4], "max_troops": 4}])
def test_a_contest_scored_in_bulk_equals_the_same_contest_played(keys):
    def matches(entry):
        actions = (3, 3, 0), (2, 2, 2), (1, 2, 3), (3, 2, 2), (1, 1, 3)
        players = [
            {"name": str(action), "role": Blotto.roles[index % 2], "troops": sum(action)}
            | entry(action)
            for index, action in enumerate(actions)
        ]
        results = play(players, BLOTTO | keys, rounds=3)
        columns = "player", "opponent", "score", "opponent_score", "regret", "opponent_regret"
        exploitability = [row["exploitability"] for row in results.leaderboard]
        return [[row[column] for column in columns] for row in results.matches], exploitability

    fixed = matches(lambda action: {"type": "fixed", "action": action})
    assert fixed == matches(lambda action: {"type": scripted([action])})


@pytest.mark.parametrize("role", [0, 1])
def test_the_exploiter_best_responds_to_its_model_under_a_head_start(role):
    game = Blotto(troops=4, battlefields=3, values=(1, 2, 3), head_start=(3, -1, -2))
    told = []
    players = [
        {"type": "exploiter", "tuning": "proven", "role": game.roles[role]},
        {"type": scripted([(2, 1, 1)], "full", told), "role": game.roles[1 - role]},
    ]
    play(players, game, rounds=1)

    def against_uniform(action):
        return sum(score(game, role, action, other) for other in legal_actions(game, 1 - role))

    best = max(map(against_uniform, legal_actions(game, role)))
    assert against_uniform(told[0].opponent_action) == best


@given(games(ties=("lottery",), payoff=("share", "winner")), st.integers(0, 99))
def test_lotteries_in_bulk_equal_played_ones(game, seed):
    firsts, seconds = zip(*random_plays(game, seed)[:4], strict=True)
    pairings = [("first", str(index)) for index in range(4)]
    settled = game.make_bulk_referee(1)(firsts[0], seconds, np.random.default_rng(7), pairings)
    for index, second in enumerate(seconds):
        referee = refereed(game, [], None)[0]
        referee.set_pairing(pairings[index])
        referee.settle(firsts[0], second)
        played = referee.scores(), referee.regrets(), referee.guarantees()
        np.testing.assert_array_equal(np.array(settled)[:, :, index], played)


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_lottery_does_not_rank_equal_entries_by_name(rounds):
    entries = [{"name": f"{n:02}", "type": "fixed", "action": [2, 2, 2]} for n in range(20)]
    for seed in range(3):
        board = play(entries, BLOTTO | {"win_by": "lottery"}, rounds=rounds, seed=seed).leaderboard
        scores = [row_of(board, entry["name"])["score"] for entry in entries]
        assert abs(np.corrcoef(scores, range(20))[0, 1]) < 0.7


def test_an_entrys_own_budget_must_fit_every_swept_cap():
    with pytest.raises(InputError, match="7 troops cannot all be spent"):
        play([{"type": "uniform", "troops": 7}, "hedge"], BLOTTO | {"max_troops": [3, [2, 2, 2]]})
