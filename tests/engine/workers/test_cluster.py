"""A real cluster on loopback, whose nodes cannot see the plugin's folder."""

import json
import os
import re
import secrets
import subprocess
import sys
import tempfile

import pytest

import arena
from arena.cli.init import LANGUAGES, init
from tests.helpers import (
    ROOT,
    bot,
    cli,
    isolated,
    needs,
    needs_sandbox,
    start_cli,
    stored,
    tables,
    tournament_file,
    wait_for,
    write,
)
from tests.helpers.programs import STUBBORN

pytestmark = pytest.mark.system

BOT = """
    import os, time
    from pathlib import Path
    from threadpoolctl import threadpool_info
    from arena import Player

    class Bot(Player):
        def __init__(self, weights: Path, signs: str):
            self.weight, self.signs = float(weights.read_text()), Path(signs)

        def start(self):
            from lib.plans import PLAN
            self.plan = PLAN
            assert {pool["num_threads"] for pool in threadpool_info()} == {1}
            if node := os.environ.get("NODE"):
                assert not os.listdir(os.environ["HIDDEN"])
                (self.signs / node).touch()
                time.sleep((self.signs / "slow").exists())

        def act(self):
            return self.plan if self.seat.rng.random() < self.weight else (2, 2, 2)

    class Broken(Player):
        def act(self):
            raise ValueError("no")
"""


class Cluster:
    def __init__(self, home, temp):
        self.hidden = home / "hidden"
        self.hidden.mkdir()
        write(home / "ray_bootstrap_config.yaml", "{}")
        self.env = {
            "HOME": str(home),
            "RAY_TMPDIR": temp,
            "RAY_AUTH_MODE": "token",  # The recipes in the docs do the same.
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        }
        hide = isolated("--mount", f'mount -t tmpfs none "{self.hidden}"')
        env = os.environ | self.env | {"HIDDEN": str(self.hidden), "OPENBLAS_NUM_THREADS": "2"}
        self.process = subprocess.Popen(
            [*hide, sys.executable, ROOT / "tests/engine/workers/two_nodes.py"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env, cwd=home,
        )  # fmt: skip
        self.address, self.nodes = self.process.stdout.readline().strip(), 0
        assert self.address.startswith("127.0.0.1:")

    def _ask(self, request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"

    def add(self, name, **env):
        self._ask({"NODE": name, **env})
        self.nodes += 1

    def remove_oldest(self, *, gracefully):
        self._ask(gracefully)
        self.nodes -= 1


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as temp:
        cluster = Cluster(tmp_path_factory.mktemp("home"), temp)
        yield cluster
        cluster.process.communicate(timeout=60)


@pytest.fixture
def cluster(head):
    """Provide the cluster with only its head node, which has no CPU."""
    yield head
    while head.nodes:
        head.remove_oldest(gracefully=True)


def test_nodes_give_the_same_tables_as_they_come_and_go(cluster, tmp_path):
    folder, signs = cluster.hidden / "churn", tmp_path / "signs"
    signs.mkdir()
    write(folder / "bots/bot.py", BOT)
    write(folder / "bots/lib/plans.py", "PLAN = 1, 1, 4")
    write(folder / "weight.txt", "0.7")
    write(folder / "rows.csv", "1,2,3\n0,3,3\n")
    write(folder / "values.csv", "4,2,3\n1,1,5\n")
    players = [
        {"type": "bots/bot.py:Bot", "weights": "weight.txt", "signs": str(signs)},
        "bots/bot.py:Broken", {"type": "population", "from": "rows.csv"}, "exp3-oe", "equilibrium",
    ]  # fmt: skip
    file = tournament_file(
        folder,
        players,
        {"kind": "blotto", "troops": 6, "battlefields": 3, "values": "values.csv"},
        repetitions=30,
    )
    expected = arena.run(file, workers=0)
    assert [row["player"] for row in expected.table("forfeits")] == ["Broken"]
    cluster.add("first")
    cluster.add("second")
    (signs / "slow").touch()
    run = start_cli(
        "run", file, "--out", "rough", env=cluster.env | {"RAY_ADDRESS": cluster.address}
    )
    try:
        wait_for(
            lambda: (signs / "first").exists() and (signs / "second").exists() and stored("rough")
        )
        cluster.remove_oldest(gracefully=False)
        cluster.add("third")
        wait_for((signs / "third").exists)
        (signs / "slow").unlink()
        error = run.communicate(timeout=120)[1]
    finally:
        run.kill()
    assert run.returncode == 0, error
    assert re.search(r"Lost a worker: .*(has stopped|was killed)", error)
    assert not re.search(r"\.cc:|raylet", error)
    assert tables(arena.open_results("rough")) == tables(expected)
    assert arena.open_results("rough").table("forfeits") == expected.table("forfeits")
    assert re.search(r"Played .*: [1-9]\d* on Ray actors, 0 on local workers", error)

    script = f"""
import arena, ray
class Mine(arena.Player):
    def act(self):
        return self.seat.space.sample(self.seat.rng)
ray.init(address={cluster.address!r})
tournament = arena.Tournament(game=arena.Blotto(troops=5, battlefields=3), players=[Mine, "hedge"])
assert arena.run(tournament).matches == arena.run(tournament, workers=0).matches
assert ray.is_initialized()
assert all(group["state"] == "REMOVED" for group in ray.util.placement_group_table().values())
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | cluster.env, check=True, timeout=120
    )


def run_on(cluster, file, *arguments, status=0):
    """Run from the tournament's folder, which is then on the driver's path but not on a node's."""
    out = file.parents[2] / f"out-{file.parent.name}"
    where = "--address", cluster.address, "--out", out
    done = cli("run", file, *where, *arguments, status=status, env=cluster.env, cwd=file.parent)
    return done.stderr, arena.open_results(out)


def test_files_are_uploaded_or_reported_as_missing(cluster):
    cluster.add("only")
    name = "''.join(['pl', 'an.t', 'xt'])"
    write(cluster.hidden / "late/plan.txt", "1")
    write(cluster.hidden / "late/a.py", bot(f"return WINS if open({name}).read() else LOSES"))
    file = tournament_file(cluster.hidden / "late", ["a.py:Bot", "uniform"])
    said, results = run_on(cluster, file, status=1)
    assert re.search(r"Bot looks for \S+/plan.txt, which did not reach", said)
    assert results.played == 0

    write(cluster.hidden / "import/plan.txt", "1")
    write(cluster.hidden / "import/a.py", bot("return WINS", top=f"open({name}).read()"))
    file = tournament_file(cluster.hidden / "import", ["a.py:Bot", "uniform"])
    assert tables(run_on(cluster, file, "--strict")[1]) == tables(arena.run(file, workers=0))

    option = "\n    def __init__(self, plan: Path):\n        plan.read_text()"
    write(cluster.hidden / "option/plan.txt", "1")
    write(cluster.hidden / "option/a.py", bot("return WINS") + option)
    players = [{"type": "a.py:Bot", "plan": "plan.txt"}, "uniform"]
    file = tournament_file(cluster.hidden / "option", players)
    for said in ("Played 1 match", "Reused 1 of 1"):
        arguments = "run", file, "--out", "option-out", "--address", cluster.address, "--strict"
        assert said in cli(*arguments, env=cluster.env).stderr

    needs_sandbox()
    folder = cluster.hidden / "course"
    for student, plan in {"ann": "0 3 3", "bob": "2 2 2"}.items():
        write(folder / "class" / student / "plan.txt", plan)
        write(folder / "class" / student / "aid.py", "def read(t): return map(int, t.split())")
        act = f"return list(aid.read(Path({name}).read_text()))"
        write(folder / "class" / student / "bot.py", bot(act, top="import aid"))
    spy = "return WINS if Path('..', 'an' + 'n', 'plan.txt').read_text() else LOSES"
    write(folder / "class/spy/bot.py", bot(spy))
    file = tournament_file(folder, ["class/*/bot.py"], isolation="sandbox")
    results = run_on(cluster, file)[1]
    assert tables(results) == tables(arena.run(file, workers=0))
    (forfeit,) = results.table("forfeits")
    assert (forfeit["player"], "PermissionError" in forfeit["cause"]) == ("spy", True)

    folder = cluster.hidden / "languages"
    write(folder / "python/bot.py", STUBBORN)
    python = [{"name": name, "type": "python/bot.py"} for name in ("python", "javascript", "c")]
    mixed = python[:1]
    for name, tool in (("javascript", "node"), ("c", "cc")):
        needs(tool)
        init(folder / name, name)
        keys = {"command": LANGUAGES[name].command, "folder": f"{name}/bot"}
        mixed.append({"name": name, "type": "program"} | keys)
    in_python = tables(arena.run(tournament_file(folder, python, isolation="none"), workers=0))
    file = tournament_file(folder, mixed, isolation="sandbox")
    said, results = run_on(cluster, file, "--strict")
    assert "3 on Ray actors" in said
    assert tables(results) == tables(arena.run(file, workers=0)) == in_python


def test_a_match_gets_what_is_reserved_for_it(cluster):
    """The GPU exists only in Ray's accounts. The workers take longer than --wait to start."""
    slow = "import sys, time\ntime.sleep(3 * any('default_worker' in a for a in sys.orig_argv[:3]))"
    site = write(cluster.hidden.parent / "site/sitecustomize.py", slow).parent
    cluster.add("big", cpus=6, gpus=1, CUDA_VISIBLE_DEVICES="5", PYTHONPATH=str(site))
    start = """
np.ones((300, 300)) @ np.ones((300, 300))
threads = {pool["num_threads"] for pool in __import__("threadpoolctl").threadpool_info()}
assert threads == {min(2, os.cpu_count())} and os.environ["OMP_NUM_THREADS"] == "2"
assert os.environ["CUDA_VISIBLE_DEVICES"] == "5"
print(os.getppid())"""
    folder = cluster.hidden / "gpu"
    write(folder / "a.py", bot("return WINS", start=start))
    keys = {"cpus_per_match": 2, "repetitions": 12}
    file = tournament_file(folder, ["a.py:Bot", "uniform"], gpus_per_match=0.5, **keys)
    said, results = run_on(cluster, file, "--strict", "--wait", 1)
    assert results.played == 12
    templates = set(re.findall(r"\[Bot\] (\d+)", said))
    assert 1 <= len(templates) <= 2  # Two workers share the GPU, and each reuses its template.
    file = tournament_file(folder, ["hedge", "uniform"], gpus_per_match=2, **keys)
    assert "no node with 2 CPUs and 2 GPU free" in run_on(cluster, file, "--wait", 1, status=1)[0]


def test_a_driver_without_the_token_is_refused_with_advice(cluster, tmp_path):
    arguments = "run", tournament_file(tmp_path, ["hedge", "uniform"]), "--address", cluster.address
    env = {key: value for key, value in cluster.env.items() if not key.startswith("RAY_AUTH")}
    assert "RAY_AUTH_TOKEN to the cluster's token" in cli(*arguments, status=1, env=env).stderr


def test_waiting_matches_share_a_cpu_and_get_their_variables(cluster, tmp_path, monkeypatch):
    cluster.add("small", MODEL_NAME="the node's", NODES_API_KEY="sk-only-on-the-node")
    monkeypatch.setenv("MODEL_NAME", "large")
    monkeypatch.setenv("SENT_API_KEY", "sk-from-the-driver")
    (tmp_path / "begun").mkdir()
    start = f"""print(*map(os.getenv, ["MODEL_NAME", "SENT_API_KEY", "NODES_API_KEY"]))
begun = Path({str(tmp_path / "begun")!r})
(begun / str(os.getpid())).touch()
while len(os.listdir(begun)) < 2: time.sleep(0.01)
if len(os.listdir(begun)) < 3: raise __import__("arena").Unavailable"""
    folder = cluster.hidden / "waiting"
    write(folder / "a.py", bot("return WINS", start=start))
    players = [{"type": "a.py", "environment": ["MODEL_NAME", "SENT_API_KEY"]}, "uniform"]
    file = tournament_file(folder, players, repetitions=2, cpus_per_match=0.5)
    said, results = run_on(cluster, file, "--strict")
    assert (results.played, results.notes) == (2, [])
    assert "large [hidden SENT_API_KEY] [hidden NODES_API_KEY]" in said
    assert "Trying 2 matches again" in said


def test_a_node_without_arena_says_so(cluster, tmp_path):
    write(tmp_path / "other/arena/__init__.py", "raise ModuleNotFoundError('no arena here')")
    cluster.add("bare", PYTHONPATH=str(tmp_path / "other"))
    arguments = "run", tournament_file(tmp_path, ["hedge", "uniform"]), "--address", cluster.address
    assert "Arena is missing on node" in cli(*arguments, status=1, env=cluster.env).stderr
