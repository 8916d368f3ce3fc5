"""A replay's outcomes, scores, regrets and best actions, checked by enumeration, and their
display.
"""

import itertools
import json
import random
import re
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas
import pytest
from rich.cells import cell_len

import arena
from arena.cli.replay import chosen_rounds
from arena.cli.replay import replay as replay_command
from tests.helpers import (
    BLOTTO,
    EVEN,
    SEEK,
    allocations,
    bot,
    random_graph,
    scripted,
    searches,
    tournament_file,
    write,
)
from tests.helpers.browser import launched_browser

ODD = "</script><b>\x1b[2J=李"
ROUNDS = 25


def columns(row, name):
    found = (value for key, value in row.items() if re.fullmatch(rf"{name}_\d+", key))
    return tuple(value for value in found if value is not None)


def pair(first, second, roles=(None, None), **keys):
    entries = [{"name": "a", "type": first} | keys, {"name": "b", "type": second} | keys]
    return [e | ({"role": role} if role else {}) for e, role in zip(entries, roles, strict=True)]


def replayed(game, players, player):
    """Return the replay's rows, after checking that the last equals the stored match exactly."""
    tournament = arena.Tournament(game=game, players=players, rounds=ROUNDS, repetitions=1)
    rows = list(arena.replay(tournament, player, "b" if player == "a" else "a"))
    (stored,) = arena.run(tournament, workers=0, quiet=True).matches
    ours, theirs = ("", "opponent_") if stored["player"] == player else ("opponent_", "")
    for column in ("score", "regret"):
        assert rows[-1][column] == stored[ours + column]
        assert rows[-1][f"opponent_{column}"] == stored[theirs + column]
    return rows


def check_regrets(rows, legal, loss):
    """Check each row's loss and regret. `loss(row, action)` is an action's loss in that round."""
    sums, own = np.zeros(len(legal)), 0.0
    for row in rows:
        sums += [loss(row, action) for action in legal]
        own += loss(row, columns(row, "action"))
        assert row["loss"] == pytest.approx(loss(row, columns(row, "action")))
        assert row["regret"] == pytest.approx(own - sums.min(), abs=1e-9)


@pytest.mark.parametrize("player", "ab")
@pytest.mark.parametrize(
    ("rules", "level"),
    [
        ({}, "total"),
        ({"ties": "nobody"}, "outcomes"),
        ({"head_start": [2, 0, -1]}, "graph"),
        ({"max_troops": 3, "spend_all": False}, "full"),
    ],
)
def test_blotto_by_enumeration(rules, level, player):
    roles = ("learner", "adversary") if "head_start" in rules else (None, None)
    rows = replayed(BLOTTO | rules, pair("uniform", "uniform", roles, feedback=level), player)
    start = np.array(rules.get("head_start", 0)) * (1 if player == "a" else -1)
    tie, values = 1 if "ties" in rules else 0.5, np.array([1, 2, 3]) / 6

    def signs(row, action):
        return np.sign(np.array(action) + start - columns(row, "opponent_action"))

    def loss(row, action):
        return values @ ((signs(row, action) < 0) + tie * (signs(row, action) == 0))

    capped = [a for a in itertools.product(range(4), repeat=3) if sum(a) <= 6]
    check_regrets(rows, capped if "max_troops" in rules else allocations(6, 3), loss)
    for count, row in enumerate(rows, 1):
        assert columns(row, "outcome") == tuple(signs(row, columns(row, "action")))
        assert row["score"] == pytest.approx(1 - np.mean([r["loss"] for r in rows[:count]]))


@pytest.mark.parametrize("player", "ab")
def test_a_lottery_shows_the_draws_that_the_players_saw(player):
    feedbacks, legal = {"a": [], "b": []}, allocations(6, 3)
    bots = [scripted(legal[at::3], "full", feedbacks[name]) for at, name in enumerate("ab")]
    game = {"kind": "blotto", "troops": 6, "battlefields": 3, "values": "random"}
    rows = replayed(game | {"win_by": "lottery"}, pair(*bots), player)
    received = feedbacks[player][:ROUNDS]
    assert [columns(row, "outcome") for row in rows] == [feedback.outcomes for feedback in received]
    assert any(np.any(np.subtract(f.action, f.opponent_action) * f.outcomes < 0) for f in received)
    check_regrets(rows, legal, lambda row, a: received[row["round"]].table[range(3), a].sum())


def squares(mine, theirs, values):
    return sum(v for m, t, v in zip(mine, theirs, values, strict=True) if m > t) ** 2


@pytest.mark.parametrize("rules", [{"payoff": "winner"}, {"scoring": squares}])
def test_rules_without_regret_show_none(rules):
    rows = replayed(BLOTTO | rules, pair("uniform", "uniform"), "b")
    points = []
    for row in rows:
        mine, theirs = columns(row, "action"), columns(row, "opponent_action")
        ours, other = squares(mine, theirs, (1, 2, 3)), squares(theirs, mine, (1, 2, 3))
        points.append(ours / 6 if "scoring" in rules else (np.sign(ours - other) + 1) / 2)
        assert row["score"] == pytest.approx(np.mean(points))
        assert columns(row, "outcome") == tuple(np.sign(np.subtract(mine, theirs)))
        assert row["regret"] is row["opponent_regret"] is None


def test_hide_and_seek_by_enumeration():
    players = pair("uniform", "uniform", ("seeker", "hider"), feedback="total")
    seeker, hider = (replayed(SEEK, players, player) for player in "ab")
    check_regrets(
        seeker,
        searches(5, 3, 1),
        lambda row, search: sum(1 - columns(row, "opponent_action")[at] for at in search),
    )
    check_regrets(
        hider, np.eye(5), lambda row, p: sum(p[at] for at in columns(row, "opponent_action"))
    )
    for row, other in zip(seeker, hider, strict=True):
        found = tuple(columns(other, "action")[at] for at in columns(row, "action"))
        assert columns(row, "outcome") == columns(other, "outcome") == found


class Dodger(arena.Player):
    """Hides at location 4, and after the first move also at 0, unless 0 was searched."""

    def act(self):
        return [0, 0, 0, 0, 1]

    def react(self, searched):
        return [0.5, 0, 0, 0, 1] if len(searched) == 1 and searched != (0,) else None


def test_reactive_hiding_by_enumeration():
    players = pair("uniform", Dodger, ("seeker", "hider"))
    rows = replayed(SEEK | {"hiding": "reactive"}, players, "a")

    def found(row, search):
        reacted = row["action_0"] != 0
        return [(at == 4) + 0.5 * (at == 0 and move and reacted) for move, at in enumerate(search)]

    check_regrets(rows, searches(5, 3, 1), lambda row, search: 3 - sum(found(row, search)))
    assert all(list(columns(r, "outcome")) == found(r, columns(r, "action")) for r in rows)
    assert any(0.5 in columns(row, "outcome") for row in rows)


@pytest.mark.parametrize("seed", range(3))
def test_paths_by_enumeration(seed):
    graph, paths = random_graph(np.random.default_rng(seed))
    game = {"kind": "paths", "reveal_chance": 0.5} | graph
    rows = replayed(game, pair("exp3-oe", "uniform", ("learner", "adversary")), "a")
    check_regrets(rows, paths, lambda row, path: sum(row[f"opponent_action_{e}"] for e in path))
    assert all(sum(columns(row, "outcome")) == pytest.approx(row["loss"]) for row in rows)


class Coins(arena.Game):
    """Matching pennies, whose stakes wrongly come from a generator other than `rng`."""

    stakes: ClassVar = random

    def spaces(self):
        return arena.Allocations(1, 2), arena.Allocations(1, 2)

    def loss_tables(self, first, second, rng):
        stake, (ours, theirs) = self.stakes.random(), np.zeros((2, 2, 2))
        ours[:, 1], theirs[:, 1] = stake * (1 - np.array(second)), stake * np.array(first)
        return ours, theirs


class WildCoins(Coins):
    stakes: ClassVar = random.Random(0)


def own_game(game):
    players = pair("uniform", "uniform", game.roles)
    return list(arena.replay(arena.Tournament(game=game, players=players, rounds=ROUNDS), "a", "b"))


def test_a_users_game_by_enumeration():
    def loss(row, action):
        return (row["loss"] + row["opponent_loss"]) * (action != columns(row, "opponent_action"))

    rows = own_game(Coins())
    check_regrets(rows, allocations(1, 2), loss)
    assert all(sum(columns(row, "outcome")) == row["loss"] for row in rows)


def test_a_game_that_cannot_be_settled_twice_shows_no_invented_number():
    with pytest.warns(UserWarning, match="in two ways"):
        rows = own_game(WildCoins())
    assert {row["regret"] for row in rows[:-1]} == {None}
    assert rows[-2]["score"] == pytest.approx(1 - np.mean([row["loss"] for row in rows[:-1]]))


def test_a_measure_keeps_its_column():
    class Measuring(scripted([(6, 0, 0)])):
        def measures(self):
            return {"regret": -7.0}

    tournament = arena.Tournament(game=BLOTTO, players=[EVEN, pair(Measuring, "")[0]], rounds=3)
    with pytest.warns(UserWarning, match="match_regret"):
        last = arena.replay(tournament, "a", "even")[-1]
    assert (last["regret"], last["match_regret"]) == (-7, pytest.approx(3 * 4 / 6))


@pytest.fixture
def shown(capfd, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def show(file, player, opponent, rounds=None, page=None, export=None, format="table"):
        replay_command(file, player, opponent, 0, 0, export, format, Path("none"), rounds, page)
        return capfd.readouterr().out

    return show


def words(text):
    return " ".join(text.split())


def against_even(folder, game=BLOTTO, **keys):
    players = [{"name": ODD, "type": "fixed", "action": [4, 2, 0]}, EVEN]
    return tournament_file(folder, players, game, **keys)


def test_the_terminal_shows_the_rounds_the_best_action_and_the_regret(tmp_path, shown):
    file = against_even(tmp_path)
    text = shown(file, ODD, "even", export=Path("r.csv"))
    assert "\x1b" not in text
    assert "19 4 2 0 2 2 2 + = - 0.3333 10.00" in words(text)
    assert "lost by 0.3333 to 0.6667" in words(text)
    assert "best fixed 0 3 3" in words(text)
    assert "would have scored 0.8333: a regret of 10.00" in words(text)
    assert pandas.read_csv("r.csv")["regret"].tolist() == pytest.approx(np.arange(1, 21) / 2)
    text = shown(file, "even", ODD, rounds="3,last")
    assert re.findall(r"Round (\d+)", text) == ["3", "19"]
    assert "outcome - = +" in words(text)
    (row,) = json.loads(shown(file, "even", ODD, format="json"))
    assert row["opponent_regret"] == 10


def test_the_terminal_names_no_best_action_where_there_is_none(tmp_path, shown):
    text = words(shown(against_even(tmp_path, BLOTTO | {"payoff": "winner"}), ODD, "even", "0"))
    assert "no regret or best fixed action" in text
    assert not re.search(r"best (fixed|so far) \d|regret (of )?\d", text.partition("Match")[0])


@pytest.mark.parametrize(
    ("game", "players"),
    [
        ({"kind": "blotto", "troops": 200, "battlefields": 100}, pair("uniform", "uniform")),
        (SEEK | {"locations": 60, "moves": 40}, pair("uniform", "uniform", ("hider", "seeker"))),
    ],
)
def test_a_large_match_fits_the_terminal(tmp_path, shown, game, players):
    players[0]["name"] = name = "李" * 30
    text = shown(tournament_file(tmp_path, players, game, rounds=200), name, "b")
    assert max(map(cell_len, text.splitlines())) <= 80
    assert len(text.splitlines()) < 250
    assert "Round 0:" in text
    assert "Round 199:" in text


@pytest.mark.parametrize("failing", [0, 50])
def test_a_forfeit_shows_the_rounds_before_it(tmp_path, shown, capfd, failing):
    act = f"self.n += 1\nreturn LOSES if self.n <= {failing} else 1 / 0"
    write(tmp_path / "bot.py", bot(act, start="self.n = 0"))
    players = [{"name": "mine", "type": "bot.py"}, EVEN]
    file = tournament_file(tmp_path, players, rounds=99, isolation="none")
    with pytest.raises(arena.ArenaError, match=f"mine forfeits in round {failing}"):
        shown(file, "even", "mine")
    text = words(capfd.readouterr().out)
    assert f"mine forfeited in round {failing}" in text
    assert ("49 2 2 2 6 0 0 - + + 0.8333" in text) == bool(failing)
    with pytest.raises(arena.ArenaError, match="ZeroDivisionError"):
        shown(file, "even", "mine", page=Path("p.html"))
    page = Path("p.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in page
    assert "bot.py" in page
    assert str(tmp_path) not in page


def test_choosing_rounds():
    spans = chosen_rounds("0-2, 7,98-,last,50-500", 100)
    assert spans == [range(3), range(7, 8), range(98, 100), range(99, 100), range(50, 100)]
    assert chosen_rounds("ALL", 5) == [range(5)]
    for wrong in ("", "100", "-3", "5-2", "x"):
        with pytest.raises(arena.ArenaError, match="--rounds"):
            chosen_rounds(wrong, 100)


@pytest.mark.browser
@pytest.mark.parametrize("compressed", [False, True])
def test_the_page_steps_through_the_rounds(tmp_path, shown, monkeypatch, compressed):
    if compressed:
        monkeypatch.setattr("arena.report.page.replay._LONGEST_PLAIN", 0)
    players = [{"name": ODD, "type": "uniform"}, "hedge"]
    file, events = tmp_path / "p.html", []
    shown(tournament_file(tmp_path, players), ODD, "hedge", page=file, export=Path("r.csv"))
    rows = pandas.read_csv("r.csv").astype(object).to_dict("records")
    with launched_browser() as browser:
        page = browser.new_context(offline=True, viewport={"width": 360, "height": 700}).new_page()
        for event in ("dialog", "pageerror", "request"):
            page.on(event, lambda thing: events.append(getattr(thing, "url", thing)))
        page.goto(file.as_uri())
        page.wait_for_selector("#boards table")
        page.select_option("#speed", "20")  # it started by itself, and stops at the end
        page.get_by_role("heading", name=f"Round {rows[-1]['round']}").wait_for()
        assert page.inner_text("#play") == "Play"
        page.select_option("#speed", "1")
        page.click("#play")
        assert page.inner_text("#play") == "Pause"
        page.locator("#round").fill("7")
        assert page.inner_text("#play") == "Play"
        for row in rows[7:10]:
            assert page.inner_text("#round-title") == f"Round {row['round']}"
            for line, name in (("own", "action"), ("other", "opponent_action")):
                cells = page.locator(f"#boards .{line} td").all_inner_texts()
                assert tuple(map(int, cells)) == columns(row, name)
            marks = page.locator("#boards .duel td").all_inner_texts()
            assert marks == ["=+-"[outcome] for outcome in columns(row, "outcome")]
            assert float(page.inner_text("#score")) == pytest.approx(row["score"], abs=1e-4)
            assert float(page.inner_text("#regret")) == pytest.approx(row["regret"], abs=1e-2)
            page.click("#next")
        assert page.inner_text("#boards .own th") == ODD.replace("\x1b", "\\x1b")
        assert page.locator("b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert [e for e in events if not str(e).startswith(("data:", "blob:"))] == [file.as_uri()]
