"""The workers of one run: local ones, Ray's actors, or first the one and then the other."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

from arena.config.tournament import Tournament
from arena.store.records import Match
from arena.workers.cores import usable_cores as _cores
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
        self._here = (workers or max(1, _cores() // cpus)) if is_embedded(address) else 0
        self._local_workers = None
        # Only Ray can share out GPUs, and "local" asks for Ray by name.
        if self._here and not self._needs.gpus and address != "local":
            self._local_workers = LocalWorkers(self._here, threads, warm_up)

    def play(
        self,
        job: Job,
        matches: Iterator[Match],
        count: int,
        on_reply: Callable[[Reply], None],
        say: Callable[[str], None],
    ) -> None:
        """Play `count` matches, and hand each worker's batch to `on_reply` as it comes."""
        needs = self._needs
        factory = pickle.dumps(partial(Worker, job, needs.threads))
        most = min(self._here, count) or self._workers
        session = (
            EmbeddedSession(most, factory, needs, say)
            if self._here and most
            else Session(self._address, factory, needs)
        )
        local_workers = (
            self._local_workers.start_workers(count, factory) if self._local_workers else []
        )
        pool = Pool(session, local_workers, matches, count, most, self._wait, say)
        with closing(session), closing(pool):
            for reply in pool.replies():
                on_reply(reply)

    def close(self) -> None:
        if self._local_workers:
            self._local_workers.close()
