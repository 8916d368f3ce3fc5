"""The checks of `scripts/cluster-test`. Recipes are read from docs/how-to/clusters.md."""

import re
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import arena
from benchmarks.measuring import blotto, write_tournament
from tests.engine.workers.hosts import ADDRESSES, BotProcessPool, ip

_BOTS = """
import os, time, numpy as np, arena

class Slow(arena.Player):
    def start(self):
        with open("{folder}/played-" + os.environ.get("HOST", "here"), "a") as sign:
            sign.write(".")
        time.sleep(os.path.exists("{folder}/slow"))

    def act(self):
        return self.seat.space.sample(self.seat.rng)

class Large(Slow):
    def start(self):
        self.table = np.ones(400 * 2**20, np.uint8)
        open("{folder}/loaded", "w").close()
        time.sleep(8)

class Leaky(Slow):
    def act(self):
        self.kept = [np.ones(50 * 2**20, np.uint8) for _ in range(60) if not time.sleep(0.05)]
        time.sleep(5)
        return super().act()
"""
_OTHER_JOB = """
import os, time, numpy as np
while True:
    if os.path.exists("{folder}/loaded"):
        kept = [np.ones(50 * 2**20, np.uint8) for _ in range(50)]
        time.sleep(2)
        del kept
        os.remove("{folder}/loaded")
    time.sleep(0.1)
"""


def recipe(heading: str) -> str:
    page = (Path(__file__).parents[3] / "docs/how-to/clusters.md").read_text(encoding="utf-8")
    return page.partition(f"### {heading}\n")[2].partition("```text\n")[2].partition("```")[0]


def require(holds: object, failure: str) -> None:
    if not holds:
        sys.exit(f"Failed: {failure}")


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        require(time.monotonic() < deadline, f"gave up waiting for {what}")
        time.sleep(0.2)


def tournament(hosts: BotProcessPool, bot: str, **keys: object) -> str:
    (hosts.contest / "bots.py").write_text(_BOTS.format(folder=hosts.folder))
    players = [{"type": f"bots.py:{bot}"}, {"type": "exp3-oe"}]
    return write_tournament(str(hosts.contest), blotto(10, 3), players, rounds=20, **keys)


def compare(file: str, out: Path) -> None:
    alone, results = arena.run(file, workers=0, quiet=True), arena.open_results(out)
    require(not results.table("forfeits"), "a player forfeited")
    for name in ("leaderboard", "regret", "matches"):
        require(list(results.table(name)) == list(alone.table(name)), f"{name} differs")


def start_cluster(hosts: BotProcessPool, nodes: tuple[str, ...] = ("node1", "node2")) -> str:
    """Follows the recipe up to its last line, which it returns."""
    *lines, last = (line.split(maxsplit=1) for line in recipe("`ray start`").splitlines())
    words = {"HEAD": ADDRESSES["head"]}
    for prompt, line in lines:
        for host in ["head"] if prompt == "head$" else nodes:
            words["NODE"] = ADDRESSES[host]
            said = hosts.run(host, re.sub(r"\b(HEAD|NODE|TOKEN)\b", lambda m: words[m[0]], line))
            if "get-auth-token" in line:
                words["TOKEN"] = said.split()[-1]
    return last[1]


def matches_on(hosts: BotProcessPool, host: str) -> int:
    sign = hosts.folder / f"played-{host}"
    return len(sign.read_text()) if sign.exists() else 0


def ray_start(hosts: BotProcessPool) -> None:
    file, slow = tournament(hosts, "Slow", repetitions=1000), hosts.folder / "slow"
    slow.touch()
    line = start_cluster(hosts)
    join = f"import ray; ray.init(address='{ADDRESSES['head']}:6379')"
    said = hosts.run("node1", f'RAY_AUTH_MODE=disabled python -c "{join}"', status=1)
    require("token" in said, f"a driver without the token was not refused for that: {said}")
    run = hosts.start("head", line)
    wait_for(lambda: all(matches_on(hosts, host) for host in ADDRESSES), "every host to play")
    ip("link set to-node1 down")
    time.sleep(5)
    ip("link set to-node1 up")
    before = matches_on(hosts, "node1")
    wait_for(lambda: matches_on(hosts, "node1") > before + 3, "play after a short cut")
    ip("link set to-node2 down")
    began = time.monotonic()
    wait_for(lambda: "Lost a worker" in hosts.output("head"), "the cut to be noticed")
    print(f"A cut link was noticed after {time.monotonic() - began:.0f} s.")
    ip("link set to-node2 up")
    slow.unlink()
    require(run.wait(600) == 0, hosts.output("head"))
    said = hosts.output("head")
    require("cannot be reached" in said and not re.search(r"\.cc:|raylet", said), said)
    compare(file, hosts.contest / "results/tournament")


def slurm(hosts: BotProcessPool) -> None:
    """With imitations of `srun` and `hostname`."""
    cases = "".join(f"{host}) echo {address};; " for host, address in ADDRESSES.items())
    hosts.program(
        "hostname", f'if [ "$1" = -i ]; then case $HOST in {cases}esac; else echo $HOST; fi'
    )
    hosts.program("srun", 'shift 6; on node1 "$@" & on node2 "$@"; wait')
    file, slow = tournament(hosts, "Slow", repetitions=200), hosts.folder / "slow"
    slow.touch()
    run = hosts.start("head", recipe("Slurm"))
    wait_for(lambda: all(matches_on(hosts, host) for host in ADDRESSES), "every host to play")
    slow.unlink()
    require(run.wait(600) == 0, hosts.output("head"))
    compare(file, hosts.contest / "results/tournament")


def job_submit(hosts: BotProcessPool) -> None:
    require(find_spec("aiohttp"), 'this check needs `pip install "ray[default]"`')
    file, out = tournament(hosts, "Slow", repetitions=20), hosts.folder / "kept"
    start_cluster(hosts)
    line = recipe("`ray job submit`").split(maxsplit=1)[1].strip()
    kept = line.replace("/data/results", str(out))
    require("Played 20 matches" in hosts.run("head", kept), hosts.output("head"))
    compare(file, out)
    (hosts.contest / "notes.txt").write_text("so that Ray unpacks it somewhere else")
    require("Reused 20 of 20" in hosts.run("head", kept), hosts.output("head"))
    said = hosts.run("head", line.partition(" --out")[0], status=1)
    require("Ray deletes" in said, said)


def leak(hosts: BotProcessPool) -> None:
    """Ray's monitor is set to act 2.2 GB above the machine's present use."""
    memory = dict(re.findall(r"(\w+):\s+(\d+)", Path("/proc/meminfo").read_text()))
    share = 1 - (int(memory["MemAvailable"]) - 2_200_000) / int(memory["MemTotal"])
    hosts.environment["RAY_memory_usage_threshold"] = str(share)
    line, out = start_cluster(hosts, nodes=()), hosts.contest / "results/tournament"
    for isolation in ("process", "none"):
        tournament(hosts, "Leaky", isolation=isolation)
        said = hosts.run("head", line)
        found = [(row["player"], row["kind"]) for row in arena.open_results(out).table("forfeits")]
        require(found == [("Leaky", "memory")], said)
    tournament(hosts, "Large")
    (hosts.folder / "other.py").write_text(_OTHER_JOB.format(folder=hosts.folder))
    hosts.start("node1", f"setsid python {hosts.folder}/other.py")
    said = hosts.run("head", line, status=1)
    require("No player was clearly the cause" in said and not arena.open_results(out).played, said)


if __name__ == "__main__":
    checks = {"ray-start": ray_start, "slurm": slurm, "job-submit": job_submit, "leak": leak}
    require(sys.argv[1] in checks, f"name any of {', '.join(checks)}")
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        checks[sys.argv[1]](BotProcessPool(Path(folder)))
    print(f"{sys.argv[1]}: passed")
