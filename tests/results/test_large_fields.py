"""The shortcuts for large fields must give the same tables as playing and holding everything."""

import pickle
import tracemalloc
from unittest.mock import patch

import numpy as np
import pytest
from arena.players.recorded import Fixed

import arena
from arena.results.ratings import matrices, replicator
from arena.results.results import view_of
from arena.results.standings import matches, ratings
from arena.results.store.store import Store
from arena.results.tables.catalog import TABLES
from tests.helpers import BLOTTO, play, tournament_file, write

GAME = BLOTTO | {"troops": 12}
SCORING = """
    def points(mine, theirs, values):
        return sum(v * v for a, b, v in zip(mine, theirs, values) if a > b) - 1
"""


@pytest.fixture(autouse=True, scope="module")
def cached_simulations():
    """Simulate the replicator dynamics once for identical inputs, which most tests repeat."""
    simulate, results = replicator._simulate, {}

    def cached(*arrays):
        key = tuple(array.tobytes() for array in arrays)
        if key not in results:
            results[key] = simulate(*arrays)
        return results[key]

    with patch.object(replicator, "_simulate", cached):
        yield


class OneByOne(Fixed):
    """A fixed player that does not inherit `constant_action`, and so plays every round."""


class Flaky(arena.Player):
    def act(self):
        return (2, 2, 8) if self.seat.rng.random() < 0.8 else None

    def measures(self):
        return {"luck": self.seat.rng.random()}


def field(size, budgets=(12,), roles=(), kind="fixed"):
    rng, entries = np.random.default_rng(size), []
    for index in range(size):
        troops = int(rng.choice(budgets))
        action = rng.multinomial(troops, rng.dirichlet([1, 2, 3])).tolist()
        entry = {"name": f"{'akz'[index % 3]}{index}", "type": kind, "action": action}
        entry |= {"troops": troops} if troops != 12 else {}
        entries.append(entry | ({"role": roles[index % len(roles)]} if roles else {}))
    return entries


def untimed(results):
    """Return the rows of every table, without the timings."""
    # Entries that play one by one are not known to be fixed, and so have no `allocations`.
    names = set(TABLES) - {"timing", "allocations"}
    names -= set() if view_of(results).swept_keys else {"sweep"}
    return {name: [row | {"microseconds": None} for row in results.table(name)] for name in names}


@pytest.mark.parametrize("roles", [(), ("learner", "adversary", "adversary")])
def test_a_mixed_field_read_in_blocks_equals_ordinary_play(roles, monkeypatch):
    bots = [{"type": Flaky}, {"type": "uniform"}]
    bots = [bot | {"role": role} for bot, role in zip(bots, roles, strict=False)] or bots
    keys = {"rounds": [1, 3], "repetitions": 2, "self_play": not roles, "rank_by": "wins"}
    whole = untimed(play(field(8, (12, 9), roles, OneByOne) + bots, GAME, **keys))
    monkeypatch.setattr(matches, "_AT_ONCE", 60)
    parts = untimed(play(field(8, (12, 9), roles) + bots, GAME, **keys))
    # In bulk, a curve is the final regret scaled down, which rounds once more.
    for name in ("curves", "convergence"):
        assert parts.pop(name) == [pytest.approx(row, abs=1e-14) for row in whole.pop(name)]
    assert parts == whole
    assert whole["forfeits"]


def test_a_streamed_table_is_a_sequence(monkeypatch):
    monkeypatch.setattr(matches, "_AT_ONCE", 20)
    results = play(field(9), GAME, rounds=[1, 2])
    for name in ("matches", "regret", "head-to-head", "sweep"):
        table = results.table(name)
        rows = list(table)
        assert len(table) == len(rows)
        assert [table[at] for at in (0, 11, -1)] == [rows[at] for at in (0, 11, -1)]
        for part in (slice(3, 17), slice(None, None, -3), slice(5, 5), slice(-4, 10**6)):
            assert table[part] == rows[part]
            assert table[part][1::2] == rows[part][1::2]
        assert table[2:][np.array([9, 0, -1, 9])] == [rows[at] for at in (11, 2, -1, 11)]
        assert table[np.arange(len(rows)) % 5 == 0] == rows[::5]
        assert table[np.array([], int)].column_names == list(rows[0])
        assert pickle.loads(pickle.dumps(table)) == rows
        with pytest.raises(IndexError):
            table[len(rows)]


def test_reading_tables_takes_under_eight_bytes_for_each_match():
    results = play(field(700), GAME, rounds=1, repetitions=12)
    tracemalloc.start()
    try:
        for name in ("leaderboard", "matches", "regret", "head-to-head"):
            assert results.table(name)[-1]["player"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * results.played


@pytest.mark.slow
@pytest.mark.parametrize("roles", [(), ("learner", "adversary")])
@pytest.mark.parametrize("rank_by", ["score", "wins"])
def test_ratings_by_rows_equal_those_of_the_whole_matrix(roles, rank_by, monkeypatch):
    def rated():
        keys = {"rank_by": rank_by, "self_play": not roles, "repetitions": 2}
        return play(field(90, roles=roles), GAME, rounds=1, **keys).table("ratings")

    whole = rated()
    monkeypatch.setattr(ratings, "_ELO_SOLVED_DIRECTLY", 10)
    monkeypatch.setattr(matrices, "_HELD_WHOLE", 10)
    monkeypatch.setattr(matrices, "_CELLS_AT_ONCE", 2000)
    for row, expected in zip(rated(), whole, strict=True):
        assert row == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rules", [{}, {"scoring": "rules.py:points"}])
def test_a_changing_field_is_resumed(rules, tmp_path, capsys):
    write(tmp_path / "rules.py", SCORING)
    entries = field(9, (12, 9))
    for chosen, keys, reused in (
        (entries[:5], {"self_play": True}, 0),
        (entries[1:7], {}, 6),
        ([*entries[2:], "uniform"], {}, 10),
        ([*entries[3:], "uniform"], {"repetitions": 2}, 36),
    ):
        tournament = arena.Tournament(game=GAME | rules, players=chosen, rounds=2, **keys)
        results, printed = arena.run(tournament, "out", workers=0), capsys.readouterr().err
        assert untimed(results) == untimed(arena.run(tournament, workers=0, quiet=True))
        assert f"Reused {reused} of" in printed if reused else "Reused" not in printed
        assert not results.partial


@pytest.mark.processes
@pytest.mark.parametrize("answered", [0, 2])
@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("few_panels")
def test_a_contest_stopped_midway_is_read_and_resumed(answered, tmp_path, monkeypatch):
    write(tmp_path / "rules.py", SCORING)
    file = tournament_file(tmp_path, field(5), GAME | {"scoring": "rules.py:points"})
    add, turns = Store.add_answers, iter(range(answered))

    def add_or_stop(*arguments):
        if next(turns, None) is None:
            raise KeyboardInterrupt
        add(*arguments)

    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(Store, "add_answers", add_or_stop)
        arena.run(file, "out")
    results = arena.open_results("out")
    rows = untimed(results)
    assert len(rows["matches"]) == len(rows["regret"]) / 2 == results.played == (answered and 7)
    assert {row["nash"] for row in rows["ratings"]} == {None}
    assert "partial" in arena.write_report(results, "report.html")[0].read_text(encoding="utf-8")
    assert untimed(arena.run(file, "out")) == untimed(arena.run(file))


@pytest.mark.processes
def test_a_files_headings_are_stored_once(tmp_path):
    write(tmp_path / "all.csv", "name,Keep,Moat,Tower\nAnn,1,2,9\nBo,4,4,4\nCy,0,6,6\n")
    arena.run(tournament_file(tmp_path, [{"type": "fixed", "from": "all.csv"}], GAME), "out")
    assert (tmp_path / "out/results.sqlite").read_bytes().count(b"Moat") == 1


@pytest.mark.processes
@pytest.mark.parametrize(
    "rules",
    [
        {"ties": "nobody", "max_troops": 12},
        {"head_start": [2, -1, 0], "spend_all": False},
        {"payoff": "winner", "ties": "nobody"},
        {"values": [2**0.5, 3**0.5, 2**0.5 + 3**0.5]},
        {"values": [1e-9, 1 / 7**0.5, 1e9 / 3**0.5], "payoff": "winner"},
        {"scoring": "rules.py:points"},
    ],
)
def test_house_rules_are_stored_in_bulk_and_read_without_the_users_files(rules, tmp_path):
    roles = ("learner", "adversary") if "head_start" in rules else ()
    write(tmp_path / "rules.py", SCORING)
    entries = field(12, (12, 9), roles)
    expected = untimed(play([e | {"type": OneByOne} for e in entries], GAME | rules, rounds=3))
    arena.run(tournament_file(tmp_path, entries, GAME | rules, rounds=3), "out")
    (tmp_path / "rules.py").unlink()
    results = arena.open_results("out")
    assert not len(view_of(results).standings[0].matches.stored["first"])
    for name, rows in untimed(results).items():
        assert rows == [pytest.approx(row, abs=1e-9) for row in expected[name]]


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("few_panels")
def test_rules_without_regret_show_none(tmp_path):
    write(tmp_path / "rules.py", SCORING)
    game = GAME | {"scoring": "rules.py:points"}
    results = play([*field(2), "uniform"], game, rounds=[2, 5], repetitions=2)
    assert {row[key] for row in results.regret for key in ("regret", "bound")} == {None}
    assert {row["exploitability"] for row in results.leaderboard} == {None}
    page, *figures = arena.write_report(results, "report.html", ["svg"])
    assert {figure.stem for figure in figures} - {"spread", "evolution"} == {
        "head-to-head",
        "placement",
        "sweep-time",
        "timing",
    }
    text = page.read_text(encoding="utf-8")
    assert "half the lead in score" in text
    assert "<h2>Regret" not in text
    assert "slow to solve" not in text


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [{}, {"head_start": [2, -1, 0], "max_troops": [9, 12, 12]}, {"payoff": "winner"}],
)
def test_lotteries_in_bulk_equal_ordinary_play_as_repetitions_change(rules):
    entries = field(9, (12, 9), ("learner", "adversary") if "head_start" in rules else ())
    keys = {"game": GAME | {"win_by": "lottery"} | rules, "rounds": 1}
    for repetitions in (2, 5, 1):
        tournament = arena.Tournament(players=entries, repetitions=repetitions, **keys)
        results = arena.run(tournament, "out", workers=0)
        ordinary = play([e | {"type": OneByOne} for e in entries], repetitions=repetitions, **keys)
        assert not len(view_of(results).standings[0].matches.stored["first"])
        assert untimed(results) == untimed(ordinary)
