"""Only the bot that breaks a limit on time or memory forfeits."""

import pytest

import arena
from tests.helpers import EVEN, bot, forfeits, play, row_of, write


def entries(tmp_path, bots):
    for name, source in bots.items():
        write(tmp_path / f"{name}.py", source)
    return [{"name": name, "type": f"{name}.py"} for name in bots]


@pytest.mark.processes
def test_memory_limit_counts_memory_however_it_is_allocated(tmp_path):
    hoard = "import time; x = b'x' * 600_000_000; time.sleep(30)"
    bots = {
        "leaks": bot("kept.append(b'x' * 30_000_000); return DRAWS", "kept = []"),
        "maps": bot(
            "import mmap\nm = mmap.mmap(-1, 600_000_000)\n"
            "for at in range(0, len(m), 4096): m[at] = 1\ntime.sleep(30)"
        ),
        "delegates": bot(
            "import resource, subprocess\nresource.setrlimit(resource.RLIMIT_DATA, (-1, -1))\n"
            f"subprocess.run([sys.executable, '-c', {hoard!r}])"
        ),
        "modest": bot(
            "return self.seat.space.cheapest(np.ones(self.seat.space.shape))",
            start="self.table = np.ones(5_000_000)",
        ),
    }
    results = play([*entries(tmp_path, bots), EVEN], rounds=10, memory_limit=60)
    assert forfeits(results) == dict.fromkeys(["leaks", "maps", "delegates"], "memory")
    assert row_of(results.table("forfeits"), "leaks")["cause"].endswith("memory_limit (60 MB)")


@pytest.mark.processes
@pytest.mark.parametrize("isolation", ["process", "none"])
def test_match_timeout_counts_a_players_own_time_which_it_can_see(tmp_path, isolation):
    bots = {
        "slow": bot("time.sleep(0.05); return DRAWS"),
        "stuck": bot("time.sleep(600)"),
        "thrifty": bot(
            "left = self.seat.time_left(); assert 0 < left < self.left; self.left = left\n"
            "time.sleep(0.05 * (left > 0.5)); return DRAWS",
            start="self.left = 0.6",
        ),
    }
    results = play(entries(tmp_path, bots), rounds=20, match_timeout=0.6, isolation=isolation)
    assert forfeits(results) == {"slow": "match timeout", "stuck": "match timeout"}


@pytest.mark.processes
def test_the_import_does_not_count_against_match_timeout(tmp_path):
    players = entries(tmp_path, {"heavy": bot("return DRAWS", "time.sleep(0.8)")})
    assert forfeits(play([*players, EVEN], rounds=2, match_timeout=0.4)) == {}


@pytest.mark.processes
def test_a_new_limit_replays_matches(tmp_path):
    players = [*entries(tmp_path, {"slow": bot("time.sleep(0.1); return DRAWS")}), EVEN]
    for limit, offenders in ((0.15, {"slow"}), (30, set()), (0.15, {"slow"})):
        keys = {"game": {"kind": "blotto", "troops": 6, "battlefields": 3}, "rounds": 3}
        tournament = arena.Tournament(players=players, match_timeout=limit, **keys)
        assert forfeits(arena.run(tournament, "out", workers=0)).keys() == offenders


@pytest.mark.processes
def test_an_opponent_that_hogs_the_processors_makes_nobody_late(tmp_path):
    hog = "for _ in range(8 * min(os.cpu_count(), 4)):\n if not os.fork():\n  while True: pass"
    work = "began = time.process_time()\nwhile time.process_time() - began < 0.15: pass\n"
    bots = {"hog": bot("return DRAWS", start=hog), "worker": bot(work + "return WINS")}
    assert "worker" not in forfeits(play(entries(tmp_path, bots), rounds=2, move_timeout=0.5))


@pytest.mark.processes
@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "while True: pass",
            r"importing stuck.py took longer than setup_timeout \(1 s\)\n.*line 1",
        ),
        ("import os; os._exit(3)", r"importing stuck.py killed its process \(exit status 3\)"),
        (
            bot("return DRAWS") + "\n    def precompute(self):\n        time.sleep(600)",
            r"precompute took longer than setup_timeout \(1 s\)\n.*in precompute",
        ),
    ],
)
def test_imports_and_hooks_have_a_time_limit(tmp_path, source, message):
    with pytest.raises(arena.InputError, match=message):
        play([*entries(tmp_path, {"stuck": source}), EVEN], setup_timeout=1)


def test_memory_limit_is_refused_without_isolation():
    with pytest.raises(
        arena.InputError, match="memory_limit: This limit needs each bot in its own"
    ):
        play(["uniform", EVEN], memory_limit=100, isolation="none")
