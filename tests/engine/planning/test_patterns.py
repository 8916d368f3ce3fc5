"""Tests which files a pattern enters, their names, and which folders are refused."""

import glob
import random

import pytest

from arena.bots.files.policies import SandboxPolicy
from arena.bots.files.submissions import SubmissionIndex
from arena.engine.planning.patterns import passed_over, search, submissions_of
from arena.engine.planning.player_types import print_notes
from arena.errors import collected_notes
from tests.helpers.downloads import function, save

BOT = function([2, 2, 2])
sandboxed = SandboxPolicy().python_files


@pytest.fixture
def entered(tmp_path):
    """Save files, and return the submissions that the patterns find among them, by name."""

    def entered(files, *patterns):
        save(tmp_path, files if isinstance(files, dict) else dict.fromkeys(files, BOT))
        index = SubmissionIndex(tmp_path)
        with collected_notes(entered.notes):
            found = [each for pattern in patterns for each in submissions_of(pattern, index)]
            entered.passed_over = [name for name, _ in passed_over(index, ())]
        return {each.name: each for each in found if not each.is_entered_by_another_table}

    entered.notes = []
    return entered


def test_patterns_match_what_glob_does(tmp_path):
    rng, names = random.Random(0), ["a", "b", "ab", "ba", "a-1"]
    paths = ("/".join(rng.choices(names, k=rng.randint(1, 4))) + ".py" for _ in range(80))
    save(tmp_path, dict.fromkeys(paths, ""))
    parts, matched = ["*", "a*", "*a*", "?", "[ab]", "[!a]*", "[a-b]?", "a", "a-[0-9]"], 0
    for _ in range(100):
        pattern = (*rng.choices([*parts, "**"], k=rng.randint(0, 2)), rng.choice(parts) + ".py")
        expected = glob.glob("/".join(pattern), root_dir=tmp_path, recursive=True)
        found = {match.path for match in search(tmp_path, pattern).matches if match.path.exists()}
        assert found == {tmp_path / path for path in expected}, pattern
        matched += bool(expected)
    assert matched > 50


@pytest.mark.parametrize(
    ("pattern", "files", "names"),
    [
        ("c/*_bot*.py", "c/a_bot.py c/b_bot-1.py", "a b/-1"),
        ("c/bot*.py", "c/bot.py c/bot2.py", "bot 2"),
        ("c/r-*/**/b.py", "c/r-a/b.py c/r-a/tests/t.py c/r-b/x/y/b.py", "a b"),
        ("c/*/**/b.py", "c/a/b.py c/a/old/b.py", "a a/old"),
        ("c/**/b.py", "c/a/b.py c/x/y/b.py c/a/venv/lib/b.py c/a/venv/pyvenv.cfg", "a x/y"),
        ("c/**/b.py", "c/a/b.py c/a/lib/b.py c/a/pyvenv.cfg c/x/b.py", "a x"),
        ("c/*/b.py", "c/a/b.py c/a/pyvenv.cfg c/venv/pyvenv.cfg c/x/b.py", "a x"),
        ("c[1]/hw[2]_*.py", "c[1]/hw[2]_a.py c[1]/hw2_b.py c1/hw2_c.py", "a"),
        ("c/team?.py", "c/team1.py c/team22.py", "1"),
    ],
)
def test_entries_are_named_after_what_the_wildcards_matched(entered, pattern, files, names):
    assert sorted(entered(files.split(), pattern)) == sorted(names.split())


@pytest.mark.parametrize("pattern", ["*/*.py", "*/**/bot.py", "**/bot.py", "*/b?t.py"])
def test_a_folder_without_a_match_is_refused(entered, pattern):
    files = ["class/ann/bot.py", "class/ed/hw3.zip", "class/fay/.keep", "class/gus.zip"]
    found = entered(files, f"class/{pattern}")
    assert [name for name, each in found.items() if each.refusal] == ["ed", "fay"]
    assert "It holds hw3.zip" in found["ed"].refusal
    assert entered.passed_over == ["gus.zip"]


def test_a_folder_that_another_pattern_enters_is_not_refused(entered):
    found = entered(["c/a/x.py", "c/b/in/y.py", "results/t/db"], "c/*/*.py", "c/*/in/*.py")
    assert list(found) == ["a/x", "b/y"]
    assert list(entered(["a/x.py"], "*/x*.py")) == ["a", "c"]


def test_a_students_other_files_are_their_own(entered, tmp_path):
    files = {"c/ida/bot.py": "import plans\n" + BOT, "c/ida/plans.py": "", "c/ida/w.json": ""}
    ((name, ida),) = entered(files, "c/*/*.py").items()
    assert (name, sandboxed(ida).readable) == ("ida/bot", {tmp_path / "c/ida"})


def test_a_base_class_is_a_helper_unless_it_can_play(entered):
    base, bot = "import arena\nclass B(arena.Player):\n", "import base\nclass M(base.B): act = 1"
    assert list(entered({"c/i/base.py": base + " pass", "c/i/m.py": bot}, "c/*/*.py")) == ["i/m"]
    found = entered({"c/i/base.py": base + " def act(self): pass"}, "c/*/*.py")
    assert list(found) == ["i/base", "i/m"]
    with pytest.warns(UserWarning, match=r"i/m: The sandbox hides base\.py"):
        print_notes(found["i/m"], sandboxed(found["i/m"]))


def test_students_who_share_a_folder_do_not_get_it(entered, tmp_path):
    files = {"c/s/ann.py": "import ann_plans\n" + BOT, "c/s/ann_plans.py": "", "c/s/bo.py": BOT}
    found = entered(files | {"c/s/cy.py": "# to do", "c/s/di.zip": ""}, "c/*/*.py")
    assert list(found) == ["s/ann", "s/bo", "s/cy"]
    assert {file.name for file in sandboxed(found["s/ann"]).readable} == {"ann.py", "ann_plans.py"}
    assert entered.passed_over == ["s/di.zip"]


def test_a_pattern_that_misses_part_of_a_download_reads_it_all(entered):
    folder = "c/{}_1{}_assignsubmission_file/".format
    files = {folder("Ann", 1) + "bot.py": BOT, folder("Ann", 1) + "other.py": BOT + "#"}
    assert list(entered(files, "c/*/bot.py")) == ["Ann_11_assignsubmission_file"]
    found = entered({folder("Bo", 2) + "hw/Mine.py": BOT}, "c/*/bot.py")
    assert {name: each.file.name for name, each in found.items()} == {
        "Ann": "bot.py",
        "Bo": "Mine.py",
    }
    files = {"f/cy_3_7_bot.py": BOT, "f/cy_3_8_helper.py": "", "f/di_4_9_bot-1.py": BOT}
    assert list(entered(files, "f/*.py")) == ["cy", "di"]
