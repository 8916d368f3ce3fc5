"""Playing a schedule on workers."""

import pickle
from collections.abc import Callable
from contextlib import closing
from functools import partial

from arena.config.tournament import Tournament
from arena.engine.progress import Progress
from arena.engine.schedule import Schedule
from arena.matches.play import Outcome
from arena.workers.cores import usable_cores as _cores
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
        schedule: Schedule,
        keep: Callable[[list[Outcome]], None],
        progress: Progress,
    ) -> None:
        """Hands each batch of finished matches to `keep`."""
        needs, count = self._needs, schedule.ordinary_count
        factory = pickle.dumps(partial(Worker, job, needs.threads))
        most = min(self._here, count) or self._workers
        session = (
            EmbeddedSession(most, factory, needs, progress.say)
            if self._here and most
            else Session(self._address, factory, needs)
        )
        local_workers = (
            self._local_workers.start_workers(count, factory) if self._local_workers else []
        )
        pool = Pool(
            session, local_workers, schedule.ordinary(), count, most, self._wait, progress.say
        )
        with closing(session), closing(pool):
            for reply in pool.replies():
                progress.relay(reply.printed)
                if reply.finished:
                    keep(reply.finished)

    def close(self) -> None:
        if self._local_workers:
            self._local_workers.close()
