"""The memory that a template and all below it have in use, as Linux's /proc tells it.

Pages that were only reserved do not count, nor do those of files, such as libraries' code.
"""

import os
import re
from contextlib import suppress

from arena.bots.isolation.system import children, read_text

_SIZE = re.compile(r"^(\w+):\s+(\d+) kB", re.MULTILINE)
_MEMORY_FILES = ("/memfd:", "/dev/shm/")
_STACK_START = 25  # among the fields of /proc/PID/stat that follow the name


class MemoryUsage:
    """Made before the template runs an entrant's code, so that all it holds then is Arena's."""

    def __init__(self, template: int) -> None:
        self._template, self._layout = template, _layout(template)
        self._inherited = _sizes(template, "status").get("RssAnon", 0)
        self._most_of_files: dict[int, int] = {}

    def processes(self) -> list[int]:
        found = [self._template]
        for pid in found:
            found += children(pid)
        return found

    def peak_bytes(self, pid: int, mapped: int = 0) -> int:
        """The most that one process has held, even for a moment, beyond what it had from Arena.

        Files of `mapped` bytes may have been in its peak. They excuse nothing that it holds now.
        """
        # In this order, or a fork that ran a program in between would be charged for Arena's.
        inherited, status = self._inherited * self._is_fork(pid), _sizes(pid, "status")
        files = max(status.get("RssFile", 0), self._most_of_files.get(pid, 0))
        self._most_of_files[pid] = files  # as the kernel may have dropped some since the peak
        return max(status.get("VmHWM", 0) - files - mapped, _resident(status)) - inherited

    def total_bytes(self, processes: list[int]) -> int:
        """What they hold now, with each shared page counted once."""
        private = shared = 0
        statuses = {pid: _sizes(pid, "status") for pid in processes}
        # Until it runs its program, a child made by vfork shows its parent's very memory.
        vforks = {
            child
            for pid in processes
            for child in children(pid)
            if statuses.get(child) == statuses[pid]
        }
        for pid in statuses.keys() - vforks:
            status = statuses[pid]
            shares = _sizes(pid, "smaps_rollup")  # which a process can hide, unlike its status
            private += shares.get("Pss_Anon", status.get("RssAnon", 0)) + shares.get("SwapPss", 0)
            shared += shares.get("Pss_Shmem", status.get("RssShmem", 0))
        inherited = self._inherited * any(map(self._is_fork, processes))
        return private + max(shared, _memory_file_bytes(processes)) - inherited

    def rough_bytes(self, processes: list[int]) -> int:
        """Quick, and never below `total_bytes`, as it counts a shared page for each process."""
        resident = sum(_resident(_sizes(pid, "status")) for pid in processes)
        return resident + _memory_file_bytes(processes)

    def forget_processes(self) -> None:
        """All but the template, whose peak outlasts a match."""
        self._most_of_files = {self._template: self._most_of_files.get(self._template, 0)}

    def _is_fork(self, pid: int) -> bool:
        """Of Arena's process, as opposed to one that has gone on to run another program."""
        return _layout(pid) in (self._layout, [], ["0"])  # or it has just ended, and shows none


def _sizes(pid: int, file: str) -> dict[str, int]:
    return {
        name: int(size) * 1024 for name, size in _SIZE.findall(read_text(f"/proc/{pid}/{file}"))
    }


def _resident(status: dict[str, int]) -> int:
    return sum(status.get(name, 0) for name in ("RssAnon", "RssShmem", "VmSwap"))


def _layout(pid: int) -> list[str]:
    fields = read_text(f"/proc/{pid}/stat").rpartition(")")[2].split()
    return fields[_STACK_START : _STACK_START + 1]


def _memory_file_bytes(processes: list[int]) -> int:
    """Of the open files that live in memory, which can be filled without being mapped."""
    sizes = {}
    for pid in processes:
        with suppress(OSError):
            for entry in list(os.scandir(f"/proc/{pid}/fd")):
                with suppress(OSError):
                    if os.readlink(entry).startswith(_MEMORY_FILES):
                        found = entry.stat()
                        sizes[found.st_dev, found.st_ino] = getattr(found, "st_blocks", 0) * 512
    return sum(sizes.values())
