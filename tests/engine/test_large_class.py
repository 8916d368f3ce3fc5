"""A download of 100 untidy submissions in each platform's layout, in the sandbox on Ray.

Run it with `scripts/class-test`, which takes layouts' names.
"""

import sys
import tempfile
from pathlib import Path
from time import monotonic

import arena
from tests.helpers.downloads import LAYOUTS, Student, download, save

STUDENTS = 100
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


def is_right(student: Student, row: dict[str, object]) -> bool:
    if student.reason:
        return row["status"] == "left out" and student.reason in str(row["reason"])
    if student.action is None:
        return (row["status"], row["score"], row["forfeits"]) == ("played", 0, 1)
    shares = (((troops > 2) + (troops >= 2)) / 2 for troops in student.action)
    score = sum(value * share for value, share in zip((1, 2, 3), shares, strict=True)) / 6
    return row["status"] == "played" and abs(float(str(row["score"])) - score) < 1e-12


def check(layout: str, folder: Path) -> list[str]:
    """What is wrong."""
    files, students = download(layout, STUDENTS)
    content = save(folder / "download.zip", files).read_bytes()
    (file := folder / "class.toml").write_text(TOURNAMENT, encoding="utf-8")
    began = monotonic()
    results = arena.run(file, folder / "results", address="local")
    table = [row for row in results.table("entrants") if row["player"] != "even"]
    played = sum(row["status"] == "played" for row in table)
    print(f"{layout}: {played} played, {len(table) - played} left out, {monotonic() - began:.0f} s")
    if sorted(row["player"] for row in table) != sorted(student.name for student in students):
        return ["not every student is in `entrants` exactly once"]
    rows = {row["player"]: row for row in table}
    wrong = [str(rows[each.name]) for each in students if not is_right(each, rows[each.name])]
    return wrong + ["the download changed"] * ((folder / "download.zip").read_bytes() != content)


def main(layouts: list[str]) -> None:
    faults = []
    for layout in layouts or LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            faults += [f"{layout}: {fault}" for fault in check(layout, Path(folder))]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main(sys.argv[1:])
