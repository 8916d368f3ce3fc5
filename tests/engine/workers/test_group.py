"""A group keeps its workers between batches, and works without Ray."""

import sys
from contextlib import closing

import pytest

import arena
from arena.engine.config.toml import load
from arena.engine.planning.planner import make_plan
from arena.engine.workers.group import WorkerGroup
from arena.engine.workers.job import Job, read_files
from arena.results.store.records import Match
from tests.helpers import bot, tournament_file, write


@pytest.mark.processes
def test_successive_batches_are_played_by_the_same_process(tmp_path):
    write(tmp_path / "a.py", bot("return WINS", start="print(os.getpid(), file=open('pids', 'a'))"))
    tournament = load(tournament_file(tmp_path, ["a.py:Bot", "uniform"], isolation="none"))
    with closing(WorkerGroup(tournament, 1, None, 20)) as group:
        with make_plan(tournament) as plan:
            job = Job.pack(plan, read_files(plan))
        write(tmp_path / "pids", "")
        for repetitions in ([0], [1, 2], [3]):
            matches, replies = [Match(0, 0, 1, at) for at in repetitions], []
            group.play(job, iter(matches), len(matches), replies.append, print)
            assert [outcome.match for reply in replies for outcome in reply.finished] == matches
    pids = (tmp_path / "pids").read_text().split()
    assert (len(pids), len(set(pids)), group.played_locally) == (4, 1, 4)


@pytest.mark.processes
def test_without_ray_the_local_workers_play_and_an_address_is_refused(tmp_path, monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "ray", None)
    monkeypatch.setattr("arena.engine.workers.pool._WORTH_RAY_SECONDS", -1)
    file = tournament_file(tmp_path, ["hedge", "uniform"], repetitions=3)
    arena.run(file, workers=1)
    said = capfd.readouterr().err
    assert said.count("Ray is not installed, so this run plays on local workers") == 1
    assert "3 on local workers" in said
    with pytest.raises(arena.ArenaError, match="need Ray, and Ray is not installed"):
        arena.run(file, address="local")
