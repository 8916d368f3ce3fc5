"""The people behind each submission, and the table `grades`."""

import shutil

import pytest

import arena
from arena.engine.planning.planner import make_plan
from arena.results.results import view_of
from arena.results.tables.grades import grades
from tests.helpers import BLOTTO, EVEN, play, tournament_file, write
from tests.helpers.downloads import LAYOUTS, OWN_LAYOUT, download, function, save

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


@pytest.mark.parametrize(("seed", "layout"), list(enumerate([*LAYOUTS, "blackboard-dutch", "own"])))
def test_everyone_in_an_untidy_class_is_graded_once_on_the_right_file(tmp_path, seed, layout):
    files, students = download(layout, 15, seed)
    save(tmp_path / "class.zip", files)
    entry = CLASS | {"from": "class.zip", "role": "learner"}
    entry |= {"layout": OWN_LAYOUT} if layout == "own" else {}
    players, game = [entry, EVEN | {"role": "adversary"}], BLOTTO | {"values": [1, 2, 4]}
    results = play(players, game, rounds=1, isolation="none")
    table = results.table("grades")
    assert table.column_names == [
        "id",
        "name",
        "entry",
        "status",
        "rank",
        "score",
        "late",
        "reason",
    ]
    assert sorted(row["id"] for row in table) == sorted(student.id for student in students)
    rows = {row["id"]: row for row in table}
    for student in students:
        row = rows[student.id]
        assert (row["name"], row["entry"], row["late"]) == (
            student.name,
            student.name,
            student.late,
        )
        assert row["status"] == ("left out" if student.reason else "played")
        if student.reason:
            assert student.reason in row["reason"]
        else:  # Every other file of a student's plays an illegal action, and would score 0.
            shares = [((troops > 2) + (troops >= 2)) / 2 for troops in student.action or [0] * 3]
            assert row["score"] == pytest.approx((shares[0] + 2 * shares[1] + 4 * shares[2]) / 7)
    assert not any("One person" in note for note in results.notes)


def test_each_member_of_a_group_has_a_row(tmp_path):
    members = {"Red-Ann_1": BOT, "Red-Bo_2": BOT, "Blue-Cy_3": function([0, 3, 3])}
    save(tmp_path / "class", {f"{m}_assignsubmission_file/b.py": members[m] for m in members})
    table = play([CLASS, EVEN], rounds=1, isolation="none").table("grades")
    assert [(row["id"], row["name"], row["entry"], row["rank"]) for row in table] == [
        ("3", "Cy", "Blue-Cy", 1),
        ("1", "Ann", "Red", 2),
        ("2", "Bo", "Red", 2),
    ]


@pytest.mark.processes
@pytest.mark.skipif(not shutil.which("sh"), reason="The programs are shell scripts.")
def test_two_languages_give_each_student_one_row(tmp_path):
    files = {"ann/bot.py": BOT, "bo/bot.sh": "", "cy/a.pdf": "", "di/bot.sh": "#", "di/b.py": BOT}
    save(tmp_path / "class", files)
    with planned([CLASS, CLASS | {"command": "sh bot.sh", "files": []}]) as plan:
        assert [person["entry"] for person in plan.people] == ["ann", "bo", "di", "cy"]
        assert [entry.type.shown_file for entry in plan.entries] == ["bot.py", "bot.sh", "b.py"]
        (cy,) = (note for note in plan.notes if note.reason)
        assert "no Python file" in cy.reason and "bot.sh" in cy.reason
        assert any(note.text.startswith("di: ") and "first" in note.text for note in plan.notes)


def test_a_student_is_left_out_of_one_role_and_plays_the_other(tmp_path):
    save(tmp_path / "class", {"ann/a.py": BOT, "ann/b.py": "?", "bo/a.py": BOT, "bo/b.py": BOT})
    roles = {"a": "learner", "b": "adversary"}
    with planned(
        [CLASS | {"name": n, "prefer": f"{n}.py", "role": roles[n]} for n in roles]
    ) as plan:
        assert [note.subject for note in plan.notes if note.reason] == ["b: ann"]
        assert not any("One person" in note.text for note in plan.notes)


def test_a_left_out_student_is_told_of_an_earlier_attempt(tmp_path):
    start = "HW_al_attempt_2025-03-0{}-09-30-00_".format
    save(tmp_path / "class", {start(1) + "bot.py": BOT, start(2) + "data.csv": ""})
    with planned([CLASS, EVEN, "uniform"]) as plan:
        assert plan.notes[0].reason.endswith("Only an earlier attempt has bot.py.")


def test_a_bots_own_option_called_layout_stays_its_own(tmp_path):
    bot = "import arena\nclass B(arena.Player):\n def __init__(self, layout: str): pass\n"
    save(tmp_path / "class", {"ann.py": bot + " def act(self): pass\n"})
    with planned([CLASS | {"layout": "wide"}, EVEN]) as plan:
        assert plan.entries[0].options == {"layout": "wide"}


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
