"""Editing a file that a bot really read replays its matches, and nothing else does."""

import json
from contextlib import closing
from pathlib import Path

import pytest

import arena
from arena.engine.workers.worker import Worker
from tests.helpers import BLOTTO, EVEN, bot, row_of, tournament_file, write

SCORES = {(0, 3, 3): 5 / 6, (6, 0, 0): 1 / 6}
LOAD = "import json\ndef load(name): return json.loads(Path(name).read_text())"
HOOK = "\n    def precompute(self):\n        return load(f'plans/{1 + 2}.json')"
READERS = {
    "computed name": bot("return load(f'plans/{1 + 2}.json')", LOAD),
    "on import": bot("return PLAN", LOAD + "\nPLAN = load(f'plans/{1 + 2}.json')"),
    "in a hook": bot("return self.precomputed", LOAD) + HOOK,
    "listed": bot("return load(max(Path('plans').iterdir()))", LOAD),
    "in a child": bot(
        "return self.plan",
        LOAD + "\nimport multiprocessing as m",
        "with m.get_context('fork').Pool(1) as p: self.plan = p.apply(load, [f'plans/{3}.json'])",
    ),
}


def played_and_scores(capsys, tournament):
    """Run the tournament, and return how many matches were played and each player's score."""
    capsys.readouterr()
    results = arena.run(tournament, "out", workers=0)
    played = int(capsys.readouterr().err.partition("Played ")[2].partition(" ")[0] or 0)
    return played, {match["player"]: match["score"] for match in results.matches}


def against_even(tmp_path, pattern, **keys):
    players = [{"type": pattern, "role": "learner"}, EVEN | {"role": "adversary"}]
    return tournament_file(tmp_path, players, rounds=2, **keys)


@pytest.mark.processes
def test_editing_a_file_with_a_computed_name_replays_its_readers(tmp_path, capsys):
    for name, source in (READERS | {"reads nothing": bot("return DRAWS")}).items():
        write(tmp_path / f"{name}.py", source)
    file = against_even(tmp_path, "*.py")
    for plan, played in (((0, 3, 3), 6), ((0, 3, 3), 0), ((6, 0, 0), 5), ((0, 3, 3), 0)):
        write(tmp_path / "plans/3.json", json.dumps(plan))
        expected = dict.fromkeys(READERS, SCORES[plan]) | {"reads nothing": 0.5}
        assert played_and_scores(capsys, file) == (played, expected)
    write(tmp_path / "plans/4.json", "[6, 0, 0]")
    assert played_and_scores(capsys, file) == (1, expected | {"listed": 1 / 6})


@pytest.mark.processes
def test_creating_a_file_that_a_bot_looked_for_replays_its_matches(tmp_path, capsys):
    write(tmp_path / "a.py", bot("return WINS if os.path.exists(f'flag{1}') else LOSES"))
    file = against_even(tmp_path, "*.py")
    assert played_and_scores(capsys, file) == (1, {"a": 1 / 6})
    write(tmp_path / "flag1", "")
    assert played_and_scores(capsys, file) == (1, {"a": 5 / 6})


@pytest.mark.processes
def test_all_of_a_submissions_folder_counts_but_its_output(tmp_path, capsys):
    from_c = "import ctypes; return WINS if ctypes.CDLL(None).access(b'flag', 0) else LOSES"
    write(tmp_path / "class/ann/bot.py", bot(from_c, start="open('diary.txt', 'a').write('x')"))
    file = against_even(tmp_path, "class/*/bot.py")
    assert played_and_scores(capsys, file) == (1, {"ann": 5 / 6})
    assert (tmp_path / "class/ann/diary.txt").read_text() == "x"
    assert played_and_scores(capsys, file) == (0, {"ann": 5 / 6})
    write(tmp_path / "class/ann/flag", "")
    assert played_and_scores(capsys, file) == (1, {"ann": 1 / 6})


def test_files_read_by_a_class_given_as_an_object_count(tmp_path, capsys):
    class Mine(arena.Player):
        def act(self):
            return json.loads(Path("plan.json").read_text())

    tournament = arena.Tournament(game=BLOTTO, players=[Mine, EVEN], rounds=2)
    for plan, played in (((0, 3, 3), 1), ((0, 3, 3), 0), ((6, 0, 0), 1)):
        write(tmp_path / "plan.json", json.dumps(plan))
        assert played_and_scores(capsys, tournament) == (played, {"Mine": SCORES[plan]})


@pytest.mark.processes
def test_state_kept_in_a_file_is_named_and_never_reused(tmp_path, capsys):
    write(
        tmp_path / "a.py", bot("f = Path(f'n{1}'); f.write_text(f.read_text() + 'x'); return WINS")
    )
    file = against_even(tmp_path, "*.py")
    for _ in range(2):
        write(tmp_path / "n1", "")
        assert played_and_scores(capsys, file)[0] == 1
        assert "a reads n1, which changed during the run" in arena.open_results("out").notes[0]


@pytest.mark.processes
def test_editing_a_bot_during_a_run_does_not_affect_the_run(tmp_path):
    edit = "Path(__file__).write_text('?'); os._exit(1) if self.seat.rng.random() < 0.3 else 0"
    write(tmp_path / "a.py", bot("return WINS", start=edit))
    results = arena.run(against_even(tmp_path, "*.py", repetitions=12), workers=0)
    assert {match["score"] for match in results.matches} == {0, 5 / 6}
    assert row_of(results.table("forfeits"), "a")["kind"] == "crash"


@pytest.mark.processes
@pytest.mark.parametrize(
    "look",
    ["open(NAME)", "os.path.exists(NAME)", "sqlite3.connect(NAME)", "[*Path().glob('p' + '*')]"],
)
def test_a_file_that_did_not_reach_a_worker_is_named(tmp_path, monkeypatch, look):
    def play_elsewhere(group, job, matches, count, on_reply, say, later):
        with closing(Worker(job, 1)) as worker:
            reply = worker.play(list(matches), 60)
        on_reply(reply)

    monkeypatch.setattr("arena.engine.workers.job.Job.files_are_in_place", lambda job: False)
    monkeypatch.setattr("arena.engine.workers.group.WorkerGroup.play", play_elsewhere)
    top = "import sqlite3\nNAME = ''.join(['pl', 'an.t', 'xt'])"
    write(tmp_path / "plan.txt", "1")
    write(tmp_path / "a.py", bot(f"{look}\nreturn WINS", top))
    with pytest.raises(arena.ArenaError, match=r"Bot looks for \S+/plan.txt, which did not reach"):
        arena.run(tournament_file(tmp_path, ["a.py:Bot", EVEN]), "out", address="local")
    assert arena.open_results("out").played == 0
