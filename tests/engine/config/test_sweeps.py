"""Lists, arrays and [[settings]] tables expand into the right settings and entries."""

from typing import Any

import numpy as np
import pandas as pd
import pytest

from arena import Blotto, InputError, Tournament, load, run
from arena.engine.config.settings import read_settings
from arena.engine.config.sweeps import plain, plain_table
from tests.helpers import BLOTTO, play, tables, write


def test_arrays_ranges_and_numpy_numbers_become_pythons_own():
    given = {np.int64(1): (np.arange(4).reshape(2, 2), range(2), pd.Series([0.5]), np.True_)}
    assert repr(plain(given)) == "{1: ([[0, 1], [2, 3]], [0, 1], [0.5], True)}"
    with pytest.raises(ValueError, match="over the limit of 1,000,000 values"):
        plain(range(10**30))


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_a_low_precision_float_keeps_its_decimal_value(dtype):
    rates = np.array([0.01, 0.3], dtype)
    for given in (rates, list(rates), pd.Series(rates)):
        assert plain_table({"eta": given}, {"eta": float}) == {"eta": [0.01, 0.3]}
    assert plain(rates[np.newaxis]) == [[0.01, 0.3]]


@pytest.mark.parametrize("annotation", [Any, np.ndarray, np.ndarray | None])
def test_a_key_that_takes_an_array_is_given_it(annotation):
    array = np.arange(3)
    assert plain_table({"key": array}, {"key": annotation})["key"] is array


@pytest.mark.parametrize("annotation", [int, float | None, tuple[float, ...], list[int]])
@pytest.mark.parametrize("array", [np.arange(3), np.array([2])])
def test_any_other_key_is_given_a_list(annotation, array):
    assert repr(plain_table({"key": array}, {"key": annotation})["key"]) == repr(array.tolist())


def test_arrays_and_lists_give_the_same_tournament():
    def run(many, one):
        game = {
            "kind": "blotto",
            "troops": many([6, 7]),
            "battlefields": one(3),
            "values": many([1, 2, 3]),
        }
        players = [
            {"type": "exp3-oe", "eta": many([0.1, 0.2]), "beta": one(0.5)},
            {"type": "uniform", "troops": many([4, 5])},
            {"type": "fixed", "troops": one(3), "action": many([[1, 1, 1], [0, 0, 3]])},
        ]
        return tables(play(players, game, rounds=many([3, 5]), seed=one(2)))

    lists = run(list, lambda number: number)
    assert len(lists["matches"]) == 4 * 15
    assert repr(run(np.array, lambda number: np.array([number])[0])) == repr(lists)


@pytest.mark.parametrize("caps", [[4, 5], [5, 4]])
def test_a_row_plays_only_if_it_is_legal_in_every_setting(tmp_path, caps):
    write(tmp_path / "form.csv", "Name,A,B,C\nFay,3,3,3\nGus,1,4,4\nHal,0,4,5\nGus,5,4,0\n")
    game = BLOTTO | {"troops": 9, "max_troops": [[cap] * 3 for cap in caps]}
    form = {"type": "fixed", "from": "form.csv"}
    results = play([form | {"on_invalid": "skip"}], game, rounds=[1, 2])
    assert {row["player"][:3] for row in results.leaderboard} == {"Fay", "Gus"}
    assert len(results.matches) == 4
    assert any("though legal in some: Gus (row 4)" in n and "Hal" in n for n in results.notes)
    with pytest.raises(InputError, match=r"row 4 \(Hal\): it puts 5 troops"):
        play([form], game, rounds=1)


@pytest.mark.parametrize("caps", [["full", "outcomes"], ["outcomes", "full"]])
def test_a_sweep_of_max_feedback_is_never_ignored(caps):
    game = BLOTTO | {"max_feedback": caps}
    with pytest.raises(InputError, match="sweep the entry's own `feedback`"):
        play(["exp3-oe", "uniform"], game)
    with pytest.raises(InputError, match='hedge needs "full"'):
        play(["hedge", "uniform"], game)
    unaffected = play([{"type": "exp3-oe", "feedback": "outcomes"}, "uniform"], game, rounds=2)
    assert [row["feedback"] for row in unaffected.leaderboard] == ["outcomes"] * 4


def settings_of(tables, game, **keys):
    tournament = Tournament(game=game, settings=tables, **keys)
    problems = tournament._problems()
    _, settings = read_settings(tournament, problems)
    problems.stop_if_any()
    return settings


@pytest.mark.parametrize(
    "game", [{"kind": "blotto", "troops": 9}, Blotto(troops=9, battlefields=7)]
)
def test_a_table_of_settings_sets_its_keys_together_and_inherits_the_rest(game):
    tables = [
        {"Rounds": 5, "troops": 20, "battlefields": 2, "values": np.array([1, 3])},
        {"battlefields": 3},
    ]
    first, second = settings_of(tables, game, rounds=8)
    assert first.game.rules_key() == Blotto(troops=20, battlefields=2, values=[1, 3]).rules_key()
    assert second.game.rules_key() == Blotto(troops=9, battlefields=3).rules_key()
    assert [list(setting.parameters.items()) for setting in (first, second)] == [
        [("troops", 20), ("battlefields", 2), ("values", [1, 3]), ("rounds", 5)],
        [("troops", 9), ("battlefields", 3), ("values", None), ("rounds", 8)],
    ]


def test_a_setting_reuses_the_matches_of_the_same_game_written_alone():
    (setting,) = settings_of([{"troops": 9, "rounds": 8}], BLOTTO)
    assert setting.digest == settings_of([], BLOTTO | {"troops": 9}, rounds=8)[0].digest


def test_lists_are_swept_within_each_table_of_settings():
    tables = [{"battlefields": 2}, {"battlefields": 3, "rounds": [7]}]
    settings = settings_of(tables, {"kind": "blotto", "troops": [4, 5]}, rounds=[1, 2])
    assert [(s.game.battlefields, s.game.troops, s.rounds) for s in settings] == [
        *((2, troops, rounds) for troops in (4, 5) for rounds in (1, 2)),
        *((3, troops, 7) for troops in (4, 5)),
    ]


@pytest.mark.parametrize(
    ("shared", "second", "message"),
    [
        (
            "",
            "trops = 5",
            r'line 10: settings\[1\].trops: This key is unknown. Did you mean "troops"',
        ),
        ("", "", r"line 9: settings\[1\].troops: This key is missing"),
        ("", "troops = 4", r"line 9: settings\[1\]: This setting is the same as settings\[0\]"),
        ("", "rounds = 0", r"line 10: settings\[1\].rounds: The value should be greater"),
        (
            "",
            "kind = 'paths'",
            r"line 10: settings\[1\].kind: All settings must have the same kind",
        ),
        ("", "troops = 5\nvalues = [1]", r"line 11: settings\[1\].values: "),
        ("tise = 'void'", "troops = 5", r"^[^\n]*line 6: game.tise: This key is unknown[^\n]*$"),
    ],
)
def test_a_mistake_in_settings_is_reported_where_it_was_written(tmp_path, shared, second, message):
    text = (
        f"[[players]]\ntype = 'uniform'\n[game]\nkind = 'blotto'\nbattlefields = 2\n{shared}\n"
        f"[[settings]]\ntroops = 4\n[[settings]]\n{second}\n[[players]]\ntype = 'hedge'\n"
    )
    (tmp_path / "t.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        run(load(tmp_path / "t.toml"), workers=0)
