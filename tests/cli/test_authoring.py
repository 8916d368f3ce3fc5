"""The commands that help to write a player: init, check and players."""

import pytest

import arena
from tests.helpers import BLOTTO, EVEN, bot, cli, tournament_file, write

pytestmark = pytest.mark.processes

BOT = """
    from arena import Player

    class Bot(Player):
        def act(self):
            return helper.PLAN
"""


def test_the_starter_runs_beside_modules_that_shadow_standard_ones(tmp_path):
    for name in ("players.py", "random.py", "queue.py"):
        write(tmp_path / name, "raise RuntimeError('mine')")
    cli("init", fresh=True)
    assert "is valid" in cli("check", "tournament.toml", fresh=True).stdout
    done = cli("run", "tournament.toml", fresh=True)
    assert all(word in done.stdout for word in ("Leaderboard", "Regret", "mine"))
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "report results/tournament" in done.stderr
    write(tmp_path / "bots.py", "precious")
    assert "exists already" in cli("init", status=2).stderr
    assert (tmp_path / "bots.py").read_text() == "precious"


def test_check_names_the_entry_that_fails(tmp_path):
    write(tmp_path / "bots.py", BOT)
    error = cli("check", tournament_file(tmp_path, ["bots.py:Bot", "hedge"]), status=1).stderr
    assert "1 of 2 entries failed" in error
    assert "Bot forfeits in round 0: act raised NameError" in error


def test_check_tries_a_bot_in_every_game_of_a_sweep(tmp_path):
    write(tmp_path / "six.py", "def act(seat, history): return 2, 2, 2")
    file = tournament_file(tmp_path, ["six.py", "uniform"], BLOTTO | {"troops": [6, 7]})
    assert "at troops=7, act returned (2, 2, 2)" in cli("check", file, status=1).stderr


def test_players_lists_types_with_their_options():
    assert 'tuning="adaptive"|"paper"' in cli("players").stdout
    assert 'Did you mean "hedge"' in cli("players", "hedg", status=2).stderr


def test_check_and_replay_name_what_is_not_repeatable(tmp_path):
    unseeded = "rng = np.random.default_rng()"
    write(tmp_path / "olga.py", bot("return rng.multinomial(6, [0.3, 0.3, 0.4])", unseeded))
    write(tmp_path / "ann.py", bot("return np.random.multinomial(6, [0.3, 0.3, 0.4])"))
    players = [{"name": name, "type": f"{name}.py"} for name in ("ann", "olga")]
    file = tournament_file(tmp_path, [*players, EVEN], rounds=500)
    checked = cli("check", file)
    assert "olga played differently" in checked.stderr
    assert checked.stdout.endswith("Not repeatable: olga.\n")
    arena.run(file, "results/t", workers=0)
    assert "not repeatable" in cli("replay", file, "olga", "ann").stderr
    assert "disagrees" not in cli("replay", file, "even", "ann").stderr
    write(tmp_path / "ann.py", bot("return WINS"))
    with pytest.warns(UserWarning, match="disagrees .* ann changed since"):
        arena.replay(file, "even", "ann", out="results/t")


def test_check_accepts_a_bot_without_a_tournament(tmp_path):
    write(tmp_path / "seeker.py", "def act(seat, history): return [seat.rules.locations - 1] * 3")
    checked = cli("check", "seeker.py")
    assert "failed in Blotto" in checked.stdout and "10 rounds of hide-and-seek" in checked.stdout
    assert "act raised AttributeError" in checked.stderr
    write(tmp_path / "short.py", "def act(seat, history): return 4, 4, 4, 4, 3")
    error = cli("check", "short.py", status=1).stderr
    assert "in Blotto with 20 troops" in error and "it spends 19 troops" in error
    assert "gone.py" in cli("check", "gone.py", status=2).stderr
