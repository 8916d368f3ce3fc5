"""The pool's decisions, with scripted workers in place of Ray's."""

from itertools import count

import pytest

import arena
from arena.workers.backend import Reply, WorkerLost
from arena.workers.ray.leaks import Leak
from tests.helpers import BLOTTO
from tests.workers.scripted import Clock, ScriptedBackend, ScriptedWorker, make_pool, matches, play

FULL = WorkerLost("its node ran low on memory", for_memory=True)
KILLED = WorkerLost("its process was killed")


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.mark.parametrize(
    ("count", "most", "each", "asked"),
    [(50, 8, 1, 8), (3, 8, 1, 3), (50, None, 0.1, 1), (50, None, 2.9, 4), (5, None, 600, 5)],
)
def test_an_autoscaler_is_asked_for_what_the_work_can_use(clock, count, most, each, asked):
    ray = ScriptedBackend(clock, 1, lambda match: each)
    pool = make_pool(ray, most=most)
    play(pool, matches(count))
    assert ray.most_asked == asked


def test_workers_stay_from_one_call_to_the_next(clock):
    ray = ScriptedBackend(clock, 2, lambda match: 1 + match.repetition % 2)
    pool = make_pool(ray)
    for size in (4, 1, 5):
        play(pool, matches(size))
        clock.now += 60  # the time between calls is no wait for a CPU
    assert [worker.ended for worker in ray.workers] == [False, False]


@pytest.mark.parametrize(("later", "kept"), [(0, 1), (10, 2)])
def test_an_idle_actor_is_released_unless_more_is_to_come(clock, later, kept):
    ray = ScriptedBackend(clock, 2, lambda match: 60 if match.repetition else 1)
    play(make_pool(ray, most=2), matches(2), later)
    assert sum(not worker.ended for worker in ray.workers) == kept


def suspect(monkeypatch, side):
    """Each loss comes after a reply that names this side."""
    call, calls = ScriptedWorker.play, count()

    def with_leak(worker, batch, seconds):
        held = worker.__dict__.setdefault("held", [])
        held += batch
        if held and held[0].repetition == 1 and not next(calls) % 2:
            return worker.clock.after(0, Reply([], [], "", Leak(held[0], side, 7, 900)))
        worker.held = []
        return call(worker, held, seconds)

    monkeypatch.setattr(ScriptedWorker, "play", with_leak)


def test_a_player_that_fills_its_node_twice_forfeits(clock, monkeypatch):
    suspect(monkeypatch, 1)
    ray = ScriptedBackend(clock, 1, lambda match: 1, lambda match: match.repetition == 1 and FULL)
    (result,) = [outcome.result for outcome in play(make_pool(ray), matches(2)) if outcome.result]
    assert (result.match.repetition, result.scores) == (1, (1, 0))
    assert result.forfeit[:3] == (1, 7, "memory")


@pytest.mark.parametrize(("loss", "is_suspect"), [(FULL, False), (KILLED, True)])
def test_nobody_is_blamed_for_other_losses(clock, monkeypatch, loss, is_suspect):
    if is_suspect:
        suspect(monkeypatch, 0)
    ray = ScriptedBackend(clock, 1, lambda match: 1, lambda match: match.repetition == 1 and loss)
    pool = make_pool(ray, say=(said := []).append)
    with pytest.raises(arena.ArenaError, match=f"1 match lost a worker 5 times.*{loss}"):
        play(pool, matches(2))
    assert pool.played_on_ray == 1
    assert said[0] == f"Lost a worker: {loss}. Replaying 1 match."


@pytest.mark.parametrize(
    "keys",
    [{"gpus_per_match": 1.5}, {"gpus_per_match": 1, "isolation": "sandbox"}, {"cpus_per_match": 0}],
)
def test_a_reservation_that_cannot_be_had_is_refused(keys):
    with pytest.raises(arena.InputError, match=next(iter(keys))):
        arena.Tournament(game=BLOTTO, players=["hedge", "uniform"], **keys)
