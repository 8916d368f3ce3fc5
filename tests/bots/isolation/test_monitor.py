"""A bot can write anything to the shared state, so the monitor bounds what it claims."""

import mmap
import os

import pytest

from arena.bots.isolation import linux
from arena.bots.isolation.clock import ACT, DEBUGGING, MARKER, PROCESS, REFEREE, STATE_BYTES, Clock
from arena.bots.isolation.monitor import TICK, ProcessMonitor

TEMPLATE = 2**30  # No real process has this id.


@pytest.fixture
def state(tmp_path):
    with open(tmp_path / "state", "w+b") as file:
        file.truncate(STATE_BYTES)
        yield file.fileno()


@pytest.fixture
def clock(state):
    """Return the bot's view of the shared state."""
    return Clock(1, mmap.mmap(state, 0))


@pytest.fixture
def monitor(state, now):
    return ProcessMonitor(TEMPLATE, state, allows_debugger=False)


def counted(monitor, now, seconds, step=2 * TICK):
    """Let `seconds` pass, and return the time that the monitor charges to the bot."""
    monitor.start_timing()
    total = monitor.seconds_passed()
    for _ in range(round(seconds / step)):
        now.seconds += step
        total += monitor.seconds_passed()
    return pytest.approx(total, abs=2 * step)


def test_the_stage_is_the_bots_until_a_new_match(monitor, clock):
    clock.state[MARKER] = ACT
    assert monitor.stage == ACT
    monitor.new_match()
    assert monitor.stage == REFEREE


def test_a_state_cut_short_can_still_be_read(monitor, state):
    os.ftruncate(state, 3)
    assert (monitor.stage, monitor.process) == (0, TEMPLATE)


@pytest.mark.parametrize("claimed", [-1, 0, os.getpid(), 2**62], ids=["all", "none", "us", "huge"])
def test_a_bot_cannot_name_a_process_outside_its_session(monitor, clock, claimed):
    clock.state[PROCESS] = claimed
    assert monitor.process == TEMPLATE


def test_time_between_calls_and_time_suspended_do_not_count(monitor, now):
    monitor.seconds_passed()
    now.seconds += 60
    monitor.start_timing()
    assert monitor.seconds_passed() == 0
    assert counted(monitor, now, 2) == 2
    now.seconds += 60
    assert monitor.seconds_passed() < 0.1


def test_compiling_is_excused_for_two_minutes_a_match(monitor, clock, now):
    clock.pause()
    assert counted(monitor, now, 119) == 0
    assert counted(monitor, now, 11) == 10
    monitor.new_match()
    assert counted(monitor, now, 5) == 0


@pytest.mark.parametrize(("allowed", "seconds"), [(True, 0), (False, 2)])
def test_a_debugger_stops_the_clock_only_where_one_is_allowed(state, clock, now, allowed, seconds):
    clock.state[DEBUGGING] = 1
    assert counted(ProcessMonitor(TEMPLATE, state, allows_debugger=allowed), now, 2) == seconds


def test_a_wait_for_a_processor_is_excused_once(monitor, monkeypatch):
    totals = iter([0.5, 0.75, 0.75])
    monkeypatch.setattr(linux, "seconds_queued", lambda pid: next(totals))
    assert [monitor.seconds_queued() for _ in range(3)] == [0.5, 0.25, 0]
