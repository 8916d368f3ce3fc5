"""The workers of one run: local ones, Ray's actors, or first the one and then the other."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial

from arena.config.tournament import Tournament
from arena.store.records import Match
from arena.workers.cores import usable_cores
from arena.workers.handle import Reply
from arena.workers.job import Job
from arena.workers.local import LocalWorkers
from arena.workers.needs import Needs
from arena.workers.pool import Pool
from arena.workers.ray.session import EmbeddedSession, Session, is_embedded
from arena.workers.worker import Worker, warm_up


class WorkerGroup:
    """Make it before the plan, so that its local workers warm up meanwhile."""

    def __init__(
        self, tournament: Tournament, workers: int | None, address: str | None, wait: float
    ) -> None:
        cpus = tournament.cpus_per_match
        threads = cpus if tournament.isolation == "none" else 1
        self._needs = Needs(cpus, tournament.gpus_per_match, threads)
        self._workers, self._address, self._wait = workers, address, wait
        self._here = (workers or max(1, usable_cores() // cpus)) if is_embedded(address) else 0
        self._stack = ExitStack()
        self._job: Job | None = None
        self._pool: Pool | None = None
        self._local_workers = None
        # Only Ray can share out GPUs, and "local" asks for Ray by name.
        if self._here and not self._needs.gpus and address != "local":
            self._local_workers = LocalWorkers(self._here, threads, warm_up)
            self._stack.callback(self._local_workers.close)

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
            raise ValueError("the workers have loaded another job")
        for reply in self._pool.play(matches, count, later):
            on_reply(reply)

    def close(self) -> None:
        self._stack.close()

    def _make_pool(self, job: Job, expected: int, say: Callable[[str], None]) -> Pool:
        needs = self._needs
        factory = pickle.dumps(partial(Worker, job, needs.threads))
        # Ray starts a process for each of its CPUs, whether or not there is a match for it.
        slots = min(self._here, max(expected, usable_cores()))
        session = (
            EmbeddedSession(slots, factory, needs, say)
            if self._here
            else Session(self._address, factory, needs)
        )
        self._stack.callback(session.close)
        local = self._local_workers.start_workers(slots, factory) if self._local_workers else []
        pool = Pool(session, local, job.rounds, slots or self._workers, self._wait, say)
        return self._stack.enter_context(closing(pool))
