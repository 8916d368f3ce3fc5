"""Each entry's view in the report, and the private details that the page must leave out."""

import base64
import gzip
import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import arena
from arena.errors import NoteKind, NoteRecord
from arena.report.page import contents, entry_data
from arena.results.results import view_of
from arena.results.view import ResultsView
from tests.helpers import (
    BLOTTO,
    EVEN,
    SEEK,
    allocations,
    bot,
    play,
    scripted,
    tournament_file,
    write,
)
from tests.report.pages import NAMES, opened, visit

pytestmark = pytest.mark.usefixtures("few_panels")

FIELD = [
    {"name": "-".join(map(str, action)), "type": "fixed", "action": list(action)}
    for action in allocations(6, 3)
]


def rows_of(table):
    """Return the rows of a table in the browser as dicts, keyed by the columns' headings."""
    titles, *rows = table.evaluate(
        "t => [...t.rows].map(r => [...r.cells].map(c => c.textContent))"
    )
    return [dict(zip(titles, row, strict=True)) for row in rows]


def run_beside(file, command):
    """Run a shell command in the tournament file's folder, and return the replay page's path."""
    script = f'arena() {{ "$0" -m arena "$@"; }}; {command}'
    done = subprocess.run(
        ["bash", "-c", script, sys.executable], cwd=file.parent, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return file.parent / "replay.html"


@pytest.mark.processes
@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_a_low_entry_is_found_and_opened_and_its_match_stepped_through(
    tmp_path, open_report, browser
):
    name = "-Zoë's $(last) \u202ehope"
    low = {"name": name, "type": "fixed", "action": [6, 0, 0]}
    others = [entry for entry in FIELD if entry["action"][0] < 5]
    file = tournament_file(tmp_path / "my class", [*others, low, "hedge"], rounds=12)
    results = arena.run(file, workers=0, quiet=True)
    assert results.leaderboard[-1]["player"] == name
    page = open_report(results)
    page.get_by_role("searchbox").fill("ZOE")
    page.locator("#found a").click()
    expect(page.locator("#view .summary")).to_have_text("Rank 27 of 27")
    page.locator("#record").get_by_role("link", name="hedge").click()
    page.reload()  # The URL alone must lead back to this match.
    expect(page.locator("#match h3")).to_have_text("Against hedge")
    page.get_by_text("Replay a match").click()
    written = run_beside(file, page.locator("#match .command").inner_text())
    replay = opened(browser, written)
    replay.get_by_role("button", name="Pause").click()
    replay.locator("#round").fill("0")
    boards = set()
    for round in range(12):
        expect(replay.locator("#round-title")).to_contain_text(f"Round {round}")
        boards.add(replay.locator("#boards").inner_text())
        replay.locator("#round").press("ArrowRight")
    assert len(boards) > 1
    page.get_by_role("link", name="← Leaderboard").click()
    expect(page.locator("#leaderboard")).to_be_in_viewport()


class Flaky(arena.Player):
    def act(self):
        if self.seat.rng.random() < 0.1:
            raise ValueError("unlucky")
        return self.seat.space.sample(self.seat.rng)


@pytest.mark.parametrize(
    ("players", "game", "keys"),
    [
        ([Flaky, "hedge", "uniform", *FIELD[5:7]], BLOTTO | {"ties": "nobody"}, {"rounds": [3, 8]}),
        (["exp3-oe", "drifting", "avoiding", "stochastic"], SEEK, {"rounds": 8}),
    ],
)
@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_each_record_agrees_with_the_list_of_matches(players, game, keys, open_report):
    results = play(players, game, repetitions=3, **keys)
    page, seen = open_report(results), defaultdict(lambda: defaultdict(list))
    for match in results.matches:
        setting = int(match.get("rounds") == 8)
        for own, other in (("", "opponent_"), ("opponent_", "")):
            names = [match["opponent" if who else "player"] for who in (own, other)]
            values = match[f"{own}score"], match[f"{other}score"], match[f"{own}regret"]
            seen[setting, names[0]][names[1]].append((*values, match["forfeit"] == names[0]))
    for (setting, name), opponents in seen.items():
        visit(page, name, setting=setting)
        rows = rows_of(page.locator("#record"))
        assert sorted(row["opponent"] for row in rows) == sorted(opponents)
        for row in rows:
            mine, theirs, regrets, forfeits = np.array(opponents[row["opponent"]], float).T
            assert float(row["score"]) == pytest.approx(mine.mean(), abs=5.01e-4)
            if game is not SEEK:
                counts = (mine > theirs).sum(), (mine == theirs).sum(), (mine < theirs).sum()
                assert row["W–D–L"] == "{}–{}–{}".format(*counts)
            assert (f"{forfeits.sum():.0f} own" in row.get("forfeits", "")) == forfeits.any()
            if not np.isnan(regrets).all():
                shown = float(row["regret"].split()[0])
                assert shown == pytest.approx(np.nanmean(regrets), abs=5.01e-3)


def unpacked(results):
    """Write the report, and return the data that it holds for the entries' views."""
    text = arena.write_report(results, "report.html")[0].read_text(encoding="utf-8")
    return json.loads(gzip.decompress(base64.b64decode(re.search('PACKED = "(.*?)"', text)[1])))


@pytest.mark.usefixtures("blank_pictures")
def test_each_sides_packed_curves_and_profiles_match_its_play():
    results = play([scripted([(0, 1, 5)]), "hedge", EVEN], rounds=60, repetitions=2)
    (setting,), names = (
        unpacked(results),
        [entry["name"] for entry in view_of(results).description["entries"]],
    )
    table = {(r["player"], r["opponent"], r["round"]): r["regret"] for r in results.table("curves")}
    assert len(setting["curves"]) == 6
    for pair, (step, steps) in setting["curves"].items():
        expected = [table[*(names[int(e)] for e in pair.split()), at] for at in setting["marks"]]
        assert np.multiply(step, steps) == pytest.approx(expected, abs=step)
    for other in ("hedge", "even"):
        step, steps = setting["profiles"][f"{names.index('Scripted')} {names.index(other)}"]
        assert np.allclose(np.multiply(step, steps).T, [0, 1, 5], atol=step)


@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_a_field_too_large_keeps_its_leaders_and_says_so(monkeypatch, open_report):
    monkeypatch.setattr(entry_data, "_MOST_PAIRS", 28 + 27 + 26)
    for limit in ("_MOST_CELLS", "_MOST_RATED"):
        monkeypatch.setattr(contents, limit, 20)
    results = play(FIELD, rounds=1)
    page, names = open_report(results), [row["player"] for row in results.leaderboard]
    for words in ("the top 3 of 28", "--table ratings", "--table evolution"):
        expect(page.locator("#overview")).to_contain_text(words)
    visit(page, names[2])
    assert len(rows_of(page.locator("#record"))) == 27
    visit(page, names[-1])
    assert [row["opponent"] for row in rows_of(page.locator("#record"))] == names[:3]
    expect(page.locator("#view")).to_contain_text("the leading 3 opponents")


@pytest.mark.usefixtures("blank_pictures")
def test_pairs_are_dropped_to_keep_the_page_within_its_size(monkeypatch):
    monkeypatch.setattr(contents, "_MOST_RATED", 20)
    rows = np.random.default_rng(0).multinomial(100, np.ones(10) / 10, 300)
    np.savetxt("field.csv", rows, "%d", ",")
    game = {"kind": "blotto", "troops": 100, "battlefields": 10, "values": [*range(1, 11)]}
    results = play([{"type": "fixed", "from": "field.csv"}], game, rounds=1)
    assert len(unpacked(results)[0]["records"]) == 300
    most = Path("report.html").stat().st_size - 10_000
    for limit, value in (("_PAGE_BYTES", most), ("_LEAST_ROOM", 0)):
        monkeypatch.setattr(contents, limit, value)
    assert 20 < len(unpacked(results)[0]["records"]) < 300
    assert Path("report.html").stat().st_size <= most


@pytest.mark.browser
def test_odd_names_stay_text_and_scores_stay_on_a_phones_screen(open_report):
    names = [
        *NAMES[:4],
        "</script><img src=x onerror=alert(1)>",
        "<!--<script>",
        "a&against=b+%41#",
    ]
    names += ["\u200fשלום \"'", "W" * 200, "__PACKED__"]
    page = open_report(
        play([{"name": n, "type": "uniform"} for n in names], rounds=4, repetitions=3)
    )
    page.set_viewport_size({"width": 360, "height": 700})
    errors = []
    page.on("pageerror", errors.append)
    score = page.locator("table").first.locator("td:nth-child(3)").first.bounding_box()
    assert score["x"] + score["width"] <= 360
    for name in names:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.get_by_role("searchbox").fill(name)
        page.keyboard.press("Enter")
        expect(page.locator("#view h2")).to_have_text(name)
        assert {row["opponent"] for row in rows_of(page.locator("#record"))} == {*names} - {name}
    assert (page.locator("script").count(), page.locator("img").count(), errors) == (1, 0, [])


@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_a_contest_shows_allocations_under_its_own_headings(tmp_path, open_report):
    rows = {"Ann": (1, 2, 3), "Bo": (0, 3, 3), "Cy": (2, 0, 4), "Di": (4, 1, 1)}
    lines = [f"{name},{name}@example.org,{a},{b},{c}" for name, (a, b, c) in rows.items()]
    write(tmp_path / "all.csv", "\n".join(["name,email,Keep,<i>Moat,Tower", *lines]))
    file = tournament_file(tmp_path, [{"type": "fixed", "from": "all.csv"}], rounds=1)
    page = open_report(arena.run(file, workers=0, quiet=True))
    board = rows_of(page.locator("table").first)
    assert {r["player"]: (*map(int, (r["Keep"], r["<i>Moat"], r["Tower"])),) for r in board} == rows
    assert not {"feedback", "forfeits", "regret", "exploitability"} & set(board[0])
    assert not {"Regret", "Time per move", "Forfeits"} & set(page.locator("h2").all_inner_texts())

    def points(action):
        return (np.sign(np.subtract(action, list(rows.values()))) @ BLOTTO["values"]).sum()

    best = [int(text) for text in page.locator(".allocation b").all_inner_texts()]
    assert sum(best) == 6
    assert points(best) == max(map(points, allocations(6, 3)))
    assert "example.org" not in page.content()


@pytest.mark.processes
@pytest.mark.browser
def test_a_class_page_explains_each_failure_and_names_no_folder_or_address(tmp_path, open_report):
    home, elsewhere = tmp_path / "Private Folder", tmp_path / "other secret"
    noisy = "print(__file__, os.getcwd(), np.__file__, 'by ann@example.org')\nreturn WINS"
    write(home / "class/ann/bot.py", bot(noisy, top="HIDDEN_IDEA = 1"))
    write(home / "class/bo/bot.py", bot("return open(Path(__file__).with_name('lost.txt'))"))
    write(home / "class/cy/bot.py", f"open({str(elsewhere / 'x.json')!r})")
    write(elsewhere / "far.py", bot("return np.zeros(3).reshape(2)"))
    players = [{"type": "class/*/bot.py", "on_invalid": "skip"}, str(elsewhere / "far.py"), EVEN]
    file = tournament_file(home, players, rounds=3)
    file.write_text(f"# Ask teacher@example.org, or see {elsewhere}/notes.txt\n{file.read_text()}")
    page = open_report(arena.run(file, workers=0, quiet=True))
    text = Path("report.html").read_text(encoding="utf-8")
    for secret in (tmp_path.name, "Private", "secret", "example.org", "HIDDEN_IDEA", sys.prefix):
        assert secret not in text
    visit(page, "ann")
    expect(page.locator("#log")).to_contain_text("class/ann/bot.py")
    visit(page, "bo")
    expect(page.locator("#view")).to_contain_text("No such file or directory: 'class/bo/lost.txt'")
    page.get_by_role("searchbox").fill("cy")
    page.keyboard.press("Enter")
    expect(page.locator("#reasons dd")).to_be_in_viewport()
    expect(page.locator("#reasons dd")).to_contain_text("…/x.json")


@pytest.mark.browser
def test_many_notes_and_long_logs_leave_the_podium_and_rules_in_view(monkeypatch, open_report):
    monkeypatch.setattr(ResultsView, "log", lambda *_: "<<<<<<<< 李\n" * 18_000 + "the end")
    results = play([{"name": f"bot {n}", "type": "uniform"} for n in range(14)], rounds=1)
    kinds = NoteKind.LEFT_OUT, NoteKind.GENERAL
    view_of(results).notes += [
        NoteRecord("text", k, str(n), "why") for n in range(100) for k in kinds
    ]
    page = open_report(results)
    for part in (".podium", "#warnings", "#rules"):
        expect(page.locator(part)).to_be_in_viewport()
    expect(page.locator("#warnings summary")).to_have_text("100 entrants left out 100 notes")
    assert page.locator("#reasons dt").count() == page.locator(".notes li").count() == 100
    assert Path("report.html").stat().st_size < 1_000_000
    visit(page, "bot 3")
    expect(page.locator("#log")).to_contain_text(re.compile("are left out here.*the end", re.S))
