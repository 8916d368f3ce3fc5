"""Counts the cores that this process may use, which a container can limit."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MOUNT, _MEMBERSHIPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """A quota is rounded down, as Ray rounds it: workers beyond it would be stalled in turn."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, int(min([cores, *_quotas()])))


def _quotas() -> Iterator[float]:
    for group in _groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup 2, and 1
            with suppress(OSError, ValueError):  # "max" is no quota
                quota, period = map(int, b" ".join((group / n).read_bytes() for n in names).split())
                if quota > 0:
                    yield quota / period


def _groups() -> set[Path]:
    """Its own control group and those above it. A container may see its own as the root."""
    mounts = {"": _MOUNT, "cpu": _MOUNT / "cpu"}
    groups = set(mounts.values())
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_MEMBERSHIPS.read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            own = Path(name.lstrip("/"))
            for controller in mounts.keys() & controllers.split(","):
                groups.update(mounts[controller] / group for group in (own, *own.parents))
    return groups
