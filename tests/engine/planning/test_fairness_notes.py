"""Entries and games that would make a ranking unfair get a note."""

import numpy as np
import pytest

from arena import Blotto, InputError, Tournament
from arena.engine.planning.planner import make_plan
from tests.helpers import BLOTTO, EVEN, write


def planned(players, game=BLOTTO):
    """Plan a tournament, and return the names of its entries and the text of its notes."""
    with make_plan(Tournament(game=game, players=players, rounds=1)) as plan:
        return [entry.name for entry in plan.entries], "\n".join(map(str, plan.notes))


def sheet(path, *names, **keys):
    write(path, "Name,A,B,C\n" + "".join(f"{name},2,2,2\n" for name in names))
    return {"type": "fixed", "from": str(path), **keys}


def test_a_name_in_two_files_is_noted(tmp_path):
    early = sheet(tmp_path / "early.csv", "Ann Lee", "Bo", "")
    names, notes = planned([early, sheet(tmp_path / "late.csv", "annlee", "Cy", "")])
    assert names == ["Ann Lee", "Bo", "Cy", "annlee", "early: row 3", "late: row 3"]
    assert "once for each: Ann Lee (early) and annlee (late). " in notes


def test_one_sheet_can_fill_both_roles(tmp_path):
    seats = [sheet(tmp_path / "e.csv", "Ann", "Bo", role=r) for r in ("learner", "adversary")]
    names, notes = planned(seats, BLOTTO | {"head_start": [1, 0, 0]})
    assert names == ["adversary: Ann", "adversary: Bo", "learner: Ann", "learner: Bo"]
    assert notes == ""


def test_two_files_with_the_same_name_give_one_error(tmp_path):
    tables = [sheet(tmp_path / folder / "e.csv", "Ann", "Bo") for folder in "ab"]
    with pytest.raises(InputError) as raised:
        planned(tables)
    assert str(raised.value).count("Give each") == 1


def test_a_row_of_the_games_values_is_noted_by_any_label(tmp_path):
    table = [sheet(tmp_path / "e.csv", "Punkte", "Ann")]
    game = BLOTTO | {"troops": 9, "spend_all": False}
    assert '"Punkte" plays as an entry' in planned(table, game | {"values": [2, 2, 2]})[1]
    assert planned(table, game)[1] == ""


class Home(Blotto):
    """The first seat wins the ties with this chance."""

    chance: float

    def loss_tables(self, first, second, rng):
        sent, home = np.arange(self.troops + 1), int(rng.random() < self.chance)
        return (sent + home <= np.c_[list(second)]) / 3, (sent - home < np.c_[list(first)]) / 3


@pytest.mark.parametrize(("chance", "warned"), [(1, True), (0, True), (0.9, True), (0.5, False)])
def test_a_round_robin_with_a_favoured_seat_is_noted(chance, warned):
    game = Home(troops=6, battlefields=3, chance=chance)
    assert ("Set symmetric = False" in planned([EVEN, "uniform"], game)[1]) == warned
    seated = [EVEN | {"role": "learner"}, {"type": "uniform", "role": "adversary"}]
    assert planned(seated, game)[1] == ""


@pytest.mark.parametrize("keys", [{}, {"win_by": "lottery"}, {"values": "random"}])
def test_a_fair_subclass_gets_no_note(keys):
    class Halved(Blotto):
        def loss_tables(self, first, second, rng):
            return tuple(table / 2 for table in super().loss_tables(first, second, rng))

    assert planned([EVEN, "uniform"], Halved(troops=6, battlefields=3, **keys))[1] == ""
