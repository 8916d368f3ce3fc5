"""The clock identifies the running call, and notices when it is overdue."""

from itertools import product

import pytest
from numba.core.compiler_lock import global_compiler_lock

from arena.bots.isolation.clock import (
    ACT,
    FINISH,
    MARKER,
    MARKS_PER_ROUND,
    OBSERVE,
    REACT,
    START,
    Call,
    Clock,
)


@pytest.fixture
def acting(now):
    clock = Clock(1)
    clock.state[MARKER] = ACT
    assert not clock.is_overdue()
    return clock


def test_markers_name_their_calls_in_the_order_of_play():
    clock, calls = Clock(1), []
    assert clock.call() is None
    in_play = product([0, 1, 10**12], [ACT, REACT, OBSERVE, FINISH], [0, 1])
    for round, stage, side in [(None, START, 0), (None, START, 1), *in_play]:
        clock.state[MARKER] = (round or 0) * MARKS_PER_ROUND + stage + side
        assert clock.call() == Call(side, round, stage)
        calls.append(clock.call())
    orders = [call.order for call in calls]
    assert orders[::2] == orders[1::2] == sorted(set(orders))


def test_each_call_has_the_whole_limit(acting, now):
    now.seconds += 0.75
    assert not acting.is_overdue()
    acting.state[MARKER] = OBSERVE
    for overdue in (False, False, True):
        assert acting.is_overdue() == overdue
        now.seconds += 0.75


def test_the_referee_is_never_late(now):
    clock = Clock(1)
    for _ in range(3):
        assert not clock.is_overdue()
        now.seconds += 5


def test_nested_pauses_count_once(acting, now):
    for step in (acting.pause, acting.pause, acting.resume):
        step()
        for _ in range(2):
            now.seconds += 5
            assert not acting.is_overdue()
    acting.resume()
    assert (acting.paused, acting.is_paused) == (30, False)


def test_a_pause_between_calls_is_credited_to_nobody(now):
    clock = Clock(1)
    clock.pause()
    now.seconds += 5
    clock.resume()
    assert clock.paused == 0


def test_numbas_compiler_pauses_the_clock(acting, now):
    events = []
    with acting.pausing_for_numba(lambda: events.append("before"), lambda: events.append("after")):
        with global_compiler_lock, global_compiler_lock:
            now.seconds += 5
        now.seconds += 1
    assert (acting.paused, events) == (5, ["before", "after"])
