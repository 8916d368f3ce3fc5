"""Whose fault it is when Ray's memory monitor ends an actor.

The monitor gives no warning, so each reply carries the actor's present suspect to the driver.
"""

from arena.engine.matches.play import Outcome
from arena.engine.workers.backend import Reply, WorkerLost
from arena.engine.workers.job import Job
from arena.engine.workers.ray.leaks import Leak, LeakDetector
from arena.engine.workers.worker import Worker
from arena.results.store.records import Forfeit, Match, MatchResult

_ADVICE = (
    "No player was clearly the cause. Free some memory, use fewer --workers, or set "
    "memory_limit (which needs plugins in processes of their own); then run again."
)


class LeakReportingWorker:
    """What an actor runs."""

    def __init__(self, job: Job, threads: int) -> None:
        self._detector = LeakDetector(job.limits)
        self._worker = Worker(job, threads, must_reply=self._detector.has_changed)

    def play(self, batch: list[Match], seconds: float) -> tuple[Reply, Leak | None]:
        return self._worker.play(batch, seconds), self._detector.leak

    def close(self) -> None:
        self._worker.close()


class LeakAttribution:
    """In the driver. A player forfeits once it has filled a node twice in the same match."""

    def __init__(self) -> None:
        self._suspected_side: dict[Match, int] = {}

    def out_of_memory(self, cause: str, leak: Leak | None) -> WorkerLost:
        """`leak` is the last that the lost actor reported."""
        loss = WorkerLost(cause, advice=_ADVICE, is_temporary=True)
        if leak:
            loss.suspect = leak.match
            if self._suspected_side.get(leak.match) == leak.side:
                loss.forfeit = _forfeit(leak)
            self._suspected_side[leak.match] = leak.side
        return loss


def _forfeit(leak: Leak) -> Outcome:
    cause = (
        f"filled its node's memory, twice: it held {leak.megabytes:,} MB and was still growing "
        "when Ray ended its worker"
    )
    forfeit = Forfeit(leak.side, leak.round, "memory", cause, "")
    scores = (0.0, 1.0) if leak.side == 0 else (1.0, 0.0)
    return Outcome(MatchResult(leak.match, scores, forfeit=forfeit), {})
