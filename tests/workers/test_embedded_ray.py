import re
import subprocess
import sys

import pytest

import arena
from tests.helpers import COMMAND, ROOT, bot, cli, isolated, needs, tables, tournament_file, write


@pytest.mark.parametrize("imported_first", [False, True])
def test_it_touches_loopback_only(tmp_path, imported_first):
    """Traced in a network that has nothing but loopback, so a failure here reaches nobody."""
    file, trace = tournament_file(tmp_path, ["hedge", "uniform"]), tmp_path / "trace"
    command = (
        [sys.executable, "-c", "import ray, arena; arena.run('t.toml', address='local')"]
        if imported_first
        else [*COMMAND, "run", file, "--address", "local"]
    )
    strace = [
        needs("strace"),
        "-f",
        "--seccomp-bpf",
        "-qq",
        "-e",
        "trace=bind,connect,sendto",
        "-o",
        trace,
    ]
    subprocess.run(
        [*isolated("--net", f"{needs('ip')} link set lo up"), *strace, *command],
        check=True,
        timeout=200,
    )
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace.read_text()))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def test_a_long_tmpdir_with_a_read_only_install_and_home(tmp_path):
    """Also that kernels compile once between two workers."""
    temp, home = tmp_path / ("long" * 30), tmp_path / "home"
    temp.mkdir()
    home.mkdir()
    write(tmp_path / "where.py", """
        import ray
        from arena import Player

        class OnActor(Player):
            def act(self):
                assert ray.get_runtime_context().get_actor_id()
                return self.seat.space.sample(self.seat.rng)
    """)  # fmt: skip
    file = tournament_file(
        tmp_path, ["where.py:OnActor", "uniform"], repetitions=8, move_timeout=1, isolation="none"
    )
    locked = ROOT / "arena", ROOT / "players", home
    prefix = isolated("--mount", " && ".join(f'mount --bind -o ro "{f}" "{f}"' for f in locked))
    env = {
        "TMPDIR": str(temp),
        "HOME": str(home),
        "XDG_CACHE_HOME": str(home),
        "NUMBA_DEBUG_CACHE": "1",
    }
    error = cli(
        "run", file, "--workers", 2, "--address", "local", "--strict", prefix=prefix, env=env
    ).stderr
    assert len(re.findall(r"data saved to .*arena-kernels.*allocation_kernels\.sample", error)) == 1


def test_actors_relieve_the_stand_ins_and_the_tables_are_the_same(tmp_path):
    start = """
kind = "actor" if "ray" in sys.modules else "local worker"
with open("turns", "a") as turns:
    print(kind, file=turns, flush=True)
    time.sleep(0.3 * ("actor" not in Path("turns").read_text()) * Path("slow").exists())
    print(kind, file=turns)"""
    write(tmp_path / "a.py", bot("return random.choice([WINS, LOSES])", start=start))
    file = tournament_file(tmp_path, ["a.py:Bot", "hedge"], repetitions=400, isolation="none")
    expected = tables(arena.run(file, workers=0))
    write(tmp_path / "turns", "")
    write(tmp_path / "slow", "")
    home = {"HOME": str(tmp_path)}
    said = cli("run", file, "--workers", 1, "--out", "out", env=home).stderr
    assert tables(arena.open_results("out")) == expected
    kinds = (tmp_path / "turns").read_text().split()
    assert len(kinds) == 800
    assert (kinds[0], kinds[-1]) == ("local worker", "actor")
    assert kinds == sorted(kinds, reverse=True)  # never both at once, with one worker
    assert not re.search(r"\.cc:|raylet", said)


def test_a_tiny_tournament_does_not_wait_for_ray(tmp_path):
    tournament_file(tmp_path, ["hedge", "uniform"], repetitions=2)
    code = "import sys, arena; assert arena.run('t.toml', workers=2).played == 2"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'ray' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("ray.__version__ = '2.99.0'", "has not been checked"),
        ("del ray._private.node.Node.start_api_server", "lacks what keeps it to loopback"),
    ],
)
def test_a_ray_that_cannot_be_confined_is_never_started(tmp_path, change, reason):
    tournament_file(tmp_path, ["hedge", "uniform"], repetitions=2)
    code = f"""
import arena, ray, pytest
{change}
del ray.init
with pytest.raises(arena.ArenaError, match="{reason}.*--workers 0"):
    arena.run("t.toml", address="local")
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_stand_ins_finish_a_run_for_which_ray_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("arena.workers.ray.embedded.NEWEST", (2, 0))
    monkeypatch.setattr("arena.workers.pool._WORTH_RAY_SECONDS", -1)
    write(tmp_path / "a.py", bot("return WINS", start="time.sleep(0.5)"))
    file = tournament_file(tmp_path, ["a.py:Bot", "uniform"], repetitions=6)
    assert arena.run(file, workers=1).played == 6
    assert capsys.readouterr().err.count("goes on without Ray") == 1
