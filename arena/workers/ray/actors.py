"""Starting actors on a Ray that is running, and learning why one was lost."""

import re
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import ray
from ray.util import placement_group, placement_group_table, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from arena.plugins.tracebacks import one_line
from arena.workers.handle import Handle, Lost, shell_class
from arena.workers.needs import Needs

_LONGEST_CAUSE = 300


class Actors:
    def __init__(self, pickled_factory: bytes, needs: Needs) -> None:
        self._needs, self._job = needs, ray.put(pickled_factory)
        self._class: Any = ray.remote(shell_class(needs.threads))

    def capacity(self) -> int:
        """How many the nodes have room for, if no other job is there."""
        needed = self._needs.resources.items()
        nodes = (node["Resources"] for node in ray.nodes() if node["Alive"])
        return sum(int(min(has.get(name, 0) / each for name, each in needed)) for has in nodes)

    def start_worker(self) -> Handle:
        return _Actor(self._class, self._job, self._needs)


class _Actor:
    """Each has a placement group, as Ray tells no other way whether one waits for a CPU or starts.

    One that waits is also how an autoscaler learns that nodes are wanted. Unlike a standing
    request, it overrides no other job's, and ends with the driver.
    """

    def __init__(self, actor_class: Any, job: Any, needs: Needs) -> None:
        self._job, self._group = job, placement_group([needs.resources])
        self._actor = actor_class.options(
            num_cpus=needs.cpus,
            num_gpus=needs.gpus,
            scheduling_strategy=PlacementGroupSchedulingStrategy(self._group),
        ).remote()

    def start(self) -> "Future[Any]":
        return self.call("start", self._job)

    def call(self, method: str, *arguments: Any) -> "Future[Any]":
        return getattr(self._actor, method).remote(*arguments).future()

    def answer(self, call: "Future[Any]") -> Any:
        try:
            return call.result()
        except ray.exceptions.RayError as error:
            raise _loss(error) from None

    def is_placed(self) -> bool:
        return placement_group_table(self._group).get("state") == "CREATED"

    def end(self) -> None:
        with suppress(Exception):
            ray.kill(self._actor)
            remove_placement_group(self._group)


def _loss(error: Exception) -> Lost:
    """Ray's own account runs to dozens of lines."""
    if isinstance(error, ray.exceptions.RayTaskError):
        return Lost(f"it failed with {one_line(error.cause)}")
    told = str(error)
    found = re.search(r"\bip: ([^\s,)]+)", told, re.IGNORECASE)
    node = f"node {found[1]}" if found else "its node"
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "low on memory" in told:
        return Lost(f"{node} ran low on memory, and Ray ended it", for_memory=True)
    if isinstance(error, ray.exceptions.ActorUnavailableError):
        return Lost("it has stopped or cannot be reached")
    if re.search(r"node (has |was )?(died|dead|terminated)|placement group was removed", told):
        return Lost(f"{node} has stopped or cannot be reached")
    if "SYSTEM_ERROR" in told and "connection error" in told:
        return Lost(f"its process on {node} was killed or crashed")
    lines = [line for line in told.splitlines() if line.strip() and not line.startswith("\t")]
    return Lost(f"Ray says: {' '.join(lines[1:] or lines)[:_LONGEST_CAUSE].rstrip('.')}")
