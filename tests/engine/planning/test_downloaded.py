"""An entry of type "submissions": finding each student's bot, and playing it."""

import runpy
import sys

import pytest

import arena
from arena.bots.files.submissions import SubmissionIndex
from arena.engine.matches.play import play as play_match
from arena.engine.matches.this_process import in_process
from arena.engine.planning.planner import make_plan
from arena.engine.planning.students import submissions_in
from arena.engine.workers.job import Job, read_files
from arena.errors import collected_notes
from arena.loading.downloads.copies import with_own_names
from arena.loading.plugins.notebooks import script_of
from arena.loading.plugins.requirements import note_missing_packages
from arena.results.store.records import Match
from tests.helpers import BLOTTO, EVEN, needs_sandbox, play, row_of, tournament_file, write
from tests.helpers.downloads import LAYOUTS, download, function, notebook, save, zipped

BOT, OTHER = function([2, 2, 2]), function([6, 0, 0])
BASE = "from arena import Player as P\nclass Base(P):\n    def act(self): pass\n"
ENTRY = {"type": "submissions", "from": "class.zip", "on_invalid": "skip"}


def found_in(tmp_path, files, prefer=()):
    index = SubmissionIndex(tmp_path)
    return submissions_in(save(tmp_path / "class.zip", files), list(prefer), index)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_students_latest_bot_is_found(tmp_path, layout):
    files, students = download(layout, 45)
    found = {each.name: each for each in found_in(tmp_path, files)}
    assert len(found) == 45
    for student in students:
        submission = found[student.name]
        if student.action:
            own = b"".join(file.read_bytes() for file in submission.plugin.files)
            assert str(student.action).encode() in own
        elif student.reason not in (None, "SyntaxError"):
            assert student.reason in submission.refusal


@pytest.mark.parametrize(
    ("files", "prefer", "expected"),
    [
        ({"a.py": BOT, "b.py": OTHER}, [], "2 possible bots: a.py and b.py"),
        ({"a.py": "def act(:", "old.py": BOT}, [], "2 possible bots"),
        ({"a.py": BOT, "a.ipynb": notebook(OTHER)}, [], "2 possible bots: a.ipynb and a.py"),
        ({"a.py": BOT, "train.py": "import a\n" + BASE}, [], "2 possible bots"),
        ({"1/a.py": BOT, "2/a.py": BOT, "2/w.json": ""}, [], "2 possible bots"),
        ({"a.py": BOT, "backup/a copy.py": BOT}, [], "a.py"),
        ({"a.py": BOT, "tests/spar.py": OTHER, "test_a.py": OTHER}, [], "a.py"),
        ({"a.py": BOT, "net.py": "class Net:\n def act(self): pass"}, [], "a.py"),
        ({"a.py": BOT, "try.ipynb": notebook("from a import act")}, [], "a.py"),
        ({"a.py": BOT, "try.ipynb": notebook("%%writefile a.py\n" + OTHER)}, [], "a.py"),
        ({"b.py": BASE, "m.py": "import b\nclass M(b.Base): pass"}, [], "m.py"),
        ({"a.py": "", "m.py": "import course\nclass M(course.Base): pass"}, [], "m.py"),
        ({"a.py": "", "b.py": ""}, [], "no player in a.py and b.py"),
        ({"a.ipynb": "{", "b.py": ""}, [], "a.ipynb is damaged"),
        ({"a.rar": ""}, [], "only zips are opened"),
        ({"a.py": BOT, "x/b.py": OTHER}, ["none.py", "b.py"], "x/b.py"),
        ({"a.py": BOT, "b.py": ""}, ["b.py"], "b.py"),
        ({"a.py": BOT, "B.py.txt": ""}, ["b.py"], "B.py.txt"),
        ({"a.py": BOT, "b.ipynb": "{"}, ["b.ipynb"], "b.ipynb is damaged"),
        ({"hw/b.py": "", "hw/given/b.py": BOT}, ["b.py"], "hw/b.py"),
        ({"a.py": BOT, "1/b.py": "", "2/b.py": OTHER}, ["b.py", "a.py"], "2 possible bots: 1/b.py"),
        ({"a.py": BOT, "b.ipynb": notebook(OTHER)}, ["a.py", "ann/b.ipynb"], "b.ipynb"),
        ({"a.py": BOT, "b.py": OTHER}, ["ann/c.py"], "should name one of: a.py and b.py"),
    ],
)
def test_which_file_is_the_bot(tmp_path, files, prefer, expected):
    write(tmp_path / "course.py", BASE)
    files = {f"ann/{name}": content for name, content in files.items()}
    ann, _ = found_in(tmp_path, files | {"bo/bot.py": BOT}, prefer)
    if " " in expected:
        assert expected in ann.refusal
    else:
        assert with_own_names(str(ann.file)) == expected


def test_a_preferred_file_plays_or_its_student_is_left_out(tmp_path):
    own = {"ann/src/bot.py": BOT, "bo/bot.py": BOT.replace("act", "Act"), "cy/report.pdf": ""}
    examples = {f"{name}/example.py": OTHER for name in ("ann", "bo", "cy")}
    save(tmp_path / "class.zip", own | examples)
    write(tmp_path / "mine.py", BOT)
    results = play([ENTRY | {"prefer": "bot.py"}, "mine.py", EVEN], rounds=1, isolation="none")
    table = results.table("entrants")
    files = {"ann": "src/bot.py", "bo": None, "cy": "example.py", "mine": "mine.py", "even": None}
    assert {row["player"]: row["file"] for row in table} == files
    assert "bot.py" in row_of(table, "bo")["reason"]
    assert "cy: There is no bot.py, so example.py plays." in results.notes


def test_a_notebooks_script_drops_only_its_commands_and_trial_runs(tmp_path):
    cells = notebook(
        "%%bash\nexit 1",
        "!pip install x\nimport arena\nfrom IPython.display import HTML\nif True:\n    %load_ext y",
        "%%time\nplan = [7\n  % 4]",
        "def act(seat, history): return plan",
        "from arena import run\nresults = run('t.toml')\nfor row in results:\n    HTML(row)",
        "def trial(): return arena.run('t.toml')\ndisplay(plan)\ntrial()",
        "%time plan.append(3)\nresults = 0\nplan.append(results)",
    )
    script = write(tmp_path / "a.py", script_of(write(tmp_path / "a.ipynb", cells)).code)
    assert runpy.run_path(script)["act"](None, []) == [3, 3, 0]


def test_missing_packages_are_reported_in_one_note(tmp_path):
    wanted = "NumPy>=1\nrandom\narena\nNot_Here==2  # ours\n-e .\nx @ file:///x\ny; os_name=='?'\n"
    save(tmp_path, {"a/requirements.txt": wanted, "c/requirements.txt": "numpy"})
    save(tmp_path, {"b/src/requirements.txt": "not-here\r\nnor.this\r\n".encode("utf-16")})
    with collected_notes(notes := []):
        note_missing_packages({name: tmp_path / name for name in "abc"})
    (note,) = notes
    assert "of a, b names" in note.text
    assert note.text.endswith(f"{sys.executable} -m pip install nor-this not-here")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"form": "class.zip"}, r"players\[0\]\.from: This key is missing"),
        ({"from": "clas.zip"}, r'line \d+: players\[0\]\.from: .*Did you mean "class.zip"'),
        ({"from": "."}, "holds the tournament file"),
        ({"from": "class.zip"}, r'(?s)submission "ann": There is no Python.*on_invalid = "skip"'),
    ],
)
def test_mistakes_in_the_entry(tmp_path, keys, message):
    save(tmp_path / "class.zip", {"ann.pdf": ""})
    with pytest.raises(arena.InputError, match=message):
        arena.run(tournament_file(tmp_path, [{"type": "submissions"} | keys, EVEN]), workers=0)


@pytest.mark.processes
@pytest.mark.parametrize("isolation", ["sandbox", "process", "none"])
def test_only_a_changed_submission_is_replayed_and_no_temp_path_shows(tmp_path, capsys, isolation):
    if isolation == "sandbox":
        needs_sandbox()
    reads = "import json, os\nprint(__file__)\n" + function(
        "json.load(open(os.listdir('d').pop()))"
    )
    files = {
        "ann/hw.zip": zipped({"x/bot.py": reads, "x/d/p": "", "x/p": "[0, 3, 3]"}),
        "bo/b.ipynb": notebook("import os", "\n" + function("open(os.path.abspath('no'))")),
        "cy/c.ipynb": notebook("", "def act(:"),
    }
    players = [ENTRY | {"role": "learner", "name": "hw"}, EVEN | {"role": "adversary"}]
    file = tournament_file(tmp_path, players, rounds=2, isolation=isolation)

    def run():
        save(tmp_path / "class.zip", files)
        return arena.run(file, "out", workers=0), capsys.readouterr().err

    results, printed = run()
    (forfeit,) = results.table("forfeits")
    assert forfeit["cause"].endswith("No such file or directory: 'no'")
    assert 'File "b.ipynb", cell 2, line 3, in act' in forfeit["traceback"]
    (left_out,) = results.notes
    assert left_out.startswith("Left out hw: cy: importing c.ipynb failed")
    assert 'File "c.ipynb", cell 2, line 1' in left_out
    if isolation != "none":
        assert "arena-submissions" not in printed
        (log,) = (tmp_path / "out/logs").iterdir()
        assert log.read_text() == "--- before the tournament\nx/bot.py\n"
    files["aa/bot.py"] = BOT
    assert "Reused 2 of 3 matches" in run()[1]
    files["ann/hw.zip"] = zipped({"x/bot.py": reads, "x/d/p": "", "x/p": "[2, 2, 2]"})
    results, printed = run()
    assert "Reused 2 of 3 matches" in printed
    assert row_of(results.leaderboard, "hw: ann")["score"] == 0.5


@pytest.mark.processes
def test_the_sandbox_keeps_students_apart(tmp_path):
    needs_sandbox()
    reaches = {"bo": "open('../0/bot.py')", "cy": f"open({str(tmp_path / 'class.zip')!r})"}
    files = {f"{name}/bot.py": f"{reach}.close()\n{BOT}" for name, reach in reaches.items()}
    save(tmp_path / "class.zip", files | {"ann/bot.py": BOT})
    assert play([ENTRY, EVEN], rounds=1).notes == []
    notes = play([ENTRY, EVEN], rounds=1, isolation="sandbox").notes
    assert ["PermissionError" in note for note in notes] == [True, True]


@pytest.mark.processes
def test_a_submission_plays_on_a_machine_that_lacks_the_copy(tmp_path):
    cells = notebook("import os", function("int(open(os.listdir('d').pop()).read())"))
    save(tmp_path / "class.zip", {"ann/a.ipynb": cells, "ann/d/p": "", "ann/p": "sent", "bo/": ""})
    with make_plan(arena.Tournament(game=BLOTTO, players=[ENTRY, EVEN])) as plan:
        job = Job.pack(plan, read_files(plan))
    assert not job.files_are_in_place()
    job.unpack(str(tmp_path / "node"))
    with job.open(str(tmp_path / "node")) as remote, in_process(remote) as clock:
        forfeit = play_match(remote, Match(0, 0, 1, 0), clock).result.forfeit
    assert forfeit.cause.endswith("'sent'")
    assert forfeit.traceback.startswith('  File "a.ipynb", cell 2, line 2')


def test_students_with_one_name_in_two_downloads_are_both_left_out(tmp_path):
    entries = []
    for section in ("early.zip", "late.zip"):
        save(tmp_path / section, {"ann/a.pdf": "", f"{section[0]}/a.pdf": ""})
        entries.append(ENTRY | {"from": str(tmp_path / section)})
    players = [*entries, EVEN, EVEN | {"name": "other"}]
    with make_plan(arena.Tournament(game=BLOTTO, players=players)) as plan:
        assert [note.subject for note in plan.notes if note.reason] == ["ann", "e", "ann (2)", "l"]
