"""Changing a variable that a bot reads replays its matches, and secrets are never revealed."""

import os
import pickle
from contextlib import closing
from pathlib import Path

import pytest

import arena
from arena.bots.files.variables import state_of
from arena.engine.planning.planner import make_plan
from arena.engine.workers.job import Job, read_files
from arena.engine.workers.worker import Worker
from tests.helpers import BLOTTO, EVEN, bot, needs_sandbox, row_of, tournament_file, write

KEY = "sk-0123456789abcdefghijklmnopqrstuvwxyz"
# No source has the variable's name in one piece, so only watching finds it.
PICK = "NAME = 'MODEL' + '_NAME'\ndef pick(model): return WINS if model == 'large' else LOSES"
READERS = {
    "by index": bot("return pick(NAME in os.environ and os.environ[NAME])", PICK),
    "by getenv": bot("return pick(os.getenv(NAME))", PICK),
    "on import": bot("return PLAN", PICK + "\nPLAN = pick(os.environ.get(NAME))"),
    "in a hook": bot("return self.precomputed", PICK)
    + "\n    def precompute(self): return pick(os.getenv(NAME))",
}


def run(capsys, file, workers=0):
    capsys.readouterr()
    results = arena.run(file, "out", workers=workers)
    played = int(capsys.readouterr().err.partition("Played ")[2].partition(" ")[0] or 0)
    return played, {match["player"]: match["score"] for match in results.matches}, results.notes


def against_even(tmp_path, entry, **keys):
    players = [{"type": "*.py", "role": "learner"} | entry, EVEN | {"role": "adversary"}]
    return tournament_file(tmp_path, players, rounds=2, **keys)


def test_a_password_in_an_address_is_a_secret_and_the_rest_counts():
    states = [state_of("URL", f"http://me:{rest}") for rest in ("old@a/v1", "new@a/v1", "new@b/v1")]
    assert states[0] == states[1] != states[2]


def test_a_changed_variable_replays_its_readers(tmp_path, capsys, monkeypatch):
    others = {
        "reads nothing": bot("return DRAWS"),
        "reads the machine": bot("os.getenv('TERM'); return DRAWS"),
    }
    for name, source in (READERS | others).items():
        write(tmp_path / f"{name}.py", source)
    file = against_even(tmp_path, {}, isolation="none")
    monkeypatch.delenv("MODEL_NAME", raising=False)
    assert run(capsys, file)[0] == 6
    monkeypatch.setenv("TERM", "another")
    monkeypatch.setenv("UNREAD", "1")
    assert run(capsys, file)[0] == 0
    monkeypatch.setenv("MODEL_NAME", "large")
    _, scores, notes = run(capsys, file)
    assert (scores["by index"], scores["by getenv"], scores["in a hook"], notes) == (
        5 / 6,
        5 / 6,
        5 / 6,
        [],
    )
    monkeypatch.delenv("MODEL_NAME")
    assert run(capsys, file)[0] == 0


@pytest.mark.processes
def test_variables_read_by_isolated_bots_count(tmp_path, capsys, monkeypatch):
    for name, source in (READERS | {"reads nothing": bot("return DRAWS")}).items():
        write(tmp_path / f"{name}.py", source)
    file = against_even(tmp_path, {})
    for model, played, score in (("small", 5, 1 / 6), ("large", 4, 5 / 6), ("small", 0, 1 / 6)):
        monkeypatch.setenv("MODEL_NAME", model)
        assert run(capsys, file) == (
            played,
            dict.fromkeys(READERS, score) | {"reads nothing": 0.5},
            [],
        )


def test_a_variable_that_the_source_or_the_entry_names_counts_unread(tmp_path, capsys, monkeypatch):
    write(tmp_path / "a.py", bot("return WINS", "model_size = None"))
    file = against_even(tmp_path, {"environment": ["DECLARED", "MY_API_KEY"]}, isolation="none")
    monkeypatch.setenv("MY_API_KEY", KEY)
    assert run(capsys, file)[0] == 1
    for name, played in (("MODEL_SIZE", 1), ("DECLARED", 1), ("MY_API_KEY", 0)):
        monkeypatch.setenv(name, "something new")
        assert run(capsys, file)[0] == played


def test_a_player_keeps_an_option_of_that_name():
    class Own(arena.Player):
        def __init__(self, environment: str):
            self.action = {"calm": (0, 3, 3)}[environment]

        def act(self):
            return self.action

    players = [{"type": Own, "environment": "calm"}, EVEN]
    results = arena.run(arena.Tournament(game=BLOTTO, players=players, rounds=1), workers=0)
    assert row_of(results.leaderboard, "Own")["score"] == 5 / 6
    with pytest.raises(arena.InputError, match="environment") as refusal:
        arena.run(
            arena.Tournament(game=BLOTTO, players=[EVEN | {"environment": [f"A={KEY}"]}]), workers=0
        )
    assert KEY not in str(refusal.value)


LEAKS = {
    "prints": "print('key', key); print(key, file=sys.stderr); return WINS",
    "raises": "raise RuntimeError('x' * 280 + key)",
    "returns": "return [key, 1, 1]",
}


@pytest.mark.processes
@pytest.mark.usefixtures("few_panels")
@pytest.mark.parametrize(("isolation", "workers"), [("none", 0), ("none", 1), ("sandbox", 0)])
def test_a_secret_is_never_stored_or_printed(isolation, workers, tmp_path, capfd, monkeypatch):
    if isolation == "sandbox":
        needs_sandbox()
    top = "key = os.environ['MY_API_KEY']\nprint(key)"
    for name, act in LEAKS.items():
        write(tmp_path / f"{name}.py", bot(act, top))
    write(
        tmp_path / "refuses.py",
        bot("pass", top) + "\n    def check_seat(self): raise ValueError(key)",
    )
    entry = {"environment": ["MY_API_KEY"], "on_invalid": "skip"}
    file = against_even(tmp_path, entry, isolation=isolation)
    monkeypatch.setenv("MY_API_KEY", KEY)
    results = arena.run(file, "out", workers=workers)
    assert (results.played, len(results.table("forfeits"))) == (3, 2)
    if isolation == "sandbox":
        arena.write_report(results, "out/report.html")
        arena.replay(file, "prints", "even")
    said = "".join(capfd.readouterr())
    assert "key [hidden MY_API_KEY]" in said
    files = [file.read_bytes() for file in Path("out").rglob("*") if file.is_file()]
    assert not any(KEY[:10].encode() in content for content in [said.encode(), *files])
    monkeypatch.setenv("MY_API_KEY", "sk-a-renewed-key")
    assert run(capfd, file)[0] == 0


@pytest.mark.processes
def test_the_sandbox_passes_only_what_the_entry_names(tmp_path, capsys, monkeypatch):
    needs_sandbox()
    write(tmp_path / "a.py", READERS["on import"])
    monkeypatch.setenv("MODEL_NAME", "large")
    _, scores, (note,) = run(capsys, against_even(tmp_path, {}, isolation="sandbox"))
    assert scores == {"a": 1 / 6}
    assert "a tried to read MODEL_NAME, which the sandbox keeps from it" in note
    file = against_even(tmp_path, {"environment": ["MODEL_NAME"]}, isolation="sandbox")
    assert run(capsys, file) == (1, {"a": 5 / 6}, [])


def test_which_variables_are_sent_to_a_node(tmp_path, monkeypatch):
    write(tmp_path / "a.py", bot("return WINS", "# MENTIONED, ON_BOTH, OTHER_API_KEY"))
    file = against_even(
        tmp_path,
        {"environment": ["DECLARED", "UNSET", "MY_API_KEY", "NODES_API_KEY"]},
        isolation="none",
    )
    here = dict.fromkeys(["MENTIONED", "ON_BOTH", "DECLARED", "UNNAMED"], "the driver's")
    monkeypatch.setattr(os, "environ", here | {"MY_API_KEY": "sk-sent", "OTHER_API_KEY": KEY})
    with make_plan(arena.load(file)) as plan:
        job = Job.pack(plan, read_files(plan))
    assert KEY.encode() not in pickle.dumps(job)
    node = dict.fromkeys(["ON_BOTH", "DECLARED", "UNSET", "NODES_API_KEY"], "the node's")
    monkeypatch.setattr(os, "environ", node)
    job.variables.export()
    assert node == {
        "MENTIONED": "the driver's",
        "DECLARED": "the driver's",
        "ON_BOTH": "the node's",
        "MY_API_KEY": "sk-sent",
        "NODES_API_KEY": "the node's",
    }


def play_on_a_node(monkeypatch, **variables):
    """Replace the workers with one whose environment has these values. None unsets a variable."""

    def play(self, job, matches, count, take_reply, say, later):
        with monkeypatch.context() as node:
            for name, value in variables.items():
                node.delenv(name) if value is None else node.setenv(name, value)
            with closing(Worker(job, 1)) as worker:
                reply = worker.play(list(matches), 60)
                while not reply.finished:
                    reply = worker.play([], 60)
        take_reply(reply)

    monkeypatch.setattr("arena.engine.workers.group.WorkerGroup.play", play)
    monkeypatch.setattr("arena.engine.workers.group.LocalBackend", lambda *_: None)


@pytest.mark.processes
def test_a_node_with_another_value_is_noted_and_never_reused(tmp_path, capsys, monkeypatch):
    write(tmp_path / "a.py", READERS["by getenv"])
    file = against_even(tmp_path, {}, isolation="none")
    play_on_a_node(monkeypatch, MODEL_NAME="small")
    monkeypatch.setenv("MODEL_NAME", "large")
    _, scores, (note,) = run(capsys, file, workers=1)
    assert scores == {"a": 1 / 6}
    assert "a reads MODEL_NAME, which was not the same on a node" in note
    assert run(capsys, file) == (1, {"a": 5 / 6}, [])


@pytest.mark.processes
def test_a_node_hides_a_secret_that_only_the_sandbox_has(tmp_path, monkeypatch):
    needs_sandbox()
    write(tmp_path / "a.py", bot("print(key := os.environ['MY_API_KEY']); return [key, 1, 1]"))
    file = against_even(tmp_path, {"environment": ["MY_API_KEY"]}, isolation="sandbox")
    monkeypatch.setenv("MY_API_KEY", KEY)
    play_on_a_node(monkeypatch, MY_API_KEY=None)
    (forfeit,) = arena.run(file, "out", workers=1).table("forfeits")
    assert "[hidden MY_API_KEY]" in Path("out/logs/a.log").read_text()
    assert "[hidden MY_API_KEY]" in forfeit["cause"]
    stored = (path.read_bytes() for path in Path("out").rglob("*") if path.is_file())
    assert not any(KEY[:8].encode() in content for content in stored)


@pytest.mark.parametrize(
    ("act", "told"),
    [
        ("dict(os.environ)", "goes through the whole environment"),
        ("os.getenv('SORT_KEY')", "SORT_KEY, which is taken for a secret"),
        ("os.system('exit')", "starts another program (exit)"),
    ],
)
def test_every_run_notes_reads_that_it_cannot_track(act, told, tmp_path, capsys, monkeypatch):
    write(tmp_path / "a.py", bot(f"{act}\nreturn WINS"))
    monkeypatch.setenv("SORT_KEY", "name")
    file = against_even(tmp_path, {}, isolation="none")
    for expected in (1, 0):
        played, _, (note,) = run(capsys, file)
        assert (played, told in note) == (expected, True)
        monkeypatch.setenv("UNREAD", "1")


@pytest.mark.processes
def test_a_script_in_a_command_counts(tmp_path, capsys):
    act = "return eval(subprocess.check_output([sys.executable, '-S', f'engines/{1}.txt']))"
    write(tmp_path / "a.py", bot(act, "import subprocess"))
    file = against_even(tmp_path, {})
    for action, score in (((0, 3, 3), 5 / 6), ((6, 0, 0), 1 / 6)):
        write(tmp_path / "engines/1.txt", f"print({action})")
        played, scores, (note,) = run(capsys, file)
        assert (played, scores, "starts another program" in note) == (1, {"a": score}, True)
