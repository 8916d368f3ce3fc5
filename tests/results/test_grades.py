"""The people behind each submission, and the table `grades`."""

import pytest

import arena
from arena.engine.planning.planner import make_plan
from arena.results.results import view_of
from arena.results.tables.grades import grades
from tests.helpers import BLOTTO, EVEN, tournament_file, write
from tests.helpers.downloads import function, save

BOT = function([2, 2, 2])
CLASS = {"type": "submissions", "from": "class", "on_invalid": "skip"}


def planned(players):
    return make_plan(arena.Tournament(game=BLOTTO, players=players, isolation="none"))


def test_the_plan_records_each_person_whether_or_not_they_play(tmp_path):
    files = {"Ann Lee_48201_assignsubmission_file/bot.py": BOT, "wubo_LATE_1002_5003_a.pdf": ""}
    save(tmp_path / "class", files)
    with planned([CLASS | {"name": "hw"}, EVEN]) as plan:
        assert plan.people == [
            {"entry": "hw: Ann Lee", "name": "Ann Lee", "id": "48201", "late": None},
            {"entry": "hw: wubo", "name": "wubo", "id": "1002", "late": True},
        ]


@pytest.mark.parametrize(
    "entry",
    [
        CLASS,
        {"type": "class/*.py", "on_invalid": "skip"},
        CLASS | {"type": "fixed", "from": "e.csv"},
    ],
)
def test_without_stored_people_the_file_shows_who_is_a_reference(tmp_path, entry):
    save(tmp_path / "class", {"ann.py": BOT, "bo.py": function([0, 3, 3]), "cy.py": "?"})
    write(tmp_path / "e.csv", "Name,A,B,C\nann,2,2,2\nbo,0,3,3\ncy,9,9,9\n")
    write(tmp_path / "ref.py", BOT)
    others = [
        EVEN,
        {"type": "uniform"},
        {"type": "ref.py"},
        {"type": "no.py", "on_invalid": "skip"},
    ]
    file = tournament_file(tmp_path, [entry, *others], rounds=1, isolation="none")
    results = arena.run(file, workers=0, quiet=True)
    rows = list(results.table("grades"))
    assert sorted((row["name"], row["id"], row["status"]) for row in rows) == [
        ("ann", None, "played"),
        ("bo", None, "played"),
        ("cy", None, "left out"),
    ]
    released = dict(view_of(results).description)
    del released["people"]
    assert list(grades(released, results.table("entrants"), [])) == rows
