"""How stages are shown in the terminal and on the page."""

import json
import shlex
from pathlib import Path

import pytest
from playwright.sync_api import expect

import arena
from arena.cli import results as commands
from arena.cli.main import app
from arena.engine.schedule import Schedule
from arena.results import wording
from arena.results.results import view_of
from arena.results.tables.catalog import TABLES
from tests.helpers import play, write
from tests.helpers.events import GAME, entries
from tests.report.pages import visit

FIELD = {"ann": [1, 1, 2], "bo": [1, 1, 2], "cy": [1, 1, 2], "<b>di": [0, 1, 3], "ed": [4, 0, 0]}
STAGES = [{"name": "[league]", "advance": 3}, {"name": "cup", "format": "knockout"}]
FILE = """
    rounds = 1
    rank_by = "points"
    [game]
    kind = "blotto"
    troops = 4
    battlefields = 3
    [[players]]
    type = "fixed"
    from = "e.csv"
    [[stages]]
    name = "groups"
    groups = 2
    advance = 2
    [[stages]]
    name = "open"
    format = "swiss"
    opponents = 2
    advance = 3
    [[stages]]
    name = "cup"
    format = "knockout"
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    write(tmp_path / "e.csv", "Name,A,B,C\n" + "".join(f"[b]{n},1,1,2\n" for n in "uvwxyz"))
    return write(tmp_path / "t.toml", FILE)


@pytest.fixture
def show(file, capsys):
    def show(table=None, format="table", player=None, stage=None):
        capsys.readouterr()
        commands.show(file, table, format, None, player, stage)
        return capsys.readouterr()

    return show


def run(file):
    return arena.run(file, "results/t", workers=0, quiet=True)


def test_each_stage_is_printed_before_the_overall_leaderboard(file, show):
    winner = run(file).leaderboard[0]["player"]
    text, notes = show()
    parts = "Stage: groups", "group A", "group B", "Stage: open", "Semi-finals", "Over all stages"
    assert sorted(parts, key=text.index) == list(parts)
    assert "(bye)" in text and "on seed" in text
    assert text.partition("Over all stages")[2].split("─\n")[1].split()[:3] == ["1", winner, "cup"]
    assert max(map(len, text.splitlines())) <= 80
    assert "advanced by a random draw" in notes


def test_the_match_for_third_place_is_printed_before_the_final(file, show):
    write(file, FILE.replace("advance = 3", "advance = 4") + "    third_place = true\n")
    assert [row["rank"] for row in run(file).leaderboard[:4]] == [1, 2, 3, 4]
    parts = "Semi-finals", "Third-place match", "Final\n"
    text = show(stage="cup").out.replace(" \n", "\n")
    assert sorted(parts, key=text.index) == list(parts)


@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_the_page_shows_a_match_for_third_place_that_both_forfeit(open_report):
    field = {"ann": [1, 1, 2], "bo": [4, 0, 0], "cy": None, "di": None}
    stage = {"format": "knockout", "seeds": list(field), "third_place": True}
    page = open_report(play(entries(field), GAME, rounds=1, stages=[stage]))
    expect(page.locator(".bracket h3")).to_have_text(["Semi-finals", "Final", "Third-place match"])
    pair = page.locator(".bracket .pair").last
    expect(pair).to_contain_text("1 forfeited by both")
    expect(pair.locator(".winner a")).to_have_text("cy")
    pair.get_by_role("link", name="di").click()
    expect(page.locator("#match")).to_contain_text("This entry lost by")
    expect(page.locator("#match")).to_contain_text("there is 1 that both forfeited")


def test_one_stage_has_its_own_tables(file, show):
    run(file)
    text, notes = show(stage="Open")
    assert "Round 2" in text and "group A" not in text and "Semi-finals" not in text
    assert 'In "open"' in notes and 'In "groups"' not in notes
    assert len(json.loads(show(format="json", stage="open").out)) == 4
    assert {row["stage"] for row in json.loads(show("matches", "json", stage="cup").out)} == {"cup"}
    with pytest.raises(arena.InputError, match='Did you mean "groups"'):
        show(stage="grups")


@pytest.mark.parametrize("is_stopped", [False, True])
def test_every_table_prints_for_entries_in_and_out_of_a_stage(file, show, monkeypatch, is_stopped):
    if is_stopped:
        monkeypatch.setattr(Schedule, "advance", lambda _: False)
        with pytest.warns(UserWarning, match="partial"):
            run(file)
        assert "It has yet to be drawn." in show().out
    else:
        run(file)
    last = arena.open_results("results/t").leaderboard[-1]["player"]
    for stage, player in [("cup", None)] if is_stopped else [(None, None), ("cup", last)]:
        for table in (None, *(name for name in TABLES if name != "sweep")):
            assert show(table, player=player, stage=stage).out
    with pytest.raises(arena.InputError, match="no sweep"):
        show("sweep")


def test_the_tournament_file_leads_to_its_results(file, show, tmp_path, capsys):
    with pytest.raises(arena.InputError, match="has no results in results/t"):
        show()
    run(file)
    assert "has changed" not in show().err
    write(file, FILE.replace("rounds = 1", "rounds = 2"))
    assert "has changed since it was run" in show().err
    with pytest.raises(arena.InputError, match="holds the results of"):
        commands.show(write(tmp_path / "other/t.toml", FILE + "    # other"), None, "table", None)


def test_a_forfeits_command_replays_it_in_its_stage(tmp_path):
    write(tmp_path / "late.py", "def act(seat, history):\n    return [(1, 1, 2)][len(history)]\n")
    keys = 'isolation = "none"\nplayers = ["uniform", "late.py"]'
    stages = '[[stages]]\n[[stages]]\nname = "-x"\nrounds = 2\n'
    file = write(tmp_path / "t.toml", keys + FILE.partition("[[players]]")[0] + stages)
    view = view_of(run(file))
    words = shlex.split(wording.replay_command(view, view.table("forfeits")[0]))
    with pytest.raises(arena.ArenaError, match="forfeits in round 1"):
        app(words[words.index("replay") :], standalone_mode=False)


def test_the_view_has_each_stages_groups_and_bracket():
    view = view_of(play(entries(FIELD), GAME, rounds=1, rank_by="wins", stages=STAGES))
    league, cup = view.stages
    (group,) = league.groups
    assert [place.advanced for place in group.places] == [True] * 3 + [False] * 2
    assert [place.tie_break for place in group.places] == [None, "lot", "lot", "lot", None]
    assert [(name, len(meetings)) for name, meetings in cup.rounds] == [
        ("Semi-finals", 2),
        ("Final", 1),
    ]
    assert cup.rounds[-1].meetings[0].winner == view.places[0][1].entry == cup.seeds[0]


@pytest.mark.browser
@pytest.mark.usefixtures("blank_pictures")
def test_the_page_ranks_over_all_stages(open_report):
    results = play(entries(FIELD), GAME, rounds=1, rank_by="wins", stages=STAGES)
    page = open_report(results)
    names = [row["player"] for row in results.leaderboard]
    expect(page.locator("#overall tbody a")).to_have_text(names)
    expect(page.get_by_role("heading", name="Semi-finals")).to_be_visible()
    expect(page.locator(".stage .through")).to_have_count(3)
    expect(page.locator(".stage .tag")).to_have_text(["lot"] * 3)
    expect(page.locator(".bracket .pair").first).to_contain_text("bye")
    winner = page.locator(".bracket .winner a").last
    expect(winner).to_have_text(names[0])
    winner.click()
    expect(page.locator("#match h3")).to_have_text(f"Against {names[1]}")
    visit(page, names[-1])
    expect(page.locator("#view")).to_contain_text("Rank 5 over all stages")
    visit(page, names[-1], setting=1)
    expect(page.locator("#view")).to_contain_text("This entry is not in this stage.")


@pytest.mark.usefixtures("blank_pictures")
def test_a_stopped_run_has_a_page(file, monkeypatch):
    monkeypatch.setattr(Schedule, "advance", lambda _: False)
    with pytest.warns(UserWarning, match="partial"):
        run(file)
    commands.report(file, None, [])
    assert "yet to be drawn" in Path("results/t/report.html").read_text(encoding="utf-8")
