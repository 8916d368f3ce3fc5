"""One run on Windows, real or imitated. `thorough.py` tests the other commands and failures."""

import pytest

import arena
from tests.helpers import bot, cli, tables, tournament_file, write

RANDOM = "return random.choice([WINS, DRAWS, LOSES]) if self.seat.rng.random() < 0.5 else DRAWS"


@pytest.mark.processes
def test_a_run_has_the_same_results_as_with_forks(tmp_path, windows):
    write(tmp_path / "a.py", bot(RANDOM, start="print('Żółw')"))
    file = tournament_file(tmp_path, [{"type": "a.py", "name": "Żółw"}, "hedge"])
    write(tmp_path / "out/logs/gone.log", "--- of an earlier run")
    done = cli("run", file, "--out", "out", "--workers", 1, env=windows, encoding="cp1252")
    assert "plays on local workers" in done.stderr
    assert tables(arena.open_results("out")) == tables(arena.run(file, workers=0, quiet=True))
    (log,) = (tmp_path / "out/logs").iterdir()
    assert log.read_text(encoding="utf-8").endswith("Żółw\n")
