"""Ctrl-C while Numba compiles or loads a kernel."""

import signal
import sys

import pytest

from arena.spaces.compiled import kernel


@kernel
def double(number):
    return 2 * number


def test_a_ctrl_c_inside_a_callback_of_llvmlite_is_raised_afterwards(monkeypatch):
    def interrupt_in_callback(frame, event, _):
        if event == "call" and frame.f_code.co_name.startswith("_raw_object_cache"):
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    printed = []
    monkeypatch.setattr(sys, "unraisablehook", printed.append)
    # A shell starts background jobs with Ctrl-C ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.setprofile(interrupt_in_callback)
    try:
        with pytest.raises(KeyboardInterrupt):
            double(1)
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGINT, previous)
    assert printed == []
    assert double(2) == 4
