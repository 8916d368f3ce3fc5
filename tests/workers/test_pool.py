"""The pool's decisions, with scripted workers in place of Ray's."""

from concurrent.futures import Future
from types import SimpleNamespace

import pytest

import arena
from arena.store.records import Match
from arena.workers.handle import Lost, Reply
from arena.workers.needs import Needs
from arena.workers.pace import Pace
from arena.workers.pool import Pool
from arena.workers.ray.leaks import Leak
from tests.helpers import BLOTTO

FULL = Lost("its node ran low on memory", for_memory=True)
KILLED = Lost("its process was killed")


class Scripted:
    """`script` gives the answers for a match: leaks to report, and then a loss or None."""

    def __init__(self, script, placed):
        self.script, self.placed, self.held, self.ended = script, placed, [], False
        self.steps = None

    def start(self):
        return done(None) if self.placed else Future()

    def call(self, method, batch=(), seconds=0):
        self.held += batch
        if method == "close":
            return done(None)
        self.steps = self.steps or [*self.script(self.held[0]), None]
        if step := self.steps.pop(0):
            return done(step if isinstance(step, Lost) else Reply([], [], "", step))
        return done(Reply([SimpleNamespace(match=self.held.pop(0), result=None)], [], ""))

    def answer(self, call):
        if isinstance(call.result(), Lost):
            raise call.result()
        return call.result()

    def is_placed(self):
        return self.placed

    def end(self):
        self.ended = True


def done(value):
    future = Future()
    future.set_result(value)
    return future


class Cluster:
    needs, is_callers = Needs(), True

    def __init__(self, script=lambda match: []):
        self.script, self.hired, self.most_asked, self.said = script, [], 0, []

    def actors(self, can_wait):
        return self

    def capacity(self):
        return 1

    def start_worker(self):
        alive = sum(not worker.ended for worker in self.hired)
        self.hired.append(Scripted(self.script, placed=not alive))
        self.most_asked = max(self.most_asked, alive + 1)
        return self.hired[-1]

    def play(self, count, most=None):
        matches = (Match(0, 0, 1, repetition) for repetition in range(count))
        pool, self.finished = Pool(self, [], most, 5, self.said.append), []
        for reply in pool.play(matches, count):
            self.finished += reply.finished
        pool.close()
        assert sorted(outcome.match.repetition for outcome in self.finished) == list(range(count))
        assert all(worker.ended for worker in self.hired)


@pytest.mark.parametrize(
    ("count", "most", "each", "asked"),
    [(50, 8, 0, 8), (3, 8, 0, 3), (50, None, 0.1, 1), (50, None, 6, 10), (50, None, 600, 50)],
)
def test_an_autoscaler_is_asked_for_what_the_work_can_use(monkeypatch, count, most, each, asked):
    monkeypatch.setattr(Pace, "seconds", lambda _, matches: matches * each)
    cluster = Cluster()
    cluster.play(count, most)
    assert cluster.most_asked == asked


def test_workers_stay_from_one_call_to_the_next():
    cluster = Cluster()
    pool = Pool(cluster, [], 1, 5, print)
    for repetitions in (range(3), range(3, 4), range(4, 9)):
        matches = [Match(0, 0, 1, repetition) for repetition in repetitions]
        replies = pool.play(iter(matches), len(matches))
        assert [outcome.match for reply in replies for outcome in reply.finished] == matches
    assert [worker.ended for worker in cluster.hired] == [False]


def test_the_pace_leaves_out_the_first_match(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("arena.workers.pace.monotonic", lambda: now[0])
    pace, guesses = Pace(), []
    for now[0], finished in ((1, 0), (3, 1), (3.1, 2), (4, 16)):
        pace.note(finished, playing=2)
        guesses.append(pace.seconds(100))
    assert guesses == [0, 0, 0, pytest.approx(10)]


def test_a_player_that_fills_its_node_twice_forfeits():
    cluster = Cluster(lambda match: [Leak(match, 1, 7, 900), FULL] * (match.repetition == 1))
    cluster.play(3)
    (result,) = [outcome.result for outcome in cluster.finished if outcome.result]
    assert (result.match.repetition, result.scores) == (1, (1, 0))
    assert result.forfeit[:3] == (1, 7, "memory")
    assert len(cluster.hired) == 3


@pytest.mark.parametrize(("loss", "is_suspect"), [(FULL, False), (KILLED, True)])
def test_nobody_is_blamed_for_other_losses(monkeypatch, loss, is_suspect):
    monkeypatch.setattr("arena.workers.losses.MOST_LOSSES", 3)
    cluster = Cluster(
        lambda match: [*[Leak(match, 0, 0, 900)] * is_suspect, loss] * (match.repetition == 2)
    )
    with pytest.raises(arena.ArenaError, match=f"1 match lost a worker 3 times.*{loss}"):
        cluster.play(3)
    assert [outcome.result for outcome in cluster.finished] == [None, None]
    assert cluster.said[0] == f"Lost a worker: {loss}. Replaying 1 match."


@pytest.mark.parametrize(
    "keys",
    [{"gpus_per_match": 1.5}, {"gpus_per_match": 1, "isolation": "sandbox"}, {"cpus_per_match": 0}],
)
def test_a_reservation_that_cannot_be_had_is_refused(keys):
    with pytest.raises(arena.InputError, match=next(iter(keys))):
        arena.Tournament(game=BLOTTO, players=["hedge", "uniform"], **keys)
