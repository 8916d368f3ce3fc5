"""The entries that `fixed`, `population` and `replay` make of a file."""

from dataclasses import dataclass

from arena.players.recorded import Fixed, Population

import arena
from arena.engine.planning.planner import make_plan
from arena.loading.plugins.options import options_of
from tests.helpers import SEEK, write

TABLE = "Name,A,B,C\nAnn,10,10,10\nBo,0,15,15\nCy,5,12,13\n"


def entries_of(players, game=None):
    game = game or {"kind": "blotto", "troops": 30, "battlefields": 3}
    tournament = arena.Tournament(game=game, players=players, rounds=1)
    return {entry.name: entry.options for entry in make_plan(tournament).entries}


def test_split_entries_keep_the_headings(tmp_path):
    players = [{"type": "fixed", "from": tmp_path / "e.csv"}]
    write(tmp_path / "e.csv", TABLE)
    assert entries_of(players)["Bo"] == {"action": [0, 15, 15], "headings": ["A", "B", "C"]}
    write(tmp_path / "e.csv", "Name,Troops\nAnn,10 10 10\nBo,0 15 15\n")
    assert entries_of(players)["Bo"] == {"action": [0, 15, 15]}


def test_blank_and_keep_reach_the_file(tmp_path):
    write(tmp_path / "e.csv", TABLE + "bo,,,30\n")
    options = entries_of([{"type": "fixed", "from": "e.csv", "blank": 0, "keep": "last"}])
    assert sorted(options) == ["Ann", "Cy", "bo"]
    assert options["bo"]["action"] == [0, 0, 30]


def test_recorded_locations_become_fixed_hiders(tmp_path):
    write(tmp_path / "e.csv", "location\n1\n2\n")
    hiders = {"type": "fixed", "from": "e.csv", "role": "hider", "first_location": 1}
    options = entries_of([hiders, {"type": "uniform", "role": "seeker"}], SEEK)
    assert [options[f"row {n}"]["action"].index(1) for n in (1, 2)] == [0, 1]


@dataclass(kw_only=True)
class Few(Population):
    keep: int = 2

    def precompute(self):
        return super().precompute()[: self.keep]


class ByHand(Fixed):
    def __init__(self, from_=None, action=None, blank="none"):
        super().__init__(from_=from_, action=action)
        self.blank = blank


@dataclass(kw_only=True)
class Tagged(Fixed):
    id_column: str = "its own"


def test_every_key_of_a_sheet_is_an_option():
    for player in (Fixed, Population):
        assert arena.Sheet.file_keys().keys() <= options_of(player).keys()


def test_a_subclass_keeps_its_own_id_column(tmp_path):
    write(tmp_path / "e.csv", TABLE)
    assert len(entries_of([{"type": Tagged, "from": "e.csv", "id_column": "no heading"}])) == 3


def test_lists_of_columns_are_entries_of_fixed_and_a_sweep_of_others(tmp_path):
    write(tmp_path / "e.csv", "Name,One,Two\nAnn,10 10 10,30 0 0\nBo,0 15 15,1 1 28\n")
    keys = {"from": "e.csv", "columns": [["One"], ["Two"]]}
    options = entries_of([{"type": "fixed", **keys}])
    assert list(options) == ["Ann", "Ann (entry 2)", "Bo", "Bo (entry 2)"]
    assert options["Bo (entry 2)"] == {"action": [1, 1, 28]}
    swept = entries_of([{"type": "population", **keys}])
    assert [own["columns"] for own in swept.values()] == [["One"], ["Two"]]


def test_subclasses_keep_their_own_options(tmp_path):
    write(tmp_path / "e.csv", TABLE)
    options = entries_of([{"type": cls, "from": "e.csv"} for cls in (Few, ByHand)])
    assert options["Bo"] == {"action": [0, 15, 15]}
    assert len(options) == 4
