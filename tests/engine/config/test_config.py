"""Tournament files are read tolerantly, and each mistake is reported with its place and its fix."""

import json
import tomllib

import jsonschema
import pytest

import arena
from arena.engine.config.schema import tournament_schema
from tests.helpers import BLOTTO, ROOT, SEEK, cli, play, row_of, tables, tournament_file, write

GOOD = """\
name = "Café"
rounds = 20
[game]
kind = "blotto"
troops = 6
battlefields = 3
values = [1, 2, 3]
[[players]]
type = "exp3-oe"
tuning = "paper"
[[players]]
type = "uniform"
name = "Zoë"
"""


def run_text(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.toml").write_bytes(text.encode(encoding))
    return arena.run("t.toml", workers=0, quiet=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rounds", "ronds", 't.toml, line 2: ronds: This key is unknown. Did you mean "rounds"?'),
        ("= 20", "= 0", "line 2: rounds: The value should be greater than or equal to 1, not 0."),
        ("= 20", "= true", "line 2: rounds: The value should be a number, not true."),
        ("= 20", "= 2.5", "line 2: rounds: The value should be an integer, not 2.5."),
        (
            "= 20",
            "= 10_000_000_000",
            "rounds: The value 10000000000 is too large: the limit is 1,000,000,000",
        ),
        ("= 20", "= [5, 5]", "rounds: The sweep lists a value twice"),
        (
            "= 20",
            "= 20\nrepetitions = 30_000_000\nself_play = true",
            "over the limit of 50,000,000",
        ),
        ("= 20", "= 1,000", "line 2: This line is not valid TOML"),
        (
            "= 20",
            '= 20\nrank_by = "win"',
            'line 3: rank_by: "win" is unknown. Did you mean "wins"?',
        ),
        ('"blotto"', '"bloto"', 'line 4: game.kind: "bloto" is unknown. Did you mean "blotto"?'),
        ('"blotto"', "“blotto”", "Use straight quotes"),
        (
            'kind = "blotto"',
            "",
            "game.kind: This key is missing. Choose from: blotto, hide-and-seek, matrix, paths.",
        ),
        ("[game]", "[gam]", 'line 3: gam: This key is unknown. Did you mean "game"?'),
        ("troops", "troop", 'line 5: game.troop: This key is unknown. Did you mean "troops"?'),
        ("troops = 6", "", "line 3: game.troops: This key is missing"),
        (
            "troops = 6",
            "troops = 1000000",
            "game.troops: The value 1000000 is too large: the limit is 10,000",
        ),
        ("[1, 2, 3]", "[1, 2]", "line 7: game.values: The list has 2 numbers, but the game has 3"),
        ("[1, 2, 3]", "[1, -2, 3]", "game.values: Values cannot be negative"),
        ("[1, 2, 3]", "[1, nan, 3]", "game.values[1]: The value should be a finite number"),
        ("[1, 2, 3]", '"randm"', 'Did you mean "random"?'),
        ("[1, 2, 3]", '"gone.csv"', "gone.csv: There is no such file"),
        (
            "[1, 2, 3]",
            '{ from = "a.csv", colums = [1] }',
            'This key is unknown. Did you mean "columns"?',
        ),
        (
            '"exp3-oe"',
            '"exp3oe"',
            'line 9: players[0].type: "exp3oe" is unknown. Did you mean "exp3-oe"?',
        ),
        ('"exp3-oe"', '"gone.py:Bot"', "gone.py: There is no such file"),
        (
            'type = "exp3-oe"',
            'typ = "exp3-oe"',
            'players[0].type: This key is needed. Is "typ" misspelt?',
        ),
        (
            "tuning",
            "tunning",
            'line 10: players[0].tunning: This key is unknown. Did you mean "tuning"?',
        ),
        ('"paper"', '"papr"', 'players[0].tuning: "papr" is unknown. Did you mean "paper"?'),
        ('"paper"', '["paper", "papr"]', 'Did you mean "paper"?'),
        ('tuning = "paper"', "eta = 0.1", "give both `eta` and `beta`"),
        (
            'tuning = "paper"',
            "eta = -1\nbeta = 1",
            "players[0].eta: The value should be greater than 0",
        ),
        ('tuning = "paper"', 'feedback = "ful"', 'Did you mean "full"?'),
        ('tuning = "paper"', 'role = "seeker"', 'players[0].role: "seeker" is unknown'),
        ('tuning = "paper"', 'role = "learner"', "players[1].role: This key is needed"),
        ('tuning = "paper"', 'name = "Zoë"', 'Two entries are called "Zoë"'),
        ('"uniform"', '"avoiding"', "avoiding cannot play blotto"),
        ('"uniform"', '"hedge"\nfeedback = "graph"', 'hedge needs at least "full"'),
        (
            '"uniform"',
            '"fixed"\naction = [1, 2, 4]',
            "line 13: players[1].action: it spends 7 troops, not 6.",
        ),
        ('"uniform"', '"fixed"', "give either action"),
    ],
)
def test_mistakes_name_the_place_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(arena.InputError) as raised:
        run_text(tmp_path, GOOD.replace(old, new))
    assert message in str(raised.value)
    assert str(raised.value).startswith("t.toml")


@pytest.mark.parametrize(
    ("players", "game", "keys", "message"),
    [
        (["uniform"], BLOTTO, {}, "needs two entries"),
        (["exp3-oe", "uniform"], SEEK, {}, "uniform fits both"),
        (["exp3-oe", "hedge"], SEEK, {}, 'Add an entry with role = "hider"'),
        (["exp3-oe", "drifting"], SEEK, {"rank_by": "wins"}, "no winner"),
        (["exp3-oe", {"type": "drifting", "troops": 3}], SEEK, {}, "only in Blotto"),
        (
            ["exp3-oe", "hedge"],
            BLOTTO | {"max_feedback": "graph"},
            {},
            'hedge needs "full" feedback',
        ),
        (
            ["exp3-oe", "drifting"],
            SEEK | {"locations": 10_000, "moves": 100, "reach": 99},
            {},
            "the limit",
        ),
    ],
)
def test_entries_that_cannot_play_together_are_refused(players, game, keys, message):
    with pytest.raises(arena.InputError, match=message):
        play(players, game, **keys)


def test_max_feedback_lowers_a_players_level():
    board = play(
        ["exp3-oe", {"type": "uniform", "feedback": "full"}], BLOTTO | {"max_feedback": "outcomes"}
    ).leaderboard
    assert {row["feedback"] for row in board} == {"outcomes"}


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_spellings_change_nothing(tmp_path, encoding):
    text = GOOD.replace("blotto", "Blotto").replace("exp3-oe", "EXP3_OE").replace("paper", "Paper")
    expected = tables(run_text(tmp_path, GOOD))
    results = run_text(tmp_path, text.replace("rounds", "Rounds").replace("\n", "\r\n"), encoding)
    assert (results.name, tables(results)) == ("Café", expected)


@pytest.mark.parametrize(("name", "text"), [("bot.py", "def act(): ..."), ("bot.ipynb", "{}")])
def test_a_bot_is_not_taken_for_bad_toml(tmp_path, name, text):
    write(tmp_path / name, text)
    with pytest.raises(arena.InputError, match=f"{name}: This is not a tournament file"):
        arena.load(name)


@pytest.mark.processes
def test_a_huge_file_is_refused(tmp_path):
    write(tmp_path / "t.toml", GOOD + "#" * 11 * 2**20)
    assert "limit of 10 MB" in cli("check", "t.toml", status=2).stderr


def test_an_entry_sweep_equals_its_entries_written_out():
    swept = play(
        [{"type": "exp3-oe", "eta": [0.1, 0.5], "beta": 0.01, "feedback": ["graph", "outcomes"]}],
        rounds=30,
    )
    written = [
        {
            "name": f"exp3-oe (feedback={level}, eta={eta})",
            "type": "exp3-oe",
            "eta": eta,
            "beta": 0.01,
            "feedback": level,
        }
        for eta in (0.1, 0.5)
        for level in ("graph", "outcomes")
    ]
    found = tables(swept)
    for row in (row for rows in found.values() for row in rows):
        assert row["player"].endswith(f"eta={row.pop('eta')})")
        row.pop("opponent_eta", None)
    assert found == tables(play(written, rounds=30))


def test_a_list_option_sweeps_by_a_list_of_lists():
    board = play([{"name": "f", "type": "fixed", "action": [[6, 0, 0], [0, 0, 6]]}]).leaderboard
    assert [row["player"] for row in board] == ["f (action=[0, 0, 6])", "f (action=[6, 0, 0])"]


@pytest.mark.processes
def test_a_tournament_sweep_equals_separate_runs(tmp_path):
    players = ["exp3-oe", "proportional"]
    swept = play(players, BLOTTO | {"troops": [4, 8]}, rounds=[50, 200], repetitions=2)
    alone = play(players, BLOTTO | {"troops": 8}, rounds=50, repetitions=2)
    point = row_of(swept.table("sweep"), "exp3-oe", troops=8, rounds=50)
    assert point["regret"] == row_of(alone.regret, "exp3-oe")["regret"]
    later = row_of(swept.table("sweep"), "exp3-oe", troops=8, rounds=200)
    assert 4 ** point["exponent"] == pytest.approx(later["regret"] / point["regret"])
    assert point["microseconds"] > 0
    done = cli("run", tournament_file(tmp_path, players, rounds=[5, 10]), "--workers", 0)
    printed = done.stdout
    rows = [line.split() for line in printed.splitlines() if line[:6].strip().isdigit()]
    assert printed.count("Leaderboard") == 1
    assert sorted((int(row[0]), row[2]) for row in rows) == [
        (rounds, player) for rounds in (5, 10) for player in players
    ]
    assert "--table sweep" in done.stderr


@pytest.mark.processes
def test_the_shipped_schema_is_current_and_fits_the_examples():
    schema = json.loads(cli("schema").stdout)
    assert schema == json.loads(json.dumps(tournament_schema())), (
        "run: python -m arena.engine.config.schema"
    )
    validator = jsonschema.validators.validator_for(schema)(schema)
    validator.check_schema(schema)
    for file in [*ROOT.glob("tournaments/**/*.toml"), ROOT / "arena/cli/starter/tournament.toml"]:
        validator.validate(tomllib.loads(file.read_text(encoding="utf-8")))
    for old, new in (("tuning", "tunning"), ("troops", "troop"), ("= 20", "= 0")):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate(tomllib.loads(GOOD.replace(old, new)))
