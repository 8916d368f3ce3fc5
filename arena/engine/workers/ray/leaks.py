"""Works out which player, if any, is to blame when a node runs out of memory.

Ray's memory monitor ends a worker when the whole node is low on memory, whoever used it. So a
player is suspected only while it is large, growing, and far larger than any other job on the node.

The monitor gives no warning. So `LeakDetector` watches from inside the actor, each reply carries
its current suspect to the driver, and `LeakAttribution` decides there once the actor is lost.
"""

import os
from collections import Counter, deque
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from arena.bots.isolation import linux
from arena.bots.isolation.clock import ROUND, Call
from arena.bots.isolation.specs import BotLimits
from arena.engine.matches.play import Outcome
from arena.engine.workers.backend import Reply, WorkerLost
from arena.engine.workers.child import Child
from arena.engine.workers.job import Job
from arena.engine.workers.worker import POLL_SECONDS, Worker
from arena.platforms import IS_LINUX
from arena.results.store.records import Forfeit, Match, MatchResult

_SAMPLES_KEPT = 20
_MEGABYTE = 2**20
_LEAST_BYTES, _LEAST_RATIO = 300 * _MEGABYTE, 2
# These appear in the command lines of Ray's services, its idle workers and Arena's workers.
_RAYS_OWN = (b"/ray/", b"ray-dashboard", b"ray::IDLE", b"ray::ArenaWorker")
_ADVICE = (
    "No player was clearly the cause. Free some memory, use fewer --workers, or set "
    "memory_limit (which needs each bot in its own process). Then run again."
)


class Leak(NamedTuple):
    """A player that seems to be filling its node's memory."""

    match: Match
    side: int
    round: int | None
    megabytes: int


class LeakDetector:
    """Samples the memory of both players in a match, and keeps any suspect in `leak`."""

    def __init__(self, limits: BotLimits) -> None:
        self._is_off = limits.memory_limit is not None  # A player within its limit is blameless.
        self._watched: tuple[Child, Match | None] | None = None
        self._reset()

    def _reset(self) -> None:
        """Forget the samples and the suspect, as a new match or child process is being watched."""
        self.leak: Leak | None = None
        self._round: int | None = None
        self._sampled_at = monotonic()
        self._sizes = [deque([0], _SAMPLES_KEPT) for _ in range(2)]
        self._last: tuple[Call | None, int] | None = None

    def has_changed(self, child: Child, match: Match | None) -> bool:
        """Take a sample if one is due, and return whether `leak` has changed. Call this often."""
        before = self.leak
        if (child, match) != self._watched:
            self._watched = child, match
            self._reset()
        elif match and not self._is_off and monotonic() - self._sampled_at >= POLL_SECONDS:
            self._sample(child)
            self.leak = self._suspect(child, match, 0) or self._suspect(child, match, 1)
        return self.leak != before

    def _sample(self, child: Child) -> None:
        """Record how much memory each side is using now."""
        pids = child.player_pids.tolist()
        in_child = [side for side in (0, 1) if pids[side] == child.pid]
        call, resident = child.clock.call(), _resident(child.pid) if in_child else 0
        earlier_call, earlier = self._last or (None, resident)
        # The child's growth is charged to a player only if no other can have caused it.
        running = [call.side] if call and call == earlier_call else in_child
        for side, sizes in enumerate(self._sizes):
            if side in in_child:
                sizes.append(sizes[-1] + (resident - earlier) * (running == [side]))
            elif pids[side]:
                sizes.append(_resident(pids[side]))
        self._last, self._sampled_at = (call, resident), monotonic()
        if call:
            self._round = call.round
        elif any(pid not in (0, child.pid) for pid in pids):
            # The clock holds the round between calls only if a player is isolated.
            self._round = child.clock.state[ROUND]

    def _suspect(self, child: Child, match: Match, side: int) -> Leak | None:
        """Return a Leak if this side is large, growing and far larger than any other job."""
        sizes, pid = self._sizes[side], child.player_pids[side]
        if not pid or sizes[-1] < max(_LEAST_BYTES, min(sizes) + _MEGABYTE):
            return None
        player_bytes = min(sizes[-1], linux.private_bytes(pid))  # Forks count shared pages twice.
        referee_bytes = _resident(pid) - sizes[-1] if pid == child.pid else 0
        if player_bytes < max(
            _LEAST_BYTES, _LEAST_RATIO * max(referee_bytes, _largest_job(but=pid))
        ):
            return None
        return Leak(match, side, self._round, player_bytes // _MEGABYTE)


def _process_tree(top: int) -> list[int]:
    return [top, *(pid for child in linux.children(top) for pid in _process_tree(child))]


def _resident(top: int) -> int:
    """Return the resident bytes of a process and all its descendants."""
    return sum(map(linux.resident_bytes, _process_tree(top)))


def _largest_job(but: int) -> int:
    """Return the resident bytes of the node's largest job, ignoring the process tree of `but`.

    A job is all the processes of one session. Ray's own processes count separately.
    """
    assert IS_LINUX
    jobs: Counter[tuple[str, int]] = Counter()
    everyone = {int(name) for name in os.listdir("/proc") if name.isdigit()}
    for pid in everyone.difference(_process_tree(but)):
        with suppress(OSError):
            command = Path(f"/proc/{pid}/cmdline").read_bytes()
            is_rays = any(mark in command for mark in _RAYS_OWN)
            job = ("process", pid) if is_rays else ("session", os.getsid(pid))
            jobs[job] += linux.resident_bytes(pid)
    return max(jobs.values(), default=0)


class LeakReportingWorker:
    """The worker that a Ray actor runs. It adds its current suspect to each reply."""

    def __init__(self, job: Job, threads: int) -> None:
        self._detector = LeakDetector(job.limits)
        self._worker = Worker(job, threads, must_reply=self._detector.has_changed)

    def play(self, batch: list[Match], seconds: float) -> tuple[Reply, Leak | None]:
        return self._worker.play(batch, seconds), self._detector.leak

    def close(self) -> None:
        self._worker.close()


class LeakAttribution:
    """Runs in the driver, and makes a player forfeit once it fills a node twice in one match."""

    def __init__(self) -> None:
        self._suspected_side: dict[Match, int] = {}

    def out_of_memory(self, cause: str, leak: Leak | None) -> WorkerLost:
        """Return the WorkerLost for an actor that Ray ended, given the last leak it reported."""
        loss = WorkerLost(cause, advice=_ADVICE, is_temporary=True)
        if leak:
            loss.suspect = leak.match
            if self._suspected_side.get(leak.match) == leak.side:
                loss.forfeit = _forfeit(leak)
            self._suspected_side[leak.match] = leak.side
        return loss


def _forfeit(leak: Leak) -> Outcome:
    """Return the outcome of a match that the leaking player loses by forfeit."""
    cause = (
        f"filled its node's memory, twice: it held {leak.megabytes:,} MB and was still growing "
        "when Ray ended its worker"
    )
    forfeit = Forfeit(leak.side, leak.round, "memory", cause, "")
    scores = (0.0, 1.0) if leak.side == 0 else (1.0, 0.0)
    return Outcome(MatchResult(leak.match, scores, forfeits=(forfeit,)), {})
