"""A contest's table of allocations can be the entries of another."""

import csv
from pathlib import Path

import pytest

from arena import InputError
from arena.results.export.formats import lines
from tests.helpers import EVEN, SEEK, play

NAMES = [
    *("Total", "Points", "Max", "007", "1e3", "2,2,2", "[1", "a;b;c;d", 'Zoë "Z"', "3/1/26"),
    *("=SUM(A1)", "'=SUM(A2)", "-1", "+44", "@bo", "'tis", "player", "row 2"),
]
ACTIONS = [[a, b, 6 - a - b] for a in range(5) for b in range(7 - a)]


def contest(
    headings,
    names=NAMES,
):
    with open("e.csv", "w", encoding="utf-8", newline="") as file:
        rows = ([action, name] for name, action in zip(names, ACTIONS, strict=False))
        csv.writer(file).writerows([[*headings, "Who"], *([*a, name] for a, name in rows)])
    sheet = {"type": "fixed", "from": "e.csv", "columns": [0, 1, 2], "name_column": 3}
    return play([sheet | {"header": True}], rounds=1)


def read_back(table):
    text = "".join(lines("csv", table.column_names, table))
    assert not any(cell[:1] in tuple("=+-@") for r in csv.reader(text.splitlines()) for cell in r)
    Path("top.csv").write_text(text, encoding="utf-8")
    return play([{"type": "fixed", "from": "top.csv"}], rounds=1)


def troops(results):
    return {row["player"]: list(row.values())[2:] for row in results.table("allocations")}


@pytest.mark.parametrize(
    ("headings", "exported"),
    [
        (["North", "Mid", "South"], None),
        (["=A1", "Time", "Team hill"], None),
        (["5", "3", "1"], None),
        (["Castle 3", "Castle 1", "Castle 2"], ["1: Castle 3", "2: Castle 1", "3: Castle 2"]),
        (["rank", "wins", "C"], ["1: rank", "2: wins", "3: C"]),
        (["x", "x", "x"], ["battlefield 0", "battlefield 1", "battlefield 2"]),
    ],
)
def test_the_table_is_read_back_as_it_was(headings, exported):
    first = contest(headings)
    table = first.table("allocations")
    assert table.column_names == ["rank", "player", *(exported or headings)]
    assert troops(first) == dict(zip(NAMES, ACTIONS, strict=False))
    assert [(row["rank"], row["player"]) for row in table] == [
        (row["rank"], row["player"]) for row in first.leaderboard
    ]
    again = read_back(table)
    assert list(again.table("allocations")) == list(table)
    assert again.notes == []


@pytest.mark.parametrize("names", [["007", "12", "3"], ["Total", "Points", "Max"]])
def test_names_are_not_taken_for_numbers_or_summaries(names):
    first = contest("ABC", names)
    assert sorted(troops(read_back(first.table("allocations")))) == sorted(names)


def test_a_leaderboard_is_refused_with_the_table_to_use():
    with pytest.raises(InputError, match="--table allocations"):
        read_back(contest("ABC").leaderboard)


def test_a_sweep_has_rows_for_each_setting_and_other_games_none():
    table = play([EVEN, "uniform"], rounds=[1, 2]).table("allocations")
    assert [(row["rounds"], row["battlefield 2"]) for row in table] == [(1, 2), (2, 2)]
    sides = [{"type": "uniform", "role": role, "name": role} for role in ("seeker", "hider")]
    assert not play(sides, SEEK, rounds=1).table("allocations")
