"""An outage is distinguished from a forfeit, wherever the bot plays."""

import pytest

import arena
from arena.results.results import view_of
from tests.helpers import EVEN, bot, forfeits, needs_sandbox, tournament_file, write


@pytest.fixture(autouse=True)
def no_waits(monkeypatch):
    monkeypatch.setattr("arena.limits.RETRY_WAITS", (0, 0, 0))


@pytest.mark.processes
@pytest.mark.parametrize(("isolation", "workers"), [("sandbox", 0), ("process", 1), ("none", 1)])
def test_an_outage_in_another_process_is_not_a_forfeit(isolation, workers, tmp_path, capsys):
    if isolation == "sandbox":
        needs_sandbox()
    write(tmp_path / "a.py", bot("raise arena.Unavailable('no server')", "import arena"))
    file = tournament_file(tmp_path, ["a.py", EVEN, "uniform"], isolation=isolation)
    results = arena.run(file, "out", workers=workers)
    assert (results.played, forfeits(results), len(view_of(results).outages)) == (1, {}, 8)
    assert "Played 1 match " in capsys.readouterr().err


@pytest.mark.processes
def test_an_outage_in_an_isolated_hook_stops_the_run(tmp_path):
    hook = "\n    def check_seat(self):\n        raise arena.Unavailable('no server')"
    write(tmp_path / "a.py", bot("return WINS", "import arena") + hook)
    with pytest.raises(arena.Unavailable, match=r"stayed unavailable in check_seat.*no server"):
        arena.run(tournament_file(tmp_path, ["a.py", EVEN]), workers=0)
