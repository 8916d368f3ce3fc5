"""Ray is started only when it is worth it, and its actors then replace the local workers."""

import pytest

from tests.engine.workers.scripted import Clock, ScriptedBackend, make_pool, matches, play

RAY_START = 2.5


@pytest.fixture
def machine(monkeypatch):
    """Return a function that simulates two cores, on which a match lasts `seconds(match)`."""

    def make(seconds, rounds=(100,), start=RAY_START):
        clock = Clock(monkeypatch)
        ray = ScriptedBackend(clock, 2, seconds, start=start - 1, worker_start=1)
        local = ScriptedBackend(clock, 2, seconds)
        return make_pool(ray, local, rounds=rounds, most=2), ray, local

    return make


@pytest.mark.parametrize("each", [0.01, 0.2, 1, 2.5])
@pytest.mark.parametrize(("total", "is_worth_it"), [(5, False), (20, False), (35, True)])
def test_ray_starts_only_if_enough_play_remains(machine, each, total, is_worth_it):
    pool, ray, _ = machine(lambda match: each)
    play(pool, matches(round(2 * total / each)))
    assert (ray.asked_at is not None) == is_worth_it
    assert not is_worth_it or ray.asked_at < 2 + 2 * each


@pytest.mark.parametrize(
    ("rounds", "is_worth_it"),
    [((1000, 2000, 4000, 8000), True), ((100, 14_000), True), ((4000, 10, 10, 10), False)],
)
@pytest.mark.parametrize("count", [20, 300])
def test_a_sweep_is_judged_by_its_rounds(machine, monkeypatch, rounds, is_worth_it, count):
    """The runs take 37, 35 and 10 s. The larger count is more than the queue looks ahead."""
    monkeypatch.setattr("arena.engine.workers.match_queue._LOOKAHEAD", 100)
    pool, ray, _ = machine(lambda match: rounds[match.setting] / 200 / count, rounds)
    play(pool, matches(*[count] * len(rounds)))
    assert (ray.asked_at is not None) == is_worth_it
    assert not is_worth_it or ray.asked_at < 4


@pytest.mark.parametrize(("count", "each", "on_ray"), [(4, 20, 2), (6, 100, 4), (4, 6, 0)])
def test_a_few_long_matches_are_judged_before_any_ends(machine, count, each, on_ray):
    pool, ray, _ = machine(lambda match: each)
    play(pool, matches(count))
    assert len(ray.spans) == on_ray
    assert (ray.asked_at is None) == (not on_ray)


def test_ray_is_not_started_when_every_match_has_begun(machine):
    pool, ray, _ = machine(lambda match: 100)
    play(pool, matches(2))
    assert ray.asked_at is None


def test_a_slow_first_match_is_treated_as_warming_up(machine):
    pool, ray, _ = machine(lambda match: 2.5 if match.repetition in (0, 2) else 0.05)
    play(pool, matches(200))
    assert ray.asked_at is None


def test_slow_matches_after_many_quick_ones_are_noticed(machine):
    pool, ray, _ = machine(lambda match: 0.002 if match.repetition < 2000 else 4)
    play(pool, matches(2024))
    assert len(ray.spans) >= 12


@pytest.mark.parametrize("later", [0, 360])
def test_matches_to_come_count_as_time_left(machine, later):
    pool, ray, _ = machine(lambda match: 0.2)
    play(pool, matches(40), later)
    assert (ray.asked_at is not None) == bool(later)


def test_actors_take_over_even_if_little_is_left_by_then(machine):
    pool, ray, local = machine(lambda match: 0.2, start=15)
    play(pool, matches(300))
    assert max(began for began, _ in local.spans) < ray.asked_at + 16
    assert all(worker.ended for worker in local.workers)
    assert (pool.played_on_ray, pool.played_locally) == (len(ray.spans), len(local.spans))
    spans = ray.spans + local.spans
    assert max(sum(a <= at < b - 1e-9 for a, b in spans) for at, _ in spans) == 2


def test_local_workers_finish_the_run_if_ray_never_gets_ready(machine):
    pool, ray, _ = machine(lambda match: 1, start=float("inf"))
    play(pool, matches(80))
    assert (ray.asked_at is not None, pool.played_locally) == (True, 80)


@pytest.mark.parametrize("long_one", [0, 2])
def test_a_long_match_on_one_local_worker_does_not_hold_up_the_other(machine, long_one):
    pool, ray, local = machine(lambda match: 200 if match.repetition == long_one else 0.5)
    ray.room = 1
    play(pool, matches(200))
    assert max(began for began, _ in local.spans) < ray.asked_at + RAY_START + 1
