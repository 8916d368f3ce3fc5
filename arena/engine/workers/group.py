"""Chooses and owns the workers of one run: Ray's actors, and local workers until those start."""

import math
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from typing import NoReturn

from arena.engine.config.tournament import Tournament
from arena.engine.workers.backend import Backend, Needs, Reply, room_for
from arena.engine.workers.cores import usable_cores
from arena.engine.workers.job import Job
from arena.engine.workers.local import LocalBackend
from arena.engine.workers.pool import Pool
from arena.engine.workers.ray.backend import EmbeddedRayBackend, RayBackend, is_embedded
from arena.engine.workers.recovery import StartTimeout
from arena.errors import ArenaError, note
from arena.platforms import IS_POSIX
from arena.results.store.records import Match


class WorkerGroup:
    """All the workers of one run. Create it before the plan, so that they warm up meanwhile."""

    def __init__(
        self, tournament: Tournament, workers: int | None, address: str | None, wait: float
    ) -> None:
        cpus = tournament.cpus_per_match
        threads = math.ceil(cpus) if tournament.isolation == "none" else 1
        self._address, self._wait, self._is_embedded = address, wait, is_embedded(address)
        # An embedded Ray is given whole CPUs for every worker, however many cores there are.
        reserved = math.ceil(cpus) if self._is_embedded else cpus
        self._needs = Needs(reserved, tournament.gpus_per_match, threads)
        self._most = workers or (
            max(1, room_for(usable_cores(), cpus)) if self._is_embedded else None
        )
        self._job: Job | None = None
        self._pool: Pool | None = None
        self._ray: Backend | None = None
        self._local: LocalBackend | None = None
        # Local workers cannot share out GPUs, and --address local asks explicitly for Ray.
        if self._most and self._is_embedded and not self._needs.gpus and address != "local":
            self._local = LocalBackend(self._most, threads)

    @property
    def is_local(self) -> bool:
        """Return whether every worker is sure to run on this machine."""
        return self._is_embedded

    @property
    def played_on_ray(self) -> int:
        return self._pool.played_on_ray if self._pool else 0

    @property
    def played_locally(self) -> int:
        return self._pool.played_locally if self._pool else 0

    def play(
        self,
        job: Job,
        matches: Iterator[Match],
        count: int,
        on_reply: Callable[[Reply], None],
        say: Callable[[str], None],
        *,
        later: int = 0,
    ) -> None:
        """Play `count` matches, and pass each worker's batch to `on_reply` as it comes.

        Call it again, with the same job, for matches that depend on these: Ray and the workers
        stay until `close`. `later` estimates how many matches those calls will bring.
        """
        if self._pool is None:
            self._job, self._pool = job, self._make_pool(job, count + later, say)
        elif job is not self._job:
            raise ValueError("The workers have already loaded another job.")
        for reply in self._pool.play(matches, count, later):
            on_reply(reply)

    def close(self) -> None:
        with ExitStack() as stack:
            for backend in (self._ray, self._local):  # Ray is closed last, as it can be slow.
                if backend:
                    stack.callback(backend.close)

    def _make_pool(self, job: Job, expected: int, say: Callable[[str], None]) -> Pool:
        """Choose the Ray backend, and return a pool over it and any local workers."""
        if reason := why_no_ray():
            if not self._local:
                raise ArenaError(
                    f"--address, RAY_ADDRESS and gpus_per_match need Ray, and {reason}. "
                    "Leave them out to play on this machine's CPUs."
                )
            note(f"{reason}, so this run plays on local workers. The results are the same.")
            self._ray = NoRayBackend(reason)
        elif self._most and self._is_embedded:
            # Ray starts a process for each of its CPUs, whether or not there is a match for it.
            room = min(self._most, max(expected, usable_cores()))
            self._ray = EmbeddedRayBackend(room, job, self._needs)
        else:
            self._ray = RayBackend(self._address, job, self._needs)
        if self._local:
            self._local.load(job)
        timeout = StartTimeout(self._needs, self._wait, say)
        return Pool(self._ray, self._local, job.rounds, self._most, timeout, say)


def why_no_ray() -> str | None:
    """Return the reason why Ray cannot be used on this machine, or None if it can."""
    # The embedded start has not been checked on Windows, and no node could read Windows paths.
    if not IS_POSIX:
        return "Arena does not use Ray on Windows, other than in WSL"
    with suppress(ImportError):
        if sys.modules.get("ray") or find_spec("ray"):
            return None
    is_intel_mac = sys.platform == "darwin" and platform.machine() == "x86_64"
    if is_intel_mac:
        return "Ray is not installed, as it is no longer made for Intel Macs"
    return "Ray is not installed"


class NoRayBackend:
    """Stands in for Ray where it cannot be used. It never becomes ready."""

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def is_ready(self, *, block: bool) -> bool:
        if block:
            self.start_worker()
        return False

    def capacity(self) -> int:
        return 0

    def start_worker(self) -> NoReturn:
        raise ArenaError(f"Every local worker was lost, and {self._reason}. Run again.")

    def close(self) -> None:
        pass
