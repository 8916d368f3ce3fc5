from types import SimpleNamespace

import pytest


@pytest.fixture
def now(monkeypatch):
    """The time on the clock and the monitor, which passes only when a test adds to `seconds`."""
    now = SimpleNamespace(seconds=100.0)
    for module in ("clock", "monitor"):
        monkeypatch.setattr(f"arena.bots.isolation.{module}.perf_counter", lambda: now.seconds)
    return now
