"""Terminal output for one entry, for contests and for swept options, and the notes after it."""

import csv
import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout

import pytest

import arena
from arena.cli import results as commands
from arena.results.tables.catalog import TABLES
from tests.helpers import BLOTTO, EVEN, SEEK, bot, play, row_of, tournament_file, write

ODD = "[red]-x\x1b[0m"
TUNED = """
    import arena
    class Bot(arena.Player):
        def __init__(self, score: float = 0, player: str = "", score_option: int = 0,
                     melody: float = 0, rounds: int = 0, q: int = 0):
            pass
        def act(self):
            return 2, 2, 2
        def measures(self):
            return {"q": 7.0}
"""


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(players, game=BLOTTO, out="out", **keys):
        file = tournament_file(tmp_path, players, game, **{"isolation": "none"} | keys)
        commands.run(
            file, tmp_path / out, 0, None, 0, "table", None, strict=False, retry_forfeits=False
        )
        return capsys.readouterr()

    return run


@pytest.fixture
def show(tmp_path, capsys):
    def show(table=None, format="table", player=None, top=None):
        commands.show(tmp_path / "out", table, format, top, player)
        return capsys.readouterr()

    return show


@pytest.mark.processes
def test_an_entrys_view_shows_why_it_lost(tmp_path, run, show):
    act = "self.n += 1\nprint('thinking', self.n)\nreturn (9, 9, 9) if self.fails else LOSES"
    observe = "\n    def observe(self, feedback):\n        self.fails = feedback.loss < 0.7"
    write(tmp_path / "b.py", bot(act, start="self.n, self.fails = 0, False") + observe)
    hoarder = {"name": "hoarder", "type": "fixed", "action": [0, 0, 6]}
    ran = run([{"name": ODD, "type": "b.py:Bot"}, EVEN, hoarder], rounds=40, isolation="process")
    assert f"--out {tmp_path / 'out'}" in ran.err and ran.err.count("Replay:") == 1
    assert f"{tmp_path / 'out'}/logs/" in ran.err
    text = show(player=ODD).out
    lines = [line.split() for line in text.splitlines()]
    assert "\x1b" not in text and max(map(len, text.split("forfeited")[0].splitlines())) <= 80
    assert ["even", "0.1667", "26.67", "0-0-1"] in [line[1:] for line in lines]
    assert ["6.67", "13.33", "20.00", "26.67"] in [line[2:] for line in lines]
    assert ["even", "6", "0", "0"] in lines
    assert "it spends 27 troops" in text and "thinking 1\n" in text and "more lines, in" in text
    assert "thinking 40\n" in show(player=ODD, top=0).out


def test_suggested_commands_omit_out_for_the_default_folder(tmp_path, run):
    write(tmp_path / "b.py", bot("return 0"))
    reported = run(["b.py:Bot", EVEN], out="results/t").err
    assert "--out" not in reported and "logs" not in reported


@pytest.mark.parametrize(
    ("game", "other"), [(BLOTTO, EVEN), (SEEK | {"locations": 30}, "stochastic")]
)
def test_an_entrys_rows_are_those_of_the_whole_table(run, show, game, other):
    role = {"role": "seeker"} if "locations" in game else {}
    players = [{"name": name, "type": "uniform", **role} for name in "ab"]
    run([*players, other], game, rounds=[3, 6], repetitions=2)
    for table in set(TABLES) - {"matches"}:
        whole, own = (json.loads(show(table, "json", name).out) for name in (None, "b"))
        assert own == [row for row in whole if row["player"] == "b"]
        assert show(table, player="b").out
    matches, own = (json.loads(show("matches", "json", name).out) for name in (None, "b"))
    seats = [("player", "score"), ("opponent", "opponent_score")]
    scores = [match[score] for match in matches for seat, score in seats if match[seat] == "b"]
    assert sorted(row["score"] for row in own) == sorted(scores)
    record = list(csv.DictReader(io.StringIO(show(None, "csv", "b").out)))
    assert sum(float(row["score"]) for row in record) == pytest.approx(sum(scores) / 2)
    assert "Where it played" in show(player="B").out


def test_a_misspelt_name_gets_a_suggestion_and_an_absent_one_its_reason(tmp_path, run, show):
    write(tmp_path / "class/ada.py", bot("return WINS"))
    write(tmp_path / "class/bob.py", "def (")
    ran = run([{"type": "class/*.py", "on_invalid": "skip"}, EVEN])
    assert ran.err.count("Left out bob: ") == 1 and "1 entrant left out: " in ran.err
    assert "1 submission did not play:\n  Left out bob: " in show().err
    with pytest.raises(arena.InputError, match='Did you mean "even"'):
        show(player="evn")
    with pytest.raises(arena.InputError, match=r"did not play.*SyntaxError"):
        show(player="bob")


def test_a_class_run_prints_each_reason_once_and_its_results_fit_one_screen(tmp_path):
    for number in range(6):
        write(tmp_path / f"class/good{number}.py", bot("return WINS"))
        write(tmp_path / f"class/raises{number}.py", bot(f"raise ValueError('late {number}')"))
        write(tmp_path / f"class/broken{number}.py", f"raise ValueError('early {number}')")
    entry = {"type": "class/*.py", "on_invalid": "skip"}
    file = tournament_file(tmp_path, [entry], isolation="none", rounds=2)
    with redirect_stdout(screen := io.StringIO()), redirect_stderr(screen):
        commands.run(
            file, tmp_path / "out", 0, None, 0, "table", None, strict=False, retry_forfeits=False
        )
    text = screen.getvalue()
    for reason in (f"ValueError: {when} {n}" for when in ("early", "late") for n in range(6)):
        assert text.count(reason) <= 1
    assert all(f"ValueError: early {number}" in text for number in range(6))
    last = text[text.index("Leaderboard") :]
    assert len(last.splitlines()) <= 24 and "ValueError" not in last
    assert "6 entrants left out: " in last and f"{6 * 11} forfeits by " in last
    assert "--table regret" in last


def test_an_edited_entry_has_its_previous_score_beside_the_new(tmp_path, run, show, monkeypatch):
    def row_after(action, **keys):
        write(tmp_path / "b.py", bot(f"return {action}"))
        lines = run([{"name": "mine", "type": "b.py"}, EVEN], **keys).out.splitlines()
        return next(line.split()[3:5] for line in lines if " mine " in line)

    assert row_after("LOSES") == ["0.1667", "0-0-1"]
    assert row_after("WINS") == ["0.8333", "0.1667"]
    assert "before" not in show().out
    assert row_after("WINS") == ["0.8333", "1-0-0"]
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("arena.engine.run.play_batches", lambda *_: 1 / 0)
        row_after("DRAWS")
    assert row_after("DRAWS") == ["0.5000", "0.8333"]
    assert row_after("WINS", rounds=7) == ["0.8333", "1-0-0"]


def test_a_contest_shows_allocations_and_no_irrelevant_columns(tmp_path, run, show):
    write(tmp_path / "e.csv", "Name,North,Mid,South\nann,0,3,3\nbo,2,2,2\ncy,6,0,0\n")
    text = run([{"type": "fixed", "from": "e.csv"}], rounds=1, repetitions=2).out
    lines = [line.split() for line in text.splitlines()]
    assert ["#", "player", "score", "W-D-L", "North", "Mid", "South"] in lines
    assert ["1", "ann", "0.8333", "4-0-0", "0", "3", "3"] in lines
    assert ["North", "0", "1", "2", "4", "6", "2.7"] in lines
    assert "would have scored most" in text and "egret" not in text
    assert show().out == text
    assert show(format="csv").out.startswith(
        "rank,player,role,feedback,score,score_ci,wins,draws,losses,forfeits,regret,"
        "exploitability,distinct_from_next,"
        "points,stage,tie_break\n"
    )
    assert all(show(table).out for table in TABLES if table != "sweep")


def test_a_shortened_record_gives_the_command_that_prints_all_of_it(run, show):
    run([{"name": name, "type": "uniform"} for name in ("-a b", "c", "d")])
    (more,) = [line for line in show(player="-a b", top=1).out.splitlines() if "For all" in line]
    assert shlex.split(more)[-3:] == ["--player=-a b", "--format", "csv"]


def test_swept_options_are_columns(run, show):
    players = [{"type": "hedge", "eta": [0.1, 0.25]}, {"name": "set", "type": "hedge", "eta": 2.0}]
    assert "eta" not in run([*players, EVEN], rounds=[2, 3]).out.split()
    for table in ("leaderboard", "regret", "curves", "ratings", "evolution", "timing", "sweep"):
        rows = json.loads(show(table, "json").out)
        added_later = {"leaderboard": ["points", "stage", "tie_break"], "sweep": ["exponent_ci"]}
        last = ["eta", *added_later.get(table, [])]
        assert list(rows[0])[-len(last) :] == last
        assert {(row["player"], row["eta"]) for row in rows} == {
            ("hedge (eta=0.1)", 0.1),
            ("hedge (eta=0.25)", 0.25),
            ("set", 2.0),
            ("even", None),
        }
    matches = json.loads(show("matches", "json").out)
    assert row_of(matches, "even", opponent="set", rounds=2)["opponent_eta"] == 2.0


def test_an_option_never_takes_a_columns_name(tmp_path):
    swept = {"score": [0.00001], "player": ["x"], "score_option": [3], "melody": [0.25]}
    tuned = {"name": "t", "type": f"{write(tmp_path / 'b.py', TUNED)}:Bot", "rounds": [9], "q": [1]}
    results = play([tuned | swept, EVEN], rounds=[2, 3], isolation="none")
    row = next(row for row in results.regret if row["opponent"] == "even")
    assert (row["player"][:3], row["rounds"], row["q"]) == ("t (", 2, 7.0)
    assert dict(list(row.items())[-6:]) == {
        "rounds_option": 9,
        "q_option": 1,
        "score_option_option": 0.00001,
        "player_option": "x",
        "score_option": 3,
        "melody": 0.25,
    }
    assert {row["score"] for row in results.leaderboard} == {0.5}
    assert "| 1e-05 | x | 3 | 0.25 |" in results.leaderboard.render()


def test_each_role_has_its_own_spread(run):
    players = [EVEN | {"name": role, "role": role} for role in ("learner", "adversary")]
    text = run(players, rounds=1).out
    assert "What the learners sent" in text and "What the adversaries sent" in text
