import json
import os
import re
import subprocess
import sys

import pytest

import arena
from tests.helpers import COMMAND, ROOT, bot, cli, isolated, needs, tables, tournament_file, write

pytestmark = pytest.mark.ray


@pytest.mark.parametrize("imported_first", [False, True])
def test_the_embedded_ray_uses_only_loopback(tmp_path, imported_first):
    """The trace runs in a network that has only loopback, so a failure here reaches nobody."""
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


def test_the_embedded_ray_refuses_a_driver_without_its_token(tmp_path):
    """The token is required whatever the environment says, and not only by Ray's own default."""
    loopback = isolated("--net", f"{needs('ip')} link set lo up")
    printed = subprocess.check_output(
        [*loopback, sys.executable, ROOT / "tests/engine/workers/joining_drivers.py"],
        env=os.environ | {"HOME": str(tmp_path), "RAY_AUTH_MODE": "disabled"},
        timeout=300,
    )
    said = json.loads(printed)
    assert said.pop("its token") == "joined\n"
    assert len(said) == 2
    for refusal in said.values():
        assert re.match(r"Arena cannot join the Ray cluster .* Set RAY_AUTH_MODE=token", refusal)


def test_every_recipe_turns_the_token_on():
    page = (ROOT / "docs/how-to/clusters.md").read_text(encoding="utf-8")
    recipes = [block for block in re.findall(r"(?s)```text\n(.*?)```", page) if "ray " in block]
    assert len(recipes) == 3
    for recipe in recipes:
        before_export = recipe.partition("export RAY_AUTH_MODE=token\n")[0]
        for line in re.findall(r".*\b(?:ray|arena) .*", before_export):
            assert "RAY_AUTH_MODE=token " in line


def test_a_long_tmpdir_with_a_read_only_install_and_home(tmp_path):
    """This also checks that two workers compile each kernel only once between them."""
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


def test_actors_replace_local_workers_and_the_tables_are_the_same(tmp_path):
    start = """
kind = "actor" if "ray" in sys.modules else "local"
with open("turns", "a") as turns:
    print(kind, file=turns, flush=True)
    time.sleep(0.5 * ("actor" not in Path("turns").read_text()) * Path("slow").exists())
    print(kind, file=turns)"""
    write(tmp_path / "a.py", bot("return random.choice([WINS, LOSES])", start=start))
    file = tournament_file(tmp_path, ["a.py:Bot", "hedge"], repetitions=150, isolation="none")
    expected = tables(arena.run(file, workers=0))
    write(tmp_path / "turns", "")
    write(tmp_path / "slow", "")
    home = {"HOME": str(tmp_path)}
    said = cli("run", file, "--workers", 1, "--out", "out", env=home).stderr
    assert tables(arena.open_results("out")) == expected
    kinds = (tmp_path / "turns").read_text().split()
    assert len(kinds) == 300
    assert (kinds[0], kinds[-1]) == ("local", "actor")
    assert kinds == sorted(kinds, reverse=True)  # With one worker, the two kinds never overlap.
    on_ray, locally = kinds.count("actor") // 2, kinds.count("local") // 2
    assert f": {on_ray} on Ray actors, {locally} on local workers." in said
    assert not re.search(r"\.cc:|raylet", said)
