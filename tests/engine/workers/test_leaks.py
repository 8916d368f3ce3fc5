"""A worker suspects the right player, in case Ray's memory monitor ends that worker."""

from contextlib import closing

import pytest

from arena.engine.config.toml import load
from arena.engine.planning.planner import make_plan
from arena.engine.workers.job import Job, read_files
from arena.engine.workers.ray import leaks
from arena.engine.workers.ray.leaks import LeakAttribution, LeakReportingWorker
from arena.results.store.records import Match
from tests.helpers import bot, tournament_file, write

LEAKS = """
self.round += 1
for _ in range(16 * (self.round == 3)):
    self.kept.append(np.ones(2**23, np.uint8))
    time.sleep(0.05)
return WINS"""


def suspects(tmp_path, monkeypatch, others_take=0, **keys):
    """Play a match against a leaking bot, and return each (side, round) that was suspected."""
    monkeypatch.setattr(leaks, "_LEAST_BYTES", 50 * 2**20)
    monkeypatch.setattr(leaks, "_LEAST_RATIO", 0.01)  # The child is large, as a fork of pytest.
    monkeypatch.setattr(leaks, "_largest_job", lambda but: others_take)
    write(tmp_path / "a.py", bot("time.sleep(0.1)\nreturn WINS"))
    write(tmp_path / "b.py", bot(LEAKS, start="self.kept, self.round = [], -1"))
    players = [{"name": name, "type": f"{name}.py:Bot"} for name in "ab"]
    with make_plan(load(tournament_file(tmp_path, players, rounds=5, **keys))) as plan:
        job = Job.pack(plan, read_files(plan))
    with closing(LeakReportingWorker(job, 1)) as worker:
        replies = [worker.play([Match(0, 0, 1, 0)], 1)]
        while not replies[-1][0].finished:
            replies.append(worker.play([], 1))
    assert replies[-1][1] is None
    return {(leak.side, leak.round) for _, leak in replies if leak}


@pytest.mark.processes
@pytest.mark.parametrize("isolation", ["process", "none"])
def test_the_player_that_grows_is_the_suspect(tmp_path, monkeypatch, isolation):
    found = suspects(tmp_path, monkeypatch, isolation=isolation)
    assert (1, 3) in found
    assert found <= {(1, 3), (1, 4)}


@pytest.mark.processes
def test_nobody_is_suspected_if_another_job_is_larger(tmp_path, monkeypatch):
    assert not suspects(tmp_path, monkeypatch, others_take=2**40)


@pytest.mark.parametrize("full", [True, False])
def test_only_running_out_of_memory_counts_against_the_suspect(full):
    from ray import exceptions

    from arena.engine.workers.ray.actors import _loss

    raised = exceptions.OutOfMemoryError("full") if full else exceptions.WorkerCrashedError()
    attribution, leak = LeakAttribution(), leaks.Leak(Match(0, 0, 1, 0), 0, 3, 900)
    first, second = (_loss(raised, attribution, leak) for _ in range(2))
    assert (bool(first.suspect), first.forfeit, bool(second.forfeit)) == (full, None, full)
