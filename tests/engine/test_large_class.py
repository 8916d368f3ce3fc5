"""A download of 100 untidy submissions in each platform's layout, in the sandbox on Ray."""

import pytest

import arena
from tests.helpers import cli, needs_sandbox, write
from tests.helpers.downloads import LAYOUTS, download, save

pytestmark = pytest.mark.system
TOURNAMENT = """
rounds = 20
isolation = "sandbox"
memory_limit = 200

[game]
kind = "blotto"
troops = 6
battlefields = 3
values = [1, 2, 3]

[[players]]
type = "submissions"
from = "download.zip"
role = "learner"
on_invalid = "skip"

[[players]]
type = "fixed"
name = "even"
action = [2, 2, 2]
role = "adversary"
"""


def is_right(student, row):
    """Return whether a student's row has the status and score that their submission deserves."""
    if student.reason:
        return row["status"] == "left out" and student.reason in row["reason"]
    if student.action is None:
        return (row["status"], row["score"], row["forfeits"]) == ("played", 0, 1)
    shares = (((troops > 2) + (troops >= 2)) / 2 for troops in student.action)
    score = sum(value * share for value, share in zip((1, 2, 3), shares, strict=True)) / 6
    return row["status"] == "played" and abs(row["score"] - score) < 1e-12


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_of_100_students_gets_the_right_row(tmp_path, layout):
    needs_sandbox()
    files, students = download(layout, 100)
    content = save(tmp_path / "download.zip", files).read_bytes()
    cli("run", write(tmp_path / "t.toml", TOURNAMENT), "--address", "local", fresh=True)

    entrants = arena.open_results("results/t").table("entrants")
    table = [row for row in entrants if row["player"] != "even"]
    assert sorted(row["player"] for row in table) == sorted(student.name for student in students)
    rows = {row["player"]: row for row in table}
    assert [rows[each.name] for each in students if not is_right(each, rows[each.name])] == []
    assert (tmp_path / "download.zip").read_bytes() == content
