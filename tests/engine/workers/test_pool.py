"""The pool's decisions, with scripted workers in place of Ray's."""

import pytest

import arena
from arena.engine.workers.backend import WorkerLost
from arena.engine.workers.ray.leaks import Leak, LeakAttribution
from tests.engine.workers.scripted import Clock, ScriptedBackend, make_pool, matches, play
from tests.helpers import BLOTTO

FULL, KILLED = "its node ran low on memory", "its process was killed"


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.mark.parametrize(
    ("count", "most", "each", "asked"),
    [(50, 8, 1, 8), (3, 8, 1, 3), (50, None, 0.1, 1), (50, None, 2.9, 4), (5, None, 60, 5)],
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


def filling_memory(clock, sides):
    """Fill the node in each try of the second match, blaming the next of `sides` each time."""
    attribution, sides = LeakAttribution(), iter(sides)

    def loss(match):
        if match.repetition == 1:
            side = next(sides)
            leak = None if side is None else Leak(match, side, 7, 900)
            return attribution.out_of_memory(FULL, leak)
        return None

    return ScriptedBackend(clock, 1, lambda match: 1, loss)


@pytest.mark.parametrize("sides", [(1, 1), (0, None, 1, 1)])
def test_a_player_that_fills_its_node_twice_forfeits(clock, sides):
    ray = filling_memory(clock, sides)
    pool = make_pool(ray)
    (result,) = [outcome.result for outcome in play(pool, matches(3)) if outcome.result.forfeit]
    assert (result.match.repetition, result.scores) == (1, (1, 0))
    assert result.forfeit[:3] == (1, 7, "memory")
    assert (len(ray.workers), pool.played_on_ray) == (len(sides) + 1, 3)


def test_nobody_is_blamed_for_a_full_node_without_a_suspect(clock):
    pool = make_pool(filling_memory(clock, [None] * 5))
    with pytest.raises(arena.ArenaError, match=f"1 match lost.*{FULL}. No player was clearly"):
        play(pool, matches(3))
    assert pool.played_on_ray == 2


def test_a_match_that_keeps_losing_its_worker_is_given_up(clock):
    killed = WorkerLost(KILLED)
    ray = ScriptedBackend(clock, 1, lambda match: 1, lambda match: match.repetition == 1 and killed)
    pool = make_pool(ray, say=(said := []).append)
    with pytest.raises(arena.ArenaError, match=f"1 match lost a worker 5 times.*{KILLED}. Run"):
        play(pool, matches(2))
    assert pool.played_on_ray == 1
    assert said == [f"Lost a worker: {KILLED}. Replaying 1 match."] * 4


def test_a_cluster_with_no_free_cpu_is_waited_for_and_given_up(clock):
    pool = make_pool(ScriptedBackend(clock, 0, None), wait=8, say=(said := []).append)
    with pytest.raises(arena.ArenaError, match="has had no free CPU for 8 s"):
        play(pool, matches(2))
    assert 8 < clock.now < 10
    assert said == ["The cluster has no free CPU; waiting up to 8 s."]


def test_a_worker_that_has_its_cpu_may_start_slower_than_the_wait(clock):
    play(make_pool(ScriptedBackend(clock, 1, lambda match: 1, worker_start=60), wait=1), matches(1))
    with pytest.raises(arena.ArenaError, match="none has started in 300 s"):
        play(make_pool(ScriptedBackend(clock, 1, None, worker_start=400), wait=1), matches(1))


@pytest.mark.parametrize(
    "keys",
    [{"gpus_per_match": 1.5}, {"gpus_per_match": 1, "isolation": "sandbox"}, {"cpus_per_match": 0}],
)
def test_an_impossible_reservation_is_refused(keys):
    with pytest.raises(arena.InputError, match=next(iter(keys))):
        arena.Tournament(game=BLOTTO, players=["hedge", "uniform"], **keys)
