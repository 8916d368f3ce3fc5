"""Which memory is charged to a bot, tested against a fake /proc."""

import pytest

from arena.bots.isolation import memory_limit
from arena.bots.isolation.memory_limit import MemoryUsage

TEMPLATE, CHILD, MB = 2**30, 2**30 + 1, 2**20


def process(anonymous, files=0, peak=0, stack=1):
    """Return the contents of a fake process's files in /proc. Sizes are in MB."""
    sizes = {"RssAnon": anonymous, "RssFile": files, "VmHWM": peak or anonymous + files}
    status = "".join(f"{name}:\t{size * 1024} kB\n" for name, size in sizes.items())
    return {"status": status, "stat": f"1 (bot) {'0 ' * 25}{stack} 0"}


@pytest.fixture
def proc(monkeypatch):
    """Fake /proc. Each process id maps to what successive reads find, and the last repeats."""
    states = {TEMPLATE: [process(100)]}

    def read_text(path):
        _, _, pid, file = path.split("/")
        left = states[int(pid)]
        return (left.pop(0) if len(left) > 1 else left[0])[file]

    monkeypatch.setattr(memory_limit, "read_text", read_text)
    return states


def test_a_child_that_starts_its_program_during_a_check_is_not_charged_for_arena(proc):
    usage = MemoryUsage(TEMPLATE)
    proc[CHILD] = [process(100), process(3, stack=2)]
    assert usage.peak_bytes(CHILD) <= 3 * MB
    assert usage.peak_bytes(CHILD) == 3 * MB


def test_files_that_the_import_mapped_are_not_charged_to_a_later_match(proc):
    usage = MemoryUsage(TEMPLATE)
    proc[TEMPLATE] = [process(110, files=200)]
    assert usage.peak_bytes(TEMPLATE) == 10 * MB
    proc[TEMPLATE] = [process(110, peak=310)]
    usage.forget_processes()
    assert usage.peak_bytes(TEMPLATE) == 10 * MB
