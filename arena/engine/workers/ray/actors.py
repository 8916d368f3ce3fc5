"""Starts actors on a running Ray, and explains why an actor was lost."""

import re
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

import ray
from ray.util import placement_group, placement_group_table, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from arena.engine.workers.backend import Needs, Reply, WorkerHandle, WorkerLost, room_for
from arena.engine.workers.bootstrap import bootstrap_class
from arena.engine.workers.ray.leaks import Leak, LeakAttribution
from arena.loading.plugins.tracebacks import one_line
from arena.results.store.records import Match

_LONGEST_CAUSE = 300


class Actors:
    """Starts and keeps track of the Ray actors of one job."""

    def __init__(self, pickled_factory: bytes, needs: Needs) -> None:
        self._needs, self._factory = needs, ray.put(pickled_factory)
        self._class: Any = ray.remote(bootstrap_class(needs.threads))
        self._attribution = LeakAttribution()
        self._actors: list[_Actor] = []

    def capacity(self) -> int:
        """Return how many actors the live nodes have room for, if they run no other job."""
        needed = self._needs.resources.items()
        nodes = (node["Resources"] for node in ray.nodes() if node["Alive"])
        return sum(
            min(room_for(node_resources.get(name, 0), amount) for name, amount in needed)
            for node_resources in nodes
        )

    def start_worker(self) -> WorkerHandle:
        actor = _Actor(self._class, self._factory, self._needs, self._attribution)
        self._actors = [*(old for old in self._actors if not old.has_ended), actor]
        return actor

    def close(self, *, kill: bool) -> None:
        """Give each actor a moment to remove its files. With `kill`, then end the actors."""
        live = [actor for actor in self._actors if not actor.has_ended]
        with suppress(Exception):
            wait([actor.close() for actor in live if actor.has_started], timeout=0.5)
        if kill:
            for actor in live:
                actor.end()


class _Actor:
    """The handle of one Ray actor.

    Each actor has a placement group, which is the only way to learn from Ray whether it is waiting
    for a CPU or starting. A waiting group also makes an autoscaler add nodes. Unlike a standing
    request for resources, it overrides no other job's request, and it ends with the driver.
    """

    def __init__(
        self, actor_class: Any, factory: Any, needs: Needs, attribution: LeakAttribution
    ) -> None:
        self.has_started = self.has_ended = False
        self._attribution = attribution
        self._leak: Leak | None = None
        self._factory, self._group = factory, placement_group([needs.resources])
        self._actor = actor_class.options(
            num_cpus=needs.cpus,
            num_gpus=needs.gpus,
            scheduling_strategy=PlacementGroupSchedulingStrategy(self._group),
        ).remote()

    def start(self) -> "Future[Any]":
        return self._actor.start.remote(self._factory).future()

    def play(self, batch: list[Match], seconds: float) -> "Future[Any]":
        return self._actor.play.remote(batch, seconds).future()

    def answer(self, call: "Future[Any]") -> Reply | str | None:
        try:
            answer = call.result()
        except ray.exceptions.RayError as error:
            raise _loss(error, self._attribution, self._leak) from None
        self.has_started = True
        if isinstance(answer, tuple):
            answer, self._leak = answer
        return answer

    def is_placed(self) -> bool:
        return placement_group_table(self._group).get("state") == "CREATED"

    def close(self) -> "Future[Any]":
        return self._actor.close.remote().future()

    def end(self) -> None:
        self.has_ended = True
        with suppress(Exception):
            ray.kill(self._actor)
            remove_placement_group(self._group)


def _loss(error: Exception, attribution: LeakAttribution, leak: Leak | None) -> WorkerLost:
    """Summarise one of Ray's errors, which run to dozens of lines, as a WorkerLost."""
    if isinstance(error, ray.exceptions.RayTaskError):
        return WorkerLost(f"it failed with {one_line(error.cause)}")
    message = str(error)
    ip_match = re.search(r"\bip: ([^\s,)]+)", message, re.IGNORECASE)
    node = f"node {ip_match[1]}" if ip_match else "its node"
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "low on memory" in message:
        return attribution.out_of_memory(f"{node} ran low on memory, and Ray ended it", leak)
    if isinstance(error, ray.exceptions.ActorUnavailableError):
        return WorkerLost("it has stopped or cannot be reached")
    if re.search(r"node (has |was )?(died|dead|terminated)|placement group was removed", message):
        return WorkerLost(f"{node} has stopped or cannot be reached")
    if "SYSTEM_ERROR" in message and "connection error" in message:
        return WorkerLost(f"its process on {node} was killed or crashed")
    lines = [line for line in message.splitlines() if line.strip() and not line.startswith("\t")]
    return WorkerLost(f"Ray says: {' '.join(lines[1:] or lines)[:_LONGEST_CAUSE].rstrip('.')}")
