"""Workers that follow a script on a simulated clock, for testing the pool's decisions."""

from concurrent.futures import Future
from queue import Empty, SimpleQueue
from types import SimpleNamespace

from arena.engine.workers.backend import Needs, Reply, WorkerLost
from arena.engine.workers.pool import Pool
from arena.engine.workers.recovery import StartTimeout
from arena.results.store.records import Match, MatchResult


class Clock:
    """A simulated clock, on which time passes only while the pool waits for an answer."""

    def __init__(self, monkeypatch):
        self.now, self._due, clock = 0.0, [], self

        class Answers(SimpleQueue):
            def get(self, timeout=0):
                if self.empty():
                    clock.advance(timeout)
                if self.empty():
                    raise Empty
                return super().get()

        monkeypatch.setattr("arena.engine.workers.pool.SimpleQueue", Answers)
        monkeypatch.setattr("arena.engine.workers.pool.monotonic", lambda: self.now)

    def after(self, seconds, value):
        self._due.append((self.now + seconds, future := Future(), value))
        return future

    def advance(self, most):
        self.now = min([self.now + most, *(at for at, _, _ in self._due)])
        assert self.now < 5000, "the pool is stuck"
        for entry in [entry for entry in self._due if entry[0] <= self.now]:
            self._due.remove(entry)
            entry[1].set_result(entry[2])


class ScriptedWorker:
    """A simulated worker, which replies after `seconds` with finished and unstarted matches."""

    def __init__(self, backend, is_placed):
        self.backend, self.clock, self.placed = backend, backend.clock, is_placed
        self.current, self.ends, self.ended = None, 0, False

    def start(self):
        return self.clock.after(self.backend.worker_start, None) if self.placed else Future()

    def play(self, batch, seconds):
        now, waiting, finished = self.clock.now, list(batch), []
        at = now
        while self.current or waiting:
            if not self.current:
                self.current = waiting.pop(0)
                self.ends = at + self.backend.seconds(self.current)
                self.backend.spans.append((at, self.ends))
                if loss := self.backend.loss(self.current):
                    return self.clock.after(0, loss)
            if self.ends > (deadline := now + (seconds if finished or waiting else 5)):
                at = max(at, deadline)
                break
            finished.append(
                SimpleNamespace(match=self.current, result=MatchResult(self.current, (0.5, 0.5)))
            )
            self.current, at = None, max(at, self.ends)
        return self.clock.after(at - now, Reply(finished, waiting, ""))

    def answer(self, call):
        if isinstance(call.result(), WorkerLost):
            raise call.result()
        return call.result()

    def is_placed(self):
        return self.placed

    def end(self):
        self.ended = True


class ScriptedBackend:
    """A simulated backend, on which any workers beyond `room` wait for ever.

    `seconds(match)` gives a match's length, and `loss(match)` any WorkerLost that it causes.
    """

    def __init__(self, clock, room, seconds, loss=lambda match: None, start=0, worker_start=0):
        self.clock, self.room, self.seconds, self.loss = clock, room, seconds, loss
        self.start, self.worker_start, self.asked_at = start, worker_start, None
        self.workers, self.most_asked, self.spans = [], 0, []

    def is_ready(self, block):
        if self.asked_at is None:
            self.asked_at = self.clock.now
        return block or self.clock.now >= self.asked_at + self.start

    def capacity(self):
        return self.room

    def start_worker(self):
        alive = [worker for worker in self.workers if not worker.ended]
        self.workers.append(ScriptedWorker(self, sum(w.placed for w in alive) < self.room))
        self.most_asked = max(self.most_asked, len(alive) + 1)
        return self.workers[-1]


def make_pool(ray, local=None, *, rounds=(100,), most=None, wait=5, say=print):
    return Pool(ray, local, rounds, most, StartTimeout(Needs(), wait, say), say)


def matches(*counts):
    """Return `counts[i]` matches for each setting i."""
    return [Match(s, 0, 1, at) for s, count in enumerate(counts) for at in range(count)]


def play(pool, matches, later=0):
    """Play the matches and return their outcomes, checking that each match has exactly one."""
    replies = pool.play(iter(matches), len(matches), later)
    outcomes = [outcome for reply in replies for outcome in reply.finished]
    assert sorted(outcome.match for outcome in outcomes) == matches
    return outcomes
