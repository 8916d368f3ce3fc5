"""Hands out matches to long-lived workers. Each worker gets a new batch whenever it replies."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from math import ceil, inf
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from arena.engine.workers.backend import Backend, Reply, WorkerHandle, WorkerLost
from arena.engine.workers.match_queue import MatchQueue, Pace, Timing
from arena.engine.workers.recovery import Retries, StartTimeout
from arena.errors import ArenaError, counted
from arena.results.store.records import Match

_BATCH_SECONDS = 0.25
_BATCHES_PER_SECOND = 200  # Large pools get longer batches, so that the driver can keep up.
_WORTH_RAY_SECONDS = 25.0  # This is ten times as long as Ray takes to start on a fast machine.
_WORTH_A_NEW_CPU_SECONDS = 30.0  # A new node takes a while to boot.
_IDLE_SECONDS = 10.0  # A spare actor stays this long, in case another call needs it.
_MOST_WAITING_ACTORS = 256


@dataclass(eq=False)
class _Worker:
    """The pool's record of one worker."""

    handle: WorkerHandle
    call: "Future[Any] | None" = None
    ready: bool = False
    held: list[Match] = field(default_factory=list)
    """The matches that the worker was sent, and has neither finished nor handed back."""
    batch_size: int = 2
    played: int = 0
    since: float = 0.0
    """The time at which the worker began its current matches, or became idle."""


class Pool:
    """Starts and releases workers, keeps them supplied with matches, and replays lost matches.

    At most `most` workers play at once. Each Ray actor that becomes ready replaces a local worker.
    """

    def __init__(
        self,
        ray: Backend,
        local: Backend | None,
        rounds: Sequence[int],
        most: int | None,
        timeout: StartTimeout,
        say: Callable[[str], None],
    ) -> None:
        self._ray, self._local, self._most = ray, local, most
        self._timeout, self._say = timeout, say
        self._queue, self._retries, self._pace = MatchQueue(rounds), Retries(), Pace()
        self._later, self._wants_ray = 0, False
        self._answered: SimpleQueue[_Worker] = SimpleQueue()
        self._actors: list[_Worker] = []
        self._locals: list[_Worker] = []
        self.played_on_ray = self.played_locally = 0

    def play(self, matches: Iterator[Match], count: int, later: int = 0) -> Iterator[Reply]:
        """Play `count` matches, and yield the workers' replies as they arrive.

        `later` estimates how many matches the following calls will bring.
        """
        self._queue.load(matches, count)
        self._later = later
        self._timeout.reset(monotonic())
        for worker in self._workers:
            worker.since = monotonic()
        self._assign_matches()
        resized = -inf
        while self._left:
            if monotonic() - resized > (1 if self._actors else 0.1):
                self._resize()
                resized = monotonic()
            replies = [reply for worker in self._answers() if (reply := self._collect(worker))]
            self._assign_matches()  # This comes first, so no worker idles while replies are stored.
            yield from replies
        self._retries.stop_if_abandoned()

    @property
    def _workers(self) -> list[_Worker]:
        return self._locals + self._actors

    @property
    def _left(self) -> int:
        """Return the number of unfinished matches in the current call of `play`."""
        return len(self._queue) + sum(len(worker.held) for worker in self._workers)

    @property
    def _expected(self) -> int:
        """Return the number of unfinished matches, including those of later calls."""
        return self._left + self._later

    def _track_call(self, worker: _Worker, call: "Future[Any]") -> None:
        """Record a worker's pending call, and queue the worker once the call has finished."""
        worker.call = call
        call.add_done_callback(lambda _: self._answered.put(worker))

    def _answers(self) -> list[_Worker]:
        """Return the workers whose calls have finished, waiting briefly for the first."""
        try:
            first = self._answered.get(timeout=0.1)
        except Empty:
            return []
        return [first, *(self._answered.get() for _ in range(self._answered.qsize()))]

    def _resize(self) -> None:
        """Start or release workers to suit the remaining work, and raise if none can start."""
        if self._local and not self._actors:
            self._grow(self._locals, self._local, min(self._local.capacity(), self._expected))
        self._wants_ray = self._wants_ray or self._is_ray_worth_starting()
        if self._wants_ray and self._ray.is_ready(block=not self._locals):
            wanted = self._actors_wanted(self._ray.capacity())
            self._grow(self._actors, self._ray, wanted)
            self._release_spare_actors(wanted)
        if self._locals or any(actor.ready for actor in self._actors):
            self._timeout.reset(monotonic())
        else:
            is_placed = any(actor.handle.is_placed() for actor in self._actors)
            self._timeout.check(monotonic(), is_placed=is_placed)

    def _grow(self, workers: list[_Worker], backend: Backend, wanted: int) -> None:
        """Start workers on a backend, adding them to `workers` until it has `wanted` of them."""
        while len(workers) < wanted:
            workers.append(worker := _Worker(backend.start_worker()))
            self._track_call(worker, worker.handle.start())

    def _release_spare_actors(self, wanted: int) -> None:
        """End idle actors beyond `wanted`, if they have not started or have long been idle."""
        idle = sorted((a for a in reversed(self._actors) if not a.held), key=lambda a: a.ready)
        for actor in idle[: len(self._actors) - wanted]:
            if not actor.ready or monotonic() - actor.since > _IDLE_SECONDS:
                self._remove(actor)

    def _is_ray_worth_starting(self) -> bool:
        """Return whether there are no local workers, or enough work left to repay Ray's start."""
        count = len(self._locals)
        # A match cannot move to an actor once it has begun.
        return not count or (
            self._expected > count and self._seconds_left() / count > _WORTH_RAY_SECONDS
        )

    def _seconds_left(self) -> float:
        """Estimate how long a single worker would take to play all the remaining matches."""
        now, queue = monotonic(), self._queue
        running = [Timing(now - w.since, queue.work(w.held)) for w in self._workers if w.held]
        return self._pace.seconds_left(now, running, queue.work_left(self._later))

    def _actors_wanted(self, capacity: int) -> int:
        """Return how many actors to ask Ray for.

        Actors beyond the cluster's capacity wait, which makes an autoscaler add nodes.
        """
        usable = max(1, capacity, int(self._seconds_left() / _WORTH_A_NEW_CPU_SECONDS))
        return min(self._most or usable, self._expected, capacity + _MOST_WAITING_ACTORS)

    def _assign_matches(self) -> None:
        """Send a batch to each idle worker, and retire local workers that actors have replaced."""
        actors = sorted((a for a in self._actors if a.ready), key=lambda actor: not actor.held)
        most = self._most or len(self._workers)
        for local in [local for local in self._locals if not local.held]:
            if len(self._locals) + len(actors) > most:
                self._remove(local)
        # While a ready actor has no slot, local workers get no new matches, so that one frees up.
        draining = self._locals if len(self._locals) + len(actors) > most else []
        playing = (self._locals + actors)[:most]
        if not playing:
            return
        seconds = max(_BATCH_SECONDS, len(playing) / _BATCHES_PER_SECOND)
        share = ceil(self._left / (2 * len(playing)))
        for worker in (worker for worker in playing if worker.call is None and worker.ready):
            size = 0 if worker in draining else min(worker.batch_size, share)
            # A worker in the middle of a long match gets an empty batch, which only asks for news.
            batch = self._take(size - len(worker.held))
            if batch and not worker.held:
                worker.since = monotonic()
            worker.held += batch
            if worker.held:
                self._track_call(worker, worker.handle.play(batch, seconds))

    def _take(self, count: int) -> list[Match]:
        """Take up to `count` matches from the queue. A match that must play alone is not mixed."""
        batch: list[Match] = []
        while self._queue and len(batch) < count:
            if self._retries.plays_alone(self._queue.peek()):
                return batch or [self._queue.pop()]
            batch.append(self._queue.pop())
        return batch

    def _collect(self, worker: _Worker) -> Reply | None:
        """Process a worker's finished call, and return its reply if there is one to store."""
        call, worker.call = worker.call, None
        if call is None:  # The worker has been removed.
            return None
        try:
            reply = worker.handle.answer(call)
        except WorkerLost as loss:
            return self._handle_loss(worker, loss)
        if isinstance(reply, str):
            raise ArenaError(reply)
        if reply is None:
            worker.ready, worker.since = True, monotonic()
            self._timeout.note_start()
            return None
        released = {result.match for result in reply.finished}.union(reply.unstarted)
        worker.held = [match for match in worker.held if match not in released]
        worker.batch_size = max(1, 2 * len(reply.finished))
        self._queue.put_back(reply.unstarted)
        if reply.finished:
            now, work = monotonic(), self._queue.work(outcome.match for outcome in reply.finished)
            self._pace.add(now, Timing(now - worker.since, work), is_first=not worker.played)
            worker.since = now
            self._count(worker, sum(not each.result.is_outage for each in reply.finished))
        return reply

    def _count(self, worker: _Worker, played: int) -> None:
        """Add newly played matches to the totals of a worker and of its backend."""
        worker.played += played
        if worker in self._locals:
            self.played_locally += played
        else:
            self.played_on_ray += played

    def _handle_loss(self, worker: _Worker, loss: WorkerLost) -> Reply | None:
        """Remove a lost worker and requeue its matches. Return a forfeit if a player caused it."""
        if not worker.ready:
            self._timeout.note_failed_start(monotonic(), loss, len(self._workers))
        forfeits = [loss.forfeit] if loss.forfeit else []
        self._count(worker, len(forfeits))
        self._remove(worker)
        replayed = self._retries.to_replay(worker.held, loss)
        self._queue.put_back(replayed)
        if replayed:
            self._say(f"Lost a worker: {loss}. Replaying {counted(len(replayed), 'match')}.")
        return Reply(forfeits, [], "") if forfeits else None

    def _remove(self, worker: _Worker) -> None:
        (self._actors if worker in self._actors else self._locals).remove(worker)
        worker.call = None
        worker.handle.end()
