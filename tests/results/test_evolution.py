import itertools
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy import integrate, linalg

import arena
from arena.results import caveats
from arena.results.ratings import alpha_rank as chains
from arena.results.ratings import nash, replicator
from arena.results.ratings.alpha_rank import alpha_rank, alpha_rank_by_side
from arena.results.results import view_of
from tests.helpers import BLOTTO, EVEN, SEEK, allocations, play, row_of

BIASED_CYCLE = np.array([[0, -0.5, 1], [0.5, 0, -0.1], [-1, 0.1, 0]])
WITH_TIES = np.array(
    [[0, 1, -2, 0, 1], [-1, 0, 3, 0, 2], [2, -3, 0, 1, 1], [0, 0, -1, 0, 3], [-1, -2, -1, -3, 0.0]]
)
TWO_SIDES = np.array([[3, 1, 2, 4], [1, 4, 2, 4], [2, 2, 3, 5.0]])


def antisymmetric(rng, size, spread=2):
    upper = np.triu(rng.integers(-spread, spread + 1, (size, size)), 1).astype(float)
    return upper - upper.T


def by_definition(states, gain):
    """Solve the paper's Markov chain at α = 30, with 50 individuals.

    `gain` returns None for two states that no single mutation connects.
    """
    chain = np.zeros((len(states),) * 2)
    for (i, old), (j, new) in itertools.permutations(enumerate(states), 2):
        if (u := gain(old, new)) is not None:
            with np.errstate(over="ignore"):
                chain[i, j] = np.expm1(-30 * u) / np.expm1(-1500 * u) if u else 1 / 50
    (mass,) = linalg.null_space((chain - np.diag(chain.sum(axis=1))).T).T
    return mass / mass.sum()


def shares(advantage, sides=None):
    if sides is None:
        weights = nash.nash_weights(advantage)
        return replicator.mean_shares(advantage, np.zeros(len(advantage), int), weights)
    return replicator.mean_shares(advantage, sides, nash.nash_weights_by_side(advantage, sides))


def bipartite(payoffs):
    rows, columns = payoffs.shape
    game = np.block([[np.zeros((rows, rows)), payoffs], [-payoffs.T, np.zeros((columns,) * 2)]])
    return game, np.repeat([0, 1], payoffs.shape)


def test_alpha_rank_matches_open_spiel():
    """The values are from open_spiel 2.0.2: egt.alpharank.compute(tables, m=50, alpha=100)."""
    assert alpha_rank(BIASED_CYCLE) == pytest.approx([1 / 3] * 3)
    one = [0.322905028, 0.329112353, 0.335443824, 0.012538796, 0.0]
    assert alpha_rank(WITH_TIES) == pytest.approx(one, abs=1e-9)
    rows, columns = alpha_rank_by_side(TWO_SIDES)
    assert rows == pytest.approx([0.299897296, 0.299316264, 0.400786440], abs=1e-9)
    assert columns == pytest.approx([0.399848307, 0.399103107, 0.199883490, 0.001165096], abs=1e-9)


@pytest.mark.parametrize("directly", [2000, 1])
@pytest.mark.parametrize("seed", range(20))
def test_alpha_rank_is_the_limit_of_the_chain(seed, directly, monkeypatch):
    monkeypatch.setattr(chains, "_SOLVED_DIRECTLY", directly)
    rng = np.random.default_rng(seed)
    game = antisymmetric(rng, rng.integers(1, 9))
    expected = by_definition(range(len(game)), lambda old, new: 2 * game[new, old])
    assert alpha_rank(game) == pytest.approx(expected, abs=1e-8)

    payoffs = rng.integers(4, size=rng.integers(1, 6, 2)).astype(float)

    def gain(old, new):
        change = payoffs[new] - payoffs[old]
        return change if old[1] == new[1] else -change if old[0] == new[0] else None

    joint = by_definition(list(np.ndindex(payoffs.shape)), gain).reshape(payoffs.shape)
    rows, columns = alpha_rank_by_side(payoffs)
    assert [*rows, *columns] == pytest.approx([*joint.sum(axis=1), *joint.sum(axis=0)], abs=1e-8)


def test_a_cycle_averages_to_its_equilibrium_and_clones_divide_a_share():
    assert shares(BIASED_CYCLE) == pytest.approx(np.array([1, 10, 5]) / 16)
    cloned = BIASED_CYCLE[np.ix_([0, 1, 2, 2], [0, 1, 2, 2])]
    assert shares(cloned) == pytest.approx(np.array([1, 10, 2.5, 2.5]) / 16)
    assert shares(*bipartite(np.array([[2, 0], [0, 1.0]]))) == pytest.approx([1 / 3, 2 / 3] * 2)


def test_tied_survivors_shares_depend_on_how_they_beat_the_extinct_entry():
    """a and b tie, and beat c by 2 and by 1."""
    game = np.array([[0, 0, 2], [0, 0, 1], [-2, -1, 0.0]])
    # ln a grows twice as fast as ln b, so 3a = (3b)², and in the end a + b = 1.
    b = (np.sqrt(13) - 1) / 6
    assert shares(game) == pytest.approx([1 - b, b, 0], abs=1e-6)
    assert nash.nash_weights(game) == pytest.approx([0.5, 0.5, 0], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_shares_are_the_mean_of_a_long_trajectory(seed):
    rng = np.random.default_rng(seed)
    game, sides = antisymmetric(rng, 5, 1), np.zeros(5, int)
    if seed % 2:
        game, sides = bipartite(rng.integers(3, size=(3, 3)).astype(float))

    def growth(_, state):
        weights = np.exp(state[: len(sides)])
        x = weights / np.bincount(sides, weights)[sides]
        fitness = game @ x
        return [*(fitness - np.bincount(sides, x * fitness)[sides]), *x]

    span = 0, 1500
    ends = integrate.solve_ivp(growth, span, np.zeros(2 * len(sides)), rtol=1e-7, atol=1e-7).y
    found = shares(game, sides if seed % 2 else None)
    assert found == pytest.approx(ends[len(sides) :, -1] / span[1], abs=0.01)


def test_shares_that_do_not_converge_are_unknown(monkeypatch):
    monkeypatch.setattr(replicator, "_MOST_CALLS", 20)
    found = shares(np.array([[0, 0, 2], [0, 0, 1], [-2, -1, 0.0]]))
    assert np.isnan(found[:2]).all() and found[2] == 0


def test_the_table_follows_the_head_to_head_scores_in_each_setting(monkeypatch):
    monkeypatch.setattr(replicator, "_MOST_CALLS", 20)
    players = [{"name": str(a), "type": "fixed", "action": a} for a in allocations(6, 3)[::2]]
    results = play(players, BLOTTO | {"values": [[1, 2, 3], [1, 1, 1]]}, rounds=1)
    table = results.table("evolution")
    assert table.column_names == ["values", "player", "alpha_rank", "replicator_share"]
    for start in (0, len(players)):
        scores = list(results.table("head-to-head")[start : start + len(players)])
        rows = list(table[start : start + len(players)])

        def gain(old, new):
            return round(24 * (new[f"vs {old['player']}"] - 0.5), 9)

        for row, mass in zip(scores, by_definition(scores, gain), strict=True):
            assert row_of(rows, row["player"])["alpha_rank"] == pytest.approx(mass, abs=1e-8)
        assert rows[0]["alpha_rank"] == pytest.approx(max(row["alpha_rank"] for row in rows))


def test_evolution_waits_until_all_have_met(tmp_path):
    tournament = arena.Tournament(game=BLOTTO, players=["uniform", "proportional", EVEN], rounds=2)
    arena.run(tournament, tmp_path, workers=0, quiet=True)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db, db:
        db.execute("DELETE FROM matches WHERE first = (SELECT max(first) FROM matches)")
    results = arena.open_results(tmp_path)
    assert {(row["alpha_rank"], row["replicator_share"]) for row in results.evolution} == {
        (None, None)
    }
    assert "until every pair has met" in caveats.evolution_warning(view_of(results))
    assert len(results.curves) == 2 * len(results.regret) == 4 * results.played


def test_each_role_is_a_population():
    players = [
        {"name": f"{r} {n}", "type": "uniform", "role": r}
        for r in ("seeker", "hider")
        for n in "abc"
    ]
    rows = list(play(players, SEEK, rounds=20).table("evolution"))
    for role, part in (("seeker", rows[:3]), ("hider", rows[3:])):
        assert all(row["player"].startswith(role) for row in part)
        for column in ("alpha_rank", "replicator_share"):
            assert sum(row[column] for row in part) == pytest.approx(1)
