"""Arena runs in containers, and on systems other than Linux."""

import os
import subprocess

import pytest

import arena
from arena.engine.workers import cores
from tests.engine.workers.recipes import recipe
from tests.helpers import bot, cli, forfeits, tournament_file, write


@pytest.mark.parametrize(
    ("member", "files", "expected"),
    [
        ("0::/", {}, 16),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 16),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "500000 100000"}, 3),
        ("0::/a", {"b/cpu.max": "100000 100000"}, 16),
        ("3:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "40", "cpu/a/cpu.cfs_period_us": "10"}, 4),
        ("3:cpu:/docker/a", {"cpu/cpu.cfs_quota_us": "20", "cpu/cpu.cfs_period_us": "10"}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 16),
    ],
)
def test_a_cpu_quota_is_respected(tmp_path, monkeypatch, member, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "_MOUNT", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIPS", write(tmp_path / "memberships", member))
    for name, text in files.items():
        write(tmp_path / name, text)
    assert cores.usable_cores() == expected


def test_results_are_not_put_where_a_ray_job_would_lose_them(tmp_path):
    out = tmp_path / "runtime_resources/working_dir_files/_ray_pkg_1/results"
    with pytest.raises(arena.InputError, match="Ray deletes"):
        arena.run(tournament_file(tmp_path, ["hedge", "uniform"]), out, workers=0)


@pytest.mark.parametrize("folder", ["runtime_resources/working_dir_files/_ray_pkg_1", "contest"])
def test_a_tournament_that_ray_uploaded_may_lack_entries(tmp_path, folder):
    (tmp_path / folder).mkdir(parents=True)
    file = tournament_file(tmp_path / folder, ["hedge", "uniform"])
    notes = arena.run(file, workers=0, quiet=True).notes
    assert any(".gitignore" in note for note in notes) == (folder != "contest")


@pytest.mark.processes
def test_the_slurm_script_uses_slurms_name_and_one_address_of_each_node(tmp_path):
    imitations = {
        "hostname": "echo fe80::1%eth0 127.0.1.1 10.0.0.${NODE:-1} 192.168.0.9",
        "srun": 'echo "without $6"; shift 6; NODE=2 "$@"',
        "ray": 'echo "$@"',
        "arena": 'echo "$@"',
    }
    for name, script in imitations.items():
        write(tmp_path / name, f"#!/bin/sh\n{script}").chmod(0o755)
    variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURMD_NODENAME": "n01"}
    output = subprocess.check_output(["bash", "-c", recipe("Slurm")], env=variables, text=True)
    assert sorted(output.splitlines()) == [
        "run tournament.toml --address 10.0.0.1:6379 --wait 120",
        "start --address 10.0.0.1:6379 --node-ip-address 10.0.0.2 --block",
        "start --head --port 6379 --node-ip-address 10.0.0.1",
        "without n01",
    ]


@pytest.mark.processes
def test_no_call_is_needed_that_macos_lacks(tmp_path):
    write(tmp_path / "site/sitecustomize.py", """
        import os, resource, select, signal
        for module, names in (
            (os, "waitid sched_getaffinity sched_setaffinity pidfd_open memfd_create pipe2 O_PATH"),
            (os, "eventfd posix_fadvise posix_fallocate fdatasync getresuid getrandom"),
            (resource, "prlimit RUSAGE_THREAD"),
            (select, "epoll"),
            (signal, "sigtimedwait sigwaitinfo pidfd_send_signal"),
        ):
            for name in names.split():
                vars(module).pop(name, None)
    """)  # fmt: skip
    write(tmp_path / "slow.py", bot("return WINS", start="time.sleep(0.4)"))
    write(tmp_path / "gone.py", bot("os.fork() or time.sleep(60)\nos._exit(3)"))
    for isolation in ("process", "none"):
        file = tournament_file(tmp_path, ["slow.py:Bot", "uniform"], isolation=isolation)
        file.write_text(file.read_text() + '[[players]]\nname = "gone"\ntype = "gone.py:Bot"')
        cli("run", file, "--out", "out", env={"PYTHONPATH": str(tmp_path / "site")})
        results = arena.open_results("out")
        assert (results.played, forfeits(results)) == (3, {"gone": "crash"})
        assert "exit status 3" in results.table("forfeits")[0]["cause"]
