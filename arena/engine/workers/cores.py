"""Counts the cores that this process may use, which a container can limit."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MOUNT, _MEMBERSHIPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """Return how many cores this process may use, given its CPU affinity and cgroup quotas.

    A quota is rounded down, as Ray does, because workers beyond it would be throttled.
    """
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, int(min([cores, *_quotas()])))


def _quotas() -> Iterator[float]:
    """Yield the CPU quota, in cores, of each control group that has one."""
    for group in _groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # v2, then v1.
            with suppress(OSError, ValueError):  # A group without a quota says "max".
                quota, period = map(int, b" ".join((group / n).read_bytes() for n in names).split())
                if quota > 0:
                    yield quota / period


def _groups() -> set[Path]:
    """Return the folders of this process's control group and of all the groups above it."""
    mounts = {"": _MOUNT, "cpu": _MOUNT / "cpu"}
    groups = set(mounts.values())  # A container may see its own group as the root.
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_MEMBERSHIPS.read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            group_path = Path(name.lstrip("/"))
            for controller in mounts.keys() & controllers.split(","):
                groups.update(
                    mounts[controller] / group for group in (group_path, *group_path.parents)
                )
    return groups
