"""Matches that only wait can outnumber the cores."""

import pytest

import arena
from arena.engine.workers.backend import room_for
from tests.helpers import BLOTTO, EVEN, bot, forfeits, tournament_file, write

# Each match ends only once three are under way.
MEETS_THE_OTHERS = bot(
    "while len(os.listdir(FOLDER)) < 3: time.sleep(0.01)\nreturn WINS",
    "FOLDER = os.path.abspath('begun')",
    "Path(FOLDER, str(os.getpid())).touch()",
)


@pytest.mark.parametrize(("cores", "share", "room"), [(2, 0.1, 20), (7, 0.07, 100), (3, 2, 1)])
def test_shares_add_up_without_rounding(cores, share, room):
    assert room_for(cores, share) == room


@pytest.mark.parametrize("cpus", [0, 0.001, 1.5])
def test_invalid_shares_of_a_cpu_are_refused(cpus):
    with pytest.raises(arena.InputError, match="cpus_per_match"):
        arena.Tournament(game=BLOTTO, cpus_per_match=cpus)


@pytest.mark.processes
def test_three_matches_share_a_core(tmp_path, monkeypatch):
    monkeypatch.setattr("arena.engine.workers.group.usable_cores", lambda: 1)
    write(tmp_path / "a.py", MEETS_THE_OTHERS)
    (tmp_path / "begun").mkdir()
    keys = {"repetitions": 3, "cpus_per_match": 0.3, "isolation": "none", "rounds": 1}
    results = arena.run(tournament_file(tmp_path, ["a.py", EVEN], **keys), quiet=True)
    assert (results.played, forfeits(results)) == (3, {})
