"""The checks that test_recipes.py runs, each as the first process of new namespaces."""

import re
import sys
import tempfile
import time
from pathlib import Path

import arena
from tests.engine.workers.hosts import ADDRESSES, Hosts, ip
from tests.helpers import ROOT, tables, tournament_file, wait_for

# A bot identifies its host by the network interface. If it read a variable that differs between
# hosts, Arena would rightly play its matches again on resuming.
_BOTS = """
import os, socket, time, numpy as np, arena

class Slow(arena.Player):
    def start(self):
        for _, interface in socket.if_nameindex():
            with open("{folder}/played-" + interface, "a") as tally:
                tally.write(".")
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
        self.leaked = [np.ones(50 * 2**20, np.uint8) for _ in range(60) if not time.sleep(0.05)]
        time.sleep(5)
        return super().act()
"""
_OTHER_JOB = """
import os, time, numpy as np
while True:
    if os.path.exists("{folder}/loaded"):
        held = [np.ones(50 * 2**20, np.uint8) for _ in range(50)]
        time.sleep(2)
        del held
        os.remove("{folder}/loaded")
    time.sleep(0.1)
"""


def recipe(heading):
    """Return the first code block under this heading of the manual's page on clusters."""
    page = (ROOT / "docs/how-to/clusters.md").read_text(encoding="utf-8")
    return page.partition(f"### {heading}\n")[2].partition("```text\n")[2].partition("```")[0]


def write_tournament(hosts, bot, **keys):
    (hosts.contest / "bots.py").write_text(_BOTS.format(folder=hosts.folder))
    file = tournament_file(hosts.contest, [f"bots.py:{bot}", "exp3-oe"], **keys)
    return file.replace(hosts.contest / "tournament.toml")


def check_results(file, out):
    """Check that nobody forfeited, and that the tables are those of a run in one process."""
    results = arena.open_results(out)
    assert not results.table("forfeits"), list(results.table("forfeits"))
    assert tables(results) == tables(arena.run(file, workers=0, quiet=True))


def start_cluster(hosts, nodes=("node1", "node2")):
    """Follow the `ray start` recipe, and return its last line, which runs Arena."""
    *lines, last = (line.split(maxsplit=1) for line in recipe("`ray start`").splitlines())
    words = {"HEAD": ADDRESSES["head"]}
    for prompt, line in lines:
        for host in ["head"] if prompt == "head$" else nodes:
            words["NODE"] = ADDRESSES[host]
            output = hosts.run(host, re.sub(r"\b(HEAD|NODE|TOKEN)\b", lambda m: words[m[0]], line))
            if "get-auth-token" in line:
                words["TOKEN"] = output.split()[-1]
    return last[1]


def matches_on(hosts, host):
    tally = hosts.folder / f"played-{host}"
    return len(tally.read_text()) if tally.exists() else 0


def wait_during(run, hosts, condition):
    """Wait for a condition, and fail at once if the run on the head ends first."""
    wait_for(lambda: condition() or run.poll() is not None, 300)
    assert condition(), hosts.output("head")


def ray_start(hosts):
    file, slow = write_tournament(hosts, "Slow", repetitions=1000), hosts.folder / "slow"
    slow.touch()
    line = start_cluster(hosts)
    join = f"import ray; ray.init(address='{ADDRESSES['head']}:6379')"
    output = hosts.run("node1", f'RAY_AUTH_MODE=disabled python -c "{join}"', status=1)
    assert "token" in output, output

    run = hosts.start("head", line)
    wait_during(run, hosts, lambda: all(matches_on(hosts, host) for host in ADDRESSES))
    ip("link set to-node1 down")
    time.sleep(5)
    ip("link set to-node1 up")
    before = matches_on(hosts, "node1")
    wait_during(run, hosts, lambda: matches_on(hosts, "node1") > before + 3)
    ip("link set to-node2 down")
    wait_during(run, hosts, lambda: "Lost a worker" in hosts.output("head"))
    ip("link set to-node2 up")
    slow.unlink()
    assert run.wait(600) == 0, hosts.output("head")
    output = hosts.output("head")
    assert "cannot be reached" in output and not re.search(r"\.cc:|raylet", output), output
    check_results(file, hosts.contest / "results/tournament")


def slurm(hosts):
    """Run the Slurm script with imitations of `srun` and `hostname`."""
    cases = "".join(
        f"{host}) echo ::1 127.0.1.1 {address};; " for host, address in ADDRESSES.items()
    )
    hosts.install_script(
        "hostname", f'if [ "$1" = -i ]; then case $HOST in {cases}esac; else echo $HOST; fi'
    )
    # Nodes put their sockets at the path of the head's session. These two start at once, so each
    # needs its own disk there, or both could choose the same name for a socket.
    hosts.install_script("own-disk", f'mount -t tmpfs none {hosts.folder}/head && exec "$@"')
    hosts.install_script("srun", 'shift 6; on node1 own-disk "$@" & on node2 own-disk "$@"; wait')
    file, slow = write_tournament(hosts, "Slow", repetitions=200), hosts.folder / "slow"
    slow.touch()
    hosts.environment["SLURMD_NODENAME"] = "head"
    run = hosts.start("head", recipe("Slurm"))
    wait_during(run, hosts, lambda: all(matches_on(hosts, host) for host in ADDRESSES))
    slow.unlink()
    assert run.wait(600) == 0, hosts.output("head")
    check_results(file, hosts.contest / "results/tournament")


def job_submit(hosts):
    file, out = write_tournament(hosts, "Slow", repetitions=20), hosts.folder / "results"
    start_cluster(hosts)
    line = recipe("`ray job submit`").split(maxsplit=1)[1].strip()
    submit = line.replace("/data/", f"{hosts.folder}/")
    assert "Played 20 matches" in hosts.run("head", submit), hosts.output("head")
    check_results(file, out)
    upload = f"{line.partition(' -- ')[0]} --working-dir . -- arena run tournament.toml"
    output = hosts.run("head", f"{upload} --out {out}")
    assert "Reused 20 of 20" in output and ".gitignore" in output, output
    output = hosts.run("head", upload, status=1)
    assert "Ray deletes" in output, output


def leak(hosts):
    """Fill a node whose memory monitor acts at 2.2 GB above the machine's present use."""
    memory = dict(re.findall(r"(\w+):\s+(\d+)", Path("/proc/meminfo").read_text()))
    share = 1 - (int(memory["MemAvailable"]) - 2_200_000) / int(memory["MemTotal"])
    hosts.environment["RAY_memory_usage_threshold"] = str(share)
    line, out = start_cluster(hosts, nodes=()), hosts.contest / "results/tournament"
    for isolation in ("process", "none"):
        write_tournament(hosts, "Leaky", isolation=isolation)
        output = hosts.run("head", line)
        found = [(row["player"], row["kind"]) for row in arena.open_results(out).table("forfeits")]
        assert found == [("Leaky", "memory")], output

    write_tournament(hosts, "Large")
    (hosts.folder / "other.py").write_text(_OTHER_JOB.format(folder=hosts.folder))
    hosts.start("node1", f"setsid python {hosts.folder}/other.py")
    output = hosts.run("head", line, status=1)
    assert "No player was clearly the cause" in output, output
    assert not arena.open_results(out).played


if __name__ == "__main__":
    checks = {check.__name__: check for check in (ray_start, slurm, job_submit, leak)}
    # The paths of Ray's sockets must be short.
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        checks[sys.argv[1]](Hosts(Path(folder)))
