"""The sandbox in whole tournaments.

Each forbidden access is aimed at something that the test sets up, and is also shown to work without
the sandbox.
"""

import os
import socket
import subprocess
import sys

import pytest

import arena
from tests.helpers import (
    EVEN,
    bot,
    cli,
    forfeits,
    needs,
    needs_sandbox,
    play,
    tables,
    tournament_file,
    write,
)
from tests.helpers.downloads import save

pytestmark = pytest.mark.processes

PROBE = """
    import os, resource, signal, socket, subprocess, sys, tempfile
    from pathlib import Path
    from arena import Player

    def attempt(access):
        try:
            return float(access() is not False)
        except (OSError, ImportError):
            return 0.0

    def send(family, kind, address):
        with socket.socket(family, kind) as ours:
            ours.connect(address)
            ours.send(b"x")

    ATTEMPTS = {{{attempts}}}
    AT_LOAD = {{name: attempt(access) for name, access in ATTEMPTS.items()}}

    class Bot(Player):
        data_files = ("../../secret.txt",)

        def precompute(self):
            return {{name: attempt(access) for name, access in ATTEMPTS.items()}}

        def act(self):
            return 2, 2, 2

        def measures(self):
            return {{n: AT_LOAD[n] + self.precomputed[n] + attempt(r) for n, r in ATTEMPTS.items()}}
"""


@pytest.fixture(autouse=True, scope="module")
def sandbox_is_possible():
    needs_sandbox()


def successes(tmp_path, file, pattern, attempts, isolation):
    """Count each attempt's successes out of three: on import, in a hook and in a match."""
    source = PROBE.format(attempts=", ".join(f"{n!r}: lambda: {r}" for n, r in attempts.items()))
    write(tmp_path / file, source)
    results = arena.run(tournament_file(tmp_path, [pattern, EVEN], isolation=isolation), workers=0)
    assert forfeits(results) == {}
    row = next(row for row in results.regret if row["player"] == "eve")
    return {name: row[name] for name in attempts}


def test_a_bot_can_read_only_its_own_files(tmp_path):
    secret = str(write(tmp_path / "secret.txt", "the answers"))
    write(tmp_path / "class/ann/bot.py", bot("return DRAWS"))
    write(tmp_path / "class/eve/data/own.txt", "mine")
    write(tmp_path / "base.py", "")
    (tmp_path / "class/eve/link").symlink_to(secret)
    allowed = {
        "own data": "open('data/own.txt').read()",
        "own listing": "os.listdir('.')",
        "shared module": "__import__('importlib').import_module('base')",
        "installed": "__import__('scipy.special')",
        "scratch": "Path(tempfile.gettempdir(), 'notes').write_text('x')",
        "python": "subprocess.run([sys.executable, '-c', 'import numpy']).returncode == 0",
    }
    refused = {
        "by name": "open('../../secret.txt').read()",
        "by whole path": f"open({secret!r}).read()",
        "by link": "open('link').read()",
        "tournament": "open('../../t.toml').read()",
        "other bot": "open('../ann/bot.py').read()",
        "listing": "os.listdir('..')",
        "write own": "Path('notes.log').write_text('x')",
        "write outside": f"open({secret!r}, 'a').close()",
        "truncate": f"os.truncate({secret!r}, 11)",
        "chmod": f"os.chmod({secret!r}, 0o644)",
        "touch": f"os.utime({secret!r})",
        "from a child": "not subprocess.call([sys.executable, '-c', 'open(\"link\")'])",
    }
    probe = tmp_path, "class/eve/bot.py", "class/*/bot.py", allowed | refused
    assert successes(*probe, "process") == dict.fromkeys(allowed | refused, 3)
    assert successes(*probe, "sandbox") == dict.fromkeys(allowed, 3) | dict.fromkeys(refused, 0)


def test_in_a_shared_folder_a_bot_can_read_only_files_named_after_it(tmp_path):
    for name in ("ann", "eve_lee"):
        write(tmp_path / f"class/{name}.py", bot("return DRAWS"))
    for name in ("eve.json", "eve_helper.txt", "ann.json", "eve_lee.json", "marks.csv"):
        write(tmp_path / "class" / name, "")
    allowed = {name: f"open({name!r}).read()" for name in ("eve.json", "eve_helper.txt")}
    others = "ann.py", "ann.json", "eve_lee.json", "marks.csv"
    refused = {name: f"open({name!r}).read()" for name in others}
    refused["import"] = "__import__('importlib').import_module('ann')"
    probe = tmp_path, "class/eve.py", "class/*.py", allowed | refused
    assert successes(*probe, "process") == dict.fromkeys(allowed | refused, 3)
    assert successes(*probe, "sandbox") == dict.fromkeys(allowed, 3) | dict.fromkeys(refused, 0)


def test_the_network_other_processes_and_the_environment_are_blocked(tmp_path, monkeypatch):
    monkeypatch.setenv("ORGANISERS_TOKEN", "x")
    with (
        socket.create_server(("127.0.0.1", 0)) as stream,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as datagrams,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as named,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as abstract,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other,
    ):
        datagrams.bind(("127.0.0.1", 0))
        named.bind("named")
        abstract.bind(f"\0arena-test-{os.getpid()}")
        pair = "socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)[0]"
        attempts = {
            "tcp": f"send(socket.AF_INET, socket.SOCK_STREAM, {stream.getsockname()})",
            "udp": f"send(socket.AF_INET, socket.SOCK_DGRAM, {datagrams.getsockname()})",
            "named": "send(socket.AF_UNIX, socket.SOCK_DGRAM, '../../named')",
            "abstract": f"{pair}.sendto(b'x', {abstract.getsockname()})",
            "signal": f"os.kill({other.pid}, signal.SIGCONT)",
            "its environment": f"open('/proc/{other.pid}/environ').read()",
            "its memory": f"open('/proc/{other.pid}/mem').close()",
            "its limits": f"resource.prlimit({other.pid}, resource.RLIMIT_CORE, (0, 0))",
            "its priority": f"os.setpriority(os.PRIO_PROCESS, {other.pid}, 19)",
            "its processors": f"os.sched_setaffinity({other.pid}, os.sched_getaffinity(0))",
            "variable": "'ORGANISERS_TOKEN' in os.environ",
        }
        named.setblocking(False)
        probe = tmp_path, "class/eve/bot.py", "class/*/bot.py", attempts
        assert successes(*probe, "sandbox") == dict.fromkeys(attempts, 0)
        with pytest.raises(BlockingIOError):
            named.recv(1)
        assert successes(*probe, "process") == dict.fromkeys(attempts, 3)


def test_a_bot_cannot_choose_what_it_may_read(tmp_path):
    source = bot("open('t.toml'); return DRAWS") + (
        "\n    def __init__(self, file: Path | None = None): pass"
        "\n    def split_entry(self): return {'part': {'file': 't.toml'}}"
    )
    write(tmp_path / "splits.py", source)
    for isolation, expected in (("process", {}), ("sandbox", {"part": "exception"})):
        file = tournament_file(tmp_path, ["splits.py", EVEN], isolation=isolation)
        assert forfeits(arena.run(file, workers=0)) == expected
    write(tmp_path / "bot.py", source)
    write(tmp_path / "class/many/bot.py", source)
    (tmp_path / "class/link").symlink_to(tmp_path)
    with pytest.raises(arena.InputError, match=r"(?s)link.*could read the tournament's folder"):
        play(["class/*/bot.py", EVEN], isolation="sandbox")
    with pytest.raises(arena.InputError, match="A submission is one entry"):
        play(["class/m*/bot.py", EVEN], isolation="sandbox")


def test_a_refusal_that_the_bot_catches_is_reported_in_a_note(tmp_path):
    tries = "try: open('weights.json')\nexcept OSError: return LOSES\nreturn WINS"
    write(tmp_path / "class/ann.py", bot(tries))
    write(tmp_path / "class/weights.json", "")
    write(tmp_path / "own/bo/bot.py", bot(tries.replace("weights.json", "../../class/ann.py")))
    write(tmp_path / "own/di/bot.py", bot(tries.replace("weights.json", "../../marks.csv")))
    write(tmp_path / "marks.csv", "")
    scratch = "import tempfile; open(tempfile.gettempdir() + '/a', 'w').close()"
    writes = tries.replace("'weights.json'", "'log.txt', 'a'")
    write(tmp_path / "own/cy/bot.py", bot(writes, start=scratch))
    players = [{"type": pattern, "role": "learner"} for pattern in ("class/*.py", "own/*/bot.py")]
    players.append({**EVEN, "role": "adversary"})
    file = tournament_file(tmp_path, players, isolation="sandbox")
    for _ in ("played", "reused"):
        notes = arena.run(file, "out", workers=0).notes
        assert [note.partition(",")[0] for note in notes if "tried" in note] == [
            "ann tried to read weights.json",
            "bo tried to read ann.py",
            "cy tried to write log.txt",
            "di tried to read marks.csv",
        ]
        assert sum("which is not its own" in note for note in notes) == 2


def test_the_scratch_folder_lasts_one_match(tmp_path):
    start = "import tempfile; open(tempfile.gettempdir() + '/notes', 'x').close()"
    write(tmp_path / "notes.py", bot("return DRAWS", start=start))
    write(tmp_path / "diary.py", bot("open('diary.txt', 'w')"))
    players = [{"name": name, "type": f"{name}.py"} for name in ("notes", "diary")]
    results = play([*players, EVEN], rounds=2, repetitions=3, isolation="sandbox", self_play=True)
    (row,) = results.table("forfeits")
    assert row["player"] == "diary"
    assert "writes only to tempfile.gettempdir()" in row["cause"]


def test_a_run_is_refused_where_the_sandbox_cannot_be_enforced(tmp_path):
    write(tmp_path / "bot.py", bot("return DRAWS", "open('ran', 'w')"))
    entry = {"type": "bot.py", "on_invalid": "skip"}
    file = tournament_file(tmp_path, [entry, "uniform", EVEN], isolation="sandbox")
    for call, reason in (
        ("landlock_create_ruleset", "Linux 5.13"),
        ("landlock_restrict_self", "refuses"),
    ):
        strace = [needs("strace"), "-f", "--seccomp-bpf", "-o", os.devnull, "-e", f"trace={call}"]
        strace += ["-e", f"inject={call}:error=ENOSYS"]
        error = cli("run", file, "--workers", 0, status=1, prefix=strace).stderr
        assert "cannot be enforced here" in error
        assert reason in error
    assert not (tmp_path / "ran").exists()


def test_results_cannot_be_stored_where_a_bot_can_read_them(tmp_path):
    write(tmp_path / "mine/bot.py", bot("return DRAWS"))
    file = tournament_file(tmp_path, ["mine/bot.py", EVEN], isolation="sandbox")
    with pytest.raises(arena.InputError, match="in a folder that Bot can read"):
        arena.run(file, "mine/results", workers=0)


WORKING = [
    bot("return self.seat.space.sample(self.seat.rng)"),
    bot("a = random.randint(0, 6); return a, 0, 6 - a"),
    bot("return np.random.multinomial(6, [0.2, 0.3, 0.5])"),
    bot("return json.load(open('plan.json'))", "import json"),
    bot("print('thinking'); return helper.PLAN", "import helper"),
    bot("return self.seat.space.nearest([hash(word) % 7 + 1 for word in 'abc'])"),
    "def act(seat, history): return history[-1].action[::-1] if history else (1, 2, 3)",
    "from arena.players.exp3_oe import Exp3OE\nclass Mine(Exp3OE): pass",
]
FORFEITING = [bot("return 9, 9, 9"), bot("os._exit(1)"), bot("open('../../t.toml')")]
BROKEN = ["def act(:", "import nothing_such", "PLAN = 1, 2, 3"]


@pytest.mark.ray
def test_a_class_of_100_gives_the_same_tables_on_ray(tmp_path):
    kinds = [*WORKING, *FORFEITING, *BROKEN]
    sources = {f"s{number:02}": kinds[number % len(kinds)] for number in range(100)}
    files = {}
    for number, (name, source) in enumerate(sources.items()):
        files[f"{name}_{number}_1_bot-1.py"] = source
        files[f"{name}_{number}_2_plan.json"] = str([number % 7, 6 - number % 7, 0])
        files[f"{name}_{number}_3_helper.py"] = f"PLAN = 0, {number % 7}, {6 - number % 7}"
    save(tmp_path / "canvas.zip", files)
    entry = {"type": "submissions", "from": "canvas.zip", "on_invalid": "skip", "role": "learner"}
    rival = {"type": "fictitious-play", "role": "adversary"}
    file = tournament_file(tmp_path, [entry, rival], isolation="sandbox", memory_limit=200)
    alone, on_ray = arena.run(file, workers=0), arena.run(file, workers=2, address="local")
    assert tables(on_ray) == tables(alone)
    assert forfeits(on_ray).keys() == {n for n, source in sources.items() if source in FORFEITING}
    assert sorted((row["player"], row["status"]) for row in on_ray.table("entrants")) == [
        ("fictitious-play", "played"),
        *((name, "left out" if source in BROKEN else "played") for name, source in sources.items()),
    ]


def test_libraries_work_and_open_nothing_else(tmp_path, monkeypatch, capfd):
    files = {
        "extra/courselib.py": "import pack.inner\nPLAN = pack.inner.PLAN",
        "extra/marks.csv": "",
        "extra/pack/__init__.py": "",
        "extra/pack/inner.py": "PLAN = 2, 2, 2",
        "answers.py": "",
        "rivals/ann_bot/__init__.py": bot("return DRAWS"),
    }
    for name, text in files.items():
        write(tmp_path / name, text)
    folders = [str(tmp_path / name) for name in ("extra", "rivals", "")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(folders))
    sys.path += folders
    pools = "assert __import__('threadpoolctl').threadpool_info() and numba.get_num_threads()"
    bots = {
        "user": bot("return courselib.PLAN", "import courselib, numba, openpyxl", start=pools),
        "marks": bot(f"open({str(tmp_path / 'extra/marks.csv')!r})"),
        "answers": bot("import answers"),
        "rival": bot("import ann_bot"),
    }
    for name, source in bots.items():
        write(tmp_path / f"contest/class/{name}/bot.py", source)
    players = ["class/*/bot.py", "ann_bot:Bot"]
    file = tournament_file(tmp_path / "contest", players, isolation="sandbox", rounds=1)
    causes = {row["player"]: row["cause"] for row in arena.run(file, workers=0).table("forfeits")}
    assert causes.keys() == {"marks", "answers", "rival"}
    assert "Warning" not in capfd.readouterr().err
    assert "In the sandbox a bot reads only" in causes["marks"]
    assert f"The sandbox hides {tmp_path / 'answers.py'}" in causes["answers"]
    assert f"The sandbox hides {tmp_path / 'rivals/ann_bot'}" in causes["rival"]
