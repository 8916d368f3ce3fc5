"""A folder of submissions, their prints, and beginners' mistakes."""

import pytest

import arena
from tests.helpers import EVEN, bot, cli, forfeits, play, row_of, tournament_file, write

pytestmark = pytest.mark.processes


def names(results):
    return sorted(row["player"] for row in results.leaderboard)


@pytest.mark.parametrize("isolation", ["process", "none"])
def test_each_match_of_a_star_is_an_entry_in_its_own_folder(tmp_path, isolation):
    for name, plan in (("Ann Lee", "0 3 3"), ("bø.b [2]", "6 0 0")):
        write(tmp_path / "class" / name / "bot.py", bot("return np.loadtxt('plan.txt')"))
        write(tmp_path / "class" / name / "plan.txt", plan)
    for clutter in ("__MACOSX/bot.py", ".git/bot.py", "README.txt"):
        write(tmp_path / "class" / clutter, "?")
    results = play(["class/*/bot.py"], rounds=2, isolation=isolation)
    assert [(row["player"], row["score"]) for row in results.leaderboard] == [
        ("Ann Lee", 5 / 6),
        ("bø.b [2]", 1 / 6),
    ]


def test_the_player_is_found_without_naming_its_class(tmp_path):
    sources = {
        "derived": bot("return WINS") + "\nclass Better(Bot): pass",
        "function": "def act(seat, history): return 2, 2, 2",
        "copier": "feedback_levels = ('full',)\n"
        "def act(seat, history): return history[-1].opponent_action if history else (2, 2, 2)",
        "random": bot("return random.choice([DRAWS])"),
        "subclass": "from arena.players.hedge import Hedge\nclass Mine(Hedge): pass",
    }
    for name, source in sources.items():
        write(tmp_path / f"class/bot_{name}.py", source)
    write(tmp_path / "random.py", sources["random"])
    write(tmp_path / "plain.py", sources["function"])
    results = play(["class/bot_*.py", "random.py", "plain.py"], rounds=3)
    assert names(results) == sorted([*sources, "Bot", "plain"])
    assert forfeits(results) == {}


@pytest.mark.usefixtures("few_panels")
def test_bots_that_cannot_load_are_left_out_with_reasons(tmp_path):
    hook = "\n    def {}(self):\n        raise KeyError('oops')"
    broken = {
        "syntax": ("def act(:", "SyntaxError"),
        "two": (bot("1") + "\nclass Other(Player):\n act = 1", "several players (Bot, Other)"),
        "both": (bot("1") + "\ndef act(seat, history): pass", "both a function act and a class"),
        "dedented": ("import arena\nclass B(arena.Player): pass\ndef act(self): pass", "indent it"),
        "none": ("x = 1", "has no player"),
        "no_base": ("class Bot:\n def act(self): pass", "must be a subclass of arena.Player"),
        "arguments": ("def act(): pass", "must take two arguments"),
        "needy": (bot("1") + "\n    def __init__(self, depth): pass", "depth: This key is missing"),
        "hider": (bot("1") + "\n    games = ('hide-and-seek',)", "cannot play blotto"),
        "picky": (bot("1") + hook.format("check_seat"), "check_seat failed with KeyError"),
        "eager": (bot("1") + hook.format("precompute"), "precompute failed with KeyError"),
        "exits": ("import os; os._exit(1)", "killed its process"),
    }
    for name, (source, _) in broken.items():
        write(tmp_path / f"class/{name}/bot.py", source)
    write(tmp_path / "class/misnamed/Bot.py", "")
    broken["misnamed"] = "", 'no such file. Did you mean "Bot.py"?'
    write(tmp_path / "class/nested/nested/bot.py", "")
    broken["nested"] = "", "one further down, class/nested/nested/bot.py"
    pool = "\n    def precompute(self):\n        return WINS"
    write(tmp_path / "class/zoe/bot.py", bot("return self.precomputed") + pool)
    with pytest.raises(arena.InputError, match=r'(?s)submission "arguments".*on_invalid = "skip"'):
        play(["class/*/bot.py", EVEN])
    file = tournament_file(tmp_path, [{"type": "class/*/bot.py", "on_invalid": "skip"}, EVEN])
    said = cli("run", file, "--workers", 0, "--out", "out").stderr
    results = arena.open_results("out")
    assert row_of(results.leaderboard, "zoe")["score"] == 5 / 6
    assert names(results) == ["even", "zoe"]
    page = arena.write_report(results, "report.html")[0].read_text(encoding="utf-8")
    assert str(tmp_path) not in "".join(results.notes)
    for name, (_, reason) in broken.items():
        (note,) = [note for note in results.notes if note.startswith(f"Left out {name}: ")]
        assert reason in note
        assert note in said
        assert f"<dt><bdi>{name}</bdi></dt>" in page


def test_a_load_error_is_not_lost_when_the_bots_process_ends(tmp_path):
    for number in range(30):
        write(tmp_path / f"class/{number}.py", "# to do")
    notes = play([{"type": "class/*.py", "on_invalid": "skip"}, EVEN, "uniform"], rounds=1).notes
    assert ["has no player" in note for note in notes] == [True] * 30


@pytest.mark.parametrize("isolation", ["process", "none"])
def test_a_file_entered_by_name_can_be_left_out_too(tmp_path, isolation):
    write(tmp_path / "cy.py", "def act(:")
    with pytest.raises(arena.InputError, match=r'(?s)SyntaxError.*on_invalid = "skip"'):
        play(["cy.py", EVEN, "uniform"], isolation=isolation)
    players = [{"type": "cy.py", "on_invalid": "skip"}, EVEN, "uniform"]
    assert names(play(players, rounds=1, isolation=isolation)) == ["even", "uniform"]


def test_a_function_gets_a_hint_on_playing_at_the_total_level(tmp_path):
    source, entry = "def act(seat, history): return 2, 2, 2", {"type": "a.py", "feedback": "total"}
    declaration = 'feedback_levels = ("total",)'
    write(tmp_path / "a.py", source)
    with pytest.raises(arena.InputError) as refusal:
        play([entry, EVEN], rounds=2)
    assert declaration in str(refusal.value)
    write(tmp_path / "a.py", f"{declaration}\n{source}")
    assert row_of(play([entry, EVEN], rounds=2).leaderboard, "a")["feedback"] == "total"


def test_the_error_for_too_few_entries_lists_those_left_out(tmp_path):
    write(tmp_path / "class/ann.py", "def act(:")
    with pytest.raises(arena.InputError, match=r"(?s)needs two entries.*Left out ann.*SyntaxError"):
        play([{"type": "class/*.py", "on_invalid": "skip"}, EVEN])
    with pytest.raises(arena.InputError, match="Nothing matches"):
        play(["clas/*.py", EVEN])


def test_an_option_called_on_invalid_stays_the_players(tmp_path):
    init = "\n    def __init__(self, on_invalid: str):\n        assert on_invalid == 'retry'"
    write(tmp_path / "bot.py", bot("return DRAWS") + init)
    assert forfeits(play([{"type": "bot.py:Bot", "on_invalid": "retry"}, EVEN], rounds=1)) == {}


def test_prints_are_labelled_capped_and_logged(tmp_path, capsys):
    write(tmp_path / "class/ann.py", bot("print('\\x1b[2J' + 'x' * 5000); return DRAWS"))
    write(tmp_path / "class/bob.py", bot("return DRAWS", "print('hello')", "print('ready')"))
    arena.run(
        tournament_file(tmp_path, ["class/*.py"], rounds=50, repetitions=20), "out", workers=0
    )
    lines = capsys.readouterr().err.splitlines()
    assert [line for line in lines if "bob" in line] == ["[bob] hello", *["[bob] ready"] * 20]
    flood = [line for line in lines if line.startswith("[ann] ")]
    assert len(flood) == 101
    assert flood[0].startswith("[ann] \\x1b[2Jxxx")
    log = (tmp_path / "out/logs/bob.log").read_text()
    assert log.startswith(
        "--- before the tournament\nhello\n--- against ann, repetition 0\nready\n"
    )
    assert 100_000 < (tmp_path / "out/logs/ann.log").stat().st_size < 201_000
    (tmp_path / "class/ann.py").unlink()
    arena.run(tournament_file(tmp_path, ["class/*.py", EVEN]), "out", workers=0)
    assert [file.name for file in (tmp_path / "out/logs").iterdir()] == ["bob.log"]


def test_beginners_mistakes_get_help(tmp_path):
    method = "\n    def {}(self, *_): pass"
    for name in ("obsreve", "Observe", "_init_", "observation", "action", "restart"):
        called = "self.restart(); " * (name == "restart")
        write(tmp_path / f"class/{name}x.py", bot(f"{called}return DRAWS") + method.format(name))
    write(tmp_path / "class/level.py", bot("return DRAWS") + "\n    feedback_level = 'full'")
    write(tmp_path / "class/values.py", bot("return self.seat.rules.values[0]"))
    results = play(
        [{"type": "class/*.py", "role": "learner"}, EVEN | {"role": "adversary"}], rounds=1
    )
    assert results.notes[:-1] == [
        "Observex: Observe is never used. Did you mean observe?",
        "_init_x: _init_ is never used. Did you mean __init__?",
        "level: feedback_level is never used. Did you mean feedback_levels?",
        "obsrevex: obsreve is never used. Did you mean observe?",
    ]
    for told in (results.notes[-1], row_of(results.table("forfeits"), "values")["cause"]):
        assert "rules.values is None below the `full` feedback level" in told


def test_code_that_will_not_play_is_named(tmp_path):
    derived = "from base import Bot\nclass Mine(Bot):\n "
    write(tmp_path / "base.py", bot("return DRAWS"))
    for name, source in {
        "cased": derived + "def Act(self): return 0, 3, 3",
        "dedented": derived + "pass\ndef act(self): return 0, 3, 3",
        "function": "def act(seat, history): return 2, 2, 2\ndef observe(feedback): pass",
        "sparring": bot("return WINS") + "\nclass Partner(Bot): pass",
        "stats": bot("return DRAWS"),
    }.items():
        write(tmp_path / f"class/{name}/bot.py", source)
    write(tmp_path / "class/stats/statistics.py", "")
    assert play(["class/*/bot.py"], rounds=1).notes == [
        "cased: Act is never used. Did you mean act?",
        "dedented: The function act is never called, as it is not in the player's class.",
        "function: The function observe is never called, as it is not in the player's class.",
        "sparring: The class Partner plays, and not its base class Bot.",
        "stats: `import statistics` gives Python's own module, not the bot's statistics.py. "
        "Rename that file.",
    ]


def test_files_that_no_pattern_matched_are_listed(tmp_path):
    for name in ("ann.py", "ann.json", "bob.py", "UP.PY", "cy.py.txt", "di/bot.py", ".DS_Store"):
        write(tmp_path / "class" / name, bot("return DRAWS"))
    write(tmp_path / "class/marks.csv", "")
    for patterns, left_out in (
        (["class/*.py"], ["UP.PY", "cy.py.txt", "di"]),
        (["class/*.py", "class/*/bot.py"], ["UP.PY", "cy.py.txt"]),
    ):
        *reasons, others = play(patterns, rounds=1).notes
        assert [reason.split()[2] for reason in reasons] == [f"{name}:" for name in left_out]
        assert others == "In class, these files were not entered: marks.csv."
