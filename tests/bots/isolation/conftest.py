from types import SimpleNamespace

import pytest


@pytest.fixture
def now(monkeypatch):
    """Replace the time that the clock and monitor read. A test advances it through `seconds`."""
    now = SimpleNamespace(seconds=100.0)
    for module in ("clock", "monitor"):
        monkeypatch.setattr(f"arena.bots.isolation.{module}.perf_counter", lambda: now.seconds)
    return now
