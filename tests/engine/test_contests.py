"""Contests between fixed allocations, whose matches are settled in bulk."""

import numpy as np
import pytest
from arena.players.recorded import Fixed

import arena
from arena.results.results import view_of
from tests.helpers import (
    BLOTTO,
    allocations,
    castles,
    cli,
    play,
    tables,
    tournament_file,
    write,
)

CASTLES = {"kind": "blotto", "troops": 100, "battlefields": 10, "values": list(range(1, 11))}


@pytest.mark.parametrize(
    ("name", "legal", "podium"),
    [
        (
            "round-1.csv",
            1349,
            {"3,5,8,10,13,1,26,30,2,2": [1132, 9, 207], "3,6,7,9,11,2,27,31,2,2": [1123, 24, 201]},
        ),
        (
            "round-4-as-submitted.csv",
            938,
            {"0,0,0,12,19,2,3,3,35,26": [779, 4, 154], "0,0,0,13,17,1,1,1,31,36": [776, 6, 155]},
        ),
    ],
)
def test_the_published_castle_results(name, legal, podium):
    file = castles(name)
    results = play(
        [{"type": "fixed", "from": file, "on_invalid": "skip"}], CASTLES, rounds=1, rank_by="wins"
    )
    lines, board = file.read_text().splitlines(), results.leaderboard
    assert len(board) == legal
    assert [
        (lines[int(r["player"][4:])], [r["wins"], r["draws"], r["losses"]]) for r in board[:2]
    ] == list(podium.items())


def test_round_4s_illegal_rows_are_listed():
    with pytest.raises(arena.InputError, match="75 illegal rows") as raised:
        play([{"type": "fixed", "from": castles("round-4-as-submitted.csv")}], CASTLES)
    counts = [
        str(raised.value).count(reason)
        for reason in ("it spends", "not a whole number", "not a number")
    ]
    assert counts == [70, 3, 2]


def rows_of(results):
    return sum(len(standings.matches.stored["first"]) for standings in view_of(results).standings)


class OneByOne(Fixed):
    """A subclass does not inherit `constant_action`, so this one plays every round."""


@pytest.mark.parametrize("values", [[1, 2, 3], [0.1, 0.25, 0.3], [1, 1, 1]])
@pytest.mark.parametrize("rounds", [1, 37])
def test_bulk_equals_ordinary_play(values, rounds):
    rng = np.random.default_rng(rounds)
    actions = [rng.choice(allocations(troops, 3)).tolist() for troops in (6, 6, 6, 6, 4, 4, 9)]

    def run(kind):
        players = [
            {"name": f"e{i}", "type": kind, "action": a, "troops": sum(a)}
            for i, a in enumerate(actions)
        ]
        return play(
            [*players, "exp3-oe"],
            BLOTTO | {"values": values},
            rounds=rounds,
            repetitions=2,
            self_play=True,
        )

    bulk, ordinary = run(Fixed), run(OneByOne)
    assert tables(bulk) == tables(ordinary)
    assert (rows_of(bulk), rows_of(ordinary)) == (16, 72)


def test_rows_are_named_and_equal_rows_are_separate_entries(tmp_path):
    write(tmp_path / "a.csv", "name,x,y,z\nAnn,1,2,3\n,1,2,3\nBo,6,0,0\nBo,0,0,6\n")
    write(tmp_path / "b.csv", "2,2,2\n0,3,3\n")
    board = play(
        [{"type": "fixed", "from": "a.csv"}, {"type": "fixed", "from": "b.csv"}], rounds=1
    ).leaderboard
    ranks = {row["player"]: row["rank"] for row in board}
    assert set(ranks) == {"Ann", "a: row 2", "Bo (row 3)", "Bo (row 4)", "row 1", "b: row 2"}
    assert ranks["Ann"] == ranks["a: row 2"]


@pytest.mark.processes
def test_long_tables_show_the_top_and_how_to_see_the_rest(tmp_path):
    write(tmp_path / "all.csv", "\n".join(",".join(map(str, a)) for a in allocations(12, 3)))
    file = tournament_file(
        tmp_path, [{"type": "fixed", "from": "all.csv"}], BLOTTO | {"troops": 12}, rounds=1
    )
    printed = cli("run", file, "--out", "out", "--workers", 0).stdout
    assert (
        "The top 20 of 91 rows. For all: python -m arena show out --table leaderboard --format csv"
        in printed
    )
    assert len(cli("show", "out", "--format", "csv").stdout.splitlines()) == 92
    write(tmp_path / "all.csv", (tmp_path / "all.csv").read_text() + "\n4,4,4")
    assert "Reused 4,095 of 4,186" in cli("run", file, "--out", "out").stderr
