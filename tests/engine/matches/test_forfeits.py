"""A player that fails forfeits its match, and no other player is blamed."""

import json
import shlex
import signal
import time

import psutil
import pytest

import arena
from tests.helpers import cli, play, row_of, start_cli, tournament_file, wait_for, write

BOTS = """
    import ctypes, os, signal, sys, time
    from arena import Player

    class Bad(Player):
        def __init__(self, how: str, when: str = "act"):
            self.how, self.when, self.round = how, when, 0
            self.misbehave("init")

        def start(self):
            self.misbehave("start")

        def act(self):
            return self.misbehave("act") if self.round == 3 and self.when == "act" else (2, 2, 2)

        def observe(self, feedback):
            if self.round == 3:
                self.misbehave("observe")
            self.round += 1

        def misbehave(self, when):
            if when == self.when:
                return eval(self.how)

    def throw(error):
        raise error
"""
ANYWHERE = {
    "raises": ("1 / 0", "act", "exception", 3),
    "raises at once": ("1 / 0", "init", "exception", None),
    "raises in start": ("1 / 0", "start", "exception", None),
    "exits": ("sys.exit(0)", "observe", "exception", 3),
    "interrupts": ("throw(KeyboardInterrupt)", "act", "exception", 3),
    "overspends": ("[6, 6, 6]", "act", "illegal action", 3),
    "too short": ("[6]", "act", "illegal action", 3),
    "fraction": ("[2.5, 1.5, 2]", "act", "illegal action", 3),
    "nan": ("[float('nan'), 3, 3]", "act", "illegal action", 3),
    "none": ("None", "act", "illegal action", 3),
    "zz sleeps": ("time.sleep(600)", "observe", "timeout", 3),
}
APART = {
    "stuck in C": ("sum(range(10**13))", "act", "timeout", 3),
    "zz hard exit": ("os._exit(0)", "observe", "crash", 3),
    "segfault": ("ctypes.string_at(0)", "act", "crash", 3),
    "kills its group": ("os.killpg(0, signal.SIGKILL)", "start", "crash", None),
}


@pytest.mark.processes
@pytest.mark.parametrize(
    ("workers", "isolation", "faults"),
    [(0, "none", ANYWHERE), (2, "none", ANYWHERE | APART), (0, "process", ANYWHERE | APART)],
)
def test_the_right_player_is_blamed_and_the_rest_finish(tmp_path, workers, isolation, faults):
    write(tmp_path / "bots.py", BOTS)
    players = [
        {"name": "good", "type": "exp3-oe", "role": "learner"},
        {"type": "uniform", "role": "adversary"},
    ]
    players += [
        {"name": name, "type": "bots.py:Bad", "role": "adversary", "how": how, "when": when}
        for name, (how, when, *_) in faults.items()
    ]
    file = tournament_file(tmp_path, players, move_timeout=0.5, repetitions=2, isolation=isolation)
    error = cli("run", file, "--workers", workers, "--out", "out").stderr
    results = arena.open_results("out")
    assert not results.partial
    for name, (_, _, kind, round) in faults.items():
        row = row_of(results.table("forfeits"), name)
        assert (row["kind"], row["round"], row["matches"]) == (kind, round, 2)
        assert ("bots.py" in row["traceback"]) == (
            kind != "illegal action" and name not in ("zz hard exit", "kills its group")
        )
        assert "engine" not in row["traceback"]
        assert error.count(f"{name} forfeited") == 1
        match = row_of(results.matches, "good", opponent=name, repetition=1)
        assert [
            match[key]
            for key in ("score", "opponent_score", "regret", "opponent_regret", "forfeit")
        ] == [1, 0, None, None, name]
    assert row_of(results.leaderboard, "good")["forfeits"] == 0
    assert row_of(results.regret, "good", opponent="uniform")["regret"] is not None


@pytest.mark.processes
def test_a_forfeit_fails_a_strict_run_and_prints_a_replay_command(tmp_path):
    write(tmp_path / "bots.py", BOTS)
    file = tournament_file(
        tmp_path, [{"name": "-it's mine", "type": "bots.py:Bad", "how": "1 / 0"}, "uniform"]
    )
    done = cli("run", file, "--workers", 0, "--strict", "--format", "json", status=1)
    assert row_of(json.loads(done.stdout), "-it's mine")["losses"] == 1
    command = shlex.split(done.stderr.partition("Replay: python -m arena ")[2].splitlines()[0])
    assert "forfeits in round 3: act raised ZeroDivisionError" in cli(*command, status=1).stderr
    assert "ZeroDivisionError" in cli("show", "results/t", "--table", "forfeits").stdout


@pytest.mark.processes
def test_a_process_killed_once_from_outside_is_no_forfeit(tmp_path):
    write(tmp_path / "bots.py", BOTS)
    how = (
        f"os.path.exists({str(tmp_path / 'mark')!r}) or (os.mkdir({str(tmp_path / 'mark')!r}), "
        "os._exit(9))"
    )
    file = tournament_file(
        tmp_path, [{"type": "bots.py:Bad", "how": how, "when": "start"}, "uniform"]
    )
    cli("run", file, "--workers", 1, "--strict")
    assert (tmp_path / "mark").exists()


def test_a_mirror_match_counts_against_whichever_copy_forfeits():
    class Second(arena.Player):
        made = 0

        def act(self):
            Second.made += 1
            return (2, 2, 2) if Second.made % 2 else None

    (row,) = play([Second], self_play=True).leaderboard
    assert (row["score"], row["forfeits"]) == (0, 1)


def test_compiling_is_not_on_the_clock():
    import numba.extending

    def plan(): ...

    @numba.extending.overload(plan)
    def slow_to_compile():
        time.sleep(0.6)
        return lambda: (1, 2, 3)

    class Compiles(arena.Player):
        def act(self):
            return numba.njit(lambda: plan())()

    assert play([Compiles, "uniform"], rounds=1, move_timeout=0.3).matches[0]["forfeit"] is None


@pytest.mark.processes
@pytest.mark.parametrize("isolation", ["none", "process"])
def test_time_spent_suspended_is_not_on_the_clock(tmp_path, isolation):
    write(tmp_path / "bots.py", BOTS)
    wait = "os.mkdir('thinking') or [time.sleep(0.01) for _ in range(30)]"
    bot = {"type": "bots.py:Bad", "how": wait, "when": "start"}
    file = tournament_file(tmp_path, [bot, "uniform"], move_timeout=1.5, isolation=isolation)
    with start_cli("run", file, "--workers", 0, "--strict") as run:
        wait_for((tmp_path / "thinking").exists)
        run.send_signal(signal.SIGTSTP)
        wait_for(lambda: psutil.Process(run.pid).status() == psutil.STATUS_STOPPED)
        time.sleep(2)
        run.send_signal(signal.SIGCONT)
        assert run.wait() == 0


@pytest.mark.processes
def test_a_debugger_may_take_its_time(tmp_path):
    write(tmp_path / "bots.py", BOTS)
    bot = {"type": "bots.py:Bad", "how": "breakpoint()", "when": "start"}
    file = tournament_file(tmp_path, [bot, "uniform"], move_timeout=0.3)
    assert "(Pdb)" in cli("replay", file, "Bad", "uniform", input="!time.sleep(1)\nc\n").stderr


@pytest.mark.processes
@pytest.mark.parametrize("workers", [0, 1])
def test_a_forgotten_breakpoint_is_a_forfeit(tmp_path, workers):
    write(tmp_path / "bots.py", BOTS)
    bot = {"type": "bots.py:Bad", "how": "breakpoint()", "when": "start"}
    cli("run", tournament_file(tmp_path, [bot, "uniform"]), "--workers", workers, input="")
    assert "breakpoint" in arena.open_results("results/t").table("forfeits")[0]["cause"]


@pytest.mark.processes
def test_a_crash_gets_the_right_round_even_if_it_is_noticed_late(tmp_path):
    class Slow(arena.Player):
        def act(self):
            time.sleep(0.1)  # Meanwhile, the other bot's template process forks again.
            return 2, 2, 2

    write(tmp_path / "bots.py", BOTS)
    bot = {"type": "bots.py:Bad", "how": "os._exit(1)", "when": "observe"}
    (row,) = play([bot, Slow], rounds=6).table("forfeits")
    assert (row["round"], row["cause"].split()[0]) == (3, "observe")
