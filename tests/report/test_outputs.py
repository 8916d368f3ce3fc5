"""Tables, figures and reports in every format, with awkward names and unusual tournaments."""

import csv
import io
import json
import re

import numpy as np
import pandas
import pytest
from markdown_it import MarkdownIt
from matplotlib.text import Text

import arena
from arena.cli.main import app
from arena.results.tables.catalog import TABLES
from tests.helpers import SEEK, cli, play, row_of, tournament_file
from tests.report.pages import NAMES, draw_figure, opened


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Return a folder of results whose tournament and entries have awkward names."""
    folder = tmp_path_factory.mktemp("odd")
    types = ["exp3-oe", "hedge", "uniform"] * 3
    players = [{"name": name, "type": kind} for name, kind in zip(NAMES, types, strict=True)]
    arena.run(
        tournament_file(folder, players, name="</title>[red]", repetitions=2), folder, workers=0
    )
    return folder


@pytest.fixture
def command(capsys, monkeypatch):
    """Return a function that runs a command in this process, and returns what it printed."""

    def command(*arguments, columns=80):
        monkeypatch.setenv("COLUMNS", str(columns))
        assert not app(list(map(str, arguments)), standalone_mode=False)
        return capsys.readouterr().out

    return command


def test_names_stay_text_in_every_format(odd, command):
    board = arena.open_results(odd).leaderboard
    assert {row["player"] for row in json.loads(board.render("json"))} == set(NAMES)
    assert {row["player"] for row in csv.DictReader(io.StringIO(board.render("csv")))} == {
        *NAMES,
        "'=1+1",
    } - {"=1+1"}
    cells = [
        t
        for t in MarkdownIt().enable("table").parse(board.render("markdown"))
        if t.type == "inline"
    ]
    assert {child.type for cell in cells for child in cell.children} == {"text"}
    assert set(NAMES) <= {"".join(child.content for child in cell.children) for cell in cells}
    latex = board.render("latex")
    assert all(
        text in latex
        for text in (r"a\_b \& c", r"\$\textbackslash{}x\{", r"\textless{}script", "{[}bold{]}")
    )
    assert (
        len({len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if "&" in line}) == 1
    )
    printed = command("show", odd, columns=140)
    assert all(name in printed for name in [*NAMES, "</title>[red]"])


@pytest.mark.parametrize("table", [name for name in TABLES if name != "sweep"])
def test_every_table_fits_80_columns_and_agrees_across_formats(odd, command, table):
    printed = command("show", odd, "--table", table)
    assert "…" not in printed
    assert max(len(line) for line in printed.splitlines() if "python -m" not in line) <= 80
    rows = json.loads(command("show", odd, "--table", table, "--format", "JSON"))
    assert rows == list(arena.open_results(odd).table(table))


def test_control_characters_are_spelt_out(tmp_path, command):
    file = tournament_file(tmp_path, [{"name": "a\x1b[2Jb\u009b", "type": "uniform"}, "hedge"])
    for format in ("table", "csv", "json", "markdown", "latex"):
        printed = command("run", file, "--workers", 0, "--format", format)
        assert "2Jb" in printed
        assert not {"\x1b", "\x9b"} & set(printed)


@pytest.mark.processes
def test_pandas_reads_tables_and_exported_rounds(tmp_path):
    file = tournament_file(tmp_path, ["uniform", "exp3-oe"], repetitions=2)
    results = arena.run(file, workers=0)
    assert pandas.DataFrame(results.matches).shape == (2, 11)
    cli("replay", file, "uniform", "exp3-oe", "--repetition", 1, "--export", "rounds.csv")
    rounds = pandas.read_csv("rounds.csv")
    assert rounds["round"].tolist() == list(range(20))
    assert set(rounds.filter(regex="^action").sum(axis=1)) == {6}
    assert 1 - rounds["loss"].mean() == pytest.approx(
        row_of(results.matches, "exp3-oe", repetition=1)["opponent_score"]
    )
    assert (
        "exists already"
        in cli("replay", file, "uniform", "exp3-oe", "--export", "rounds.csv", status=2).stderr
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("few_panels", "blank_pictures")
def test_figures_with_odd_names_in_every_format(tmp_path, command):
    players = [{"name": "".join(NAMES[at : at + 2]), "type": "hedge"} for at in (4, 6)]
    arena.run(tournament_file(tmp_path, players), tmp_path, workers=0)
    command("report", tmp_path, "--figures", "svg,pdf", "--figures", "png")
    for suffix, start in (("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")):
        for name in ("head-to-head", "regret", "placement", "timing"):
            assert (tmp_path / "figures" / f"{name}.{suffix}").read_bytes().startswith(start)


@pytest.mark.browser
@pytest.mark.usefixtures("few_panels")
def test_the_report_opens_offline_and_sorts(odd, command, browser):
    command("report", odd)
    page, board = opened(browser, odd / "report.html"), arena.open_results(odd).leaderboard
    table = page.locator("table").first

    def names():
        return table.locator("tbody td:nth-child(2)").all_inner_texts()

    assert names() == [row["player"] for row in board]
    by_regret = [row["player"] for row in sorted(board, key=lambda row: row["regret"])]
    assert table.get_by_role("button", name="regret").count() == 0
    page.get_by_label("Show regret and ratings").check()
    table.get_by_role("button", name="regret").click()
    assert names() == by_regret
    table.get_by_role("button", name="regret").click()
    assert names() == by_regret[::-1]
    assert page.title() == "</title>[red]"
    assert page.locator("script").count() == 1
    assert set(NAMES) <= set(page.locator("svg text").all_text_contents())


@pytest.mark.browser
@pytest.mark.usefixtures("few_panels")
def test_a_report_of_1349_entries(tmp_path, browser):
    rows = np.random.default_rng(0).multinomial(100, np.arange(1, 11) / 55, 1349)
    np.savetxt("field.csv", rows, "%d", ",")
    results = play(
        [{"type": "fixed", "from": "field.csv"}],
        {"kind": "blotto", "troops": 100, "battlefields": 10},
        rounds=1,
    )
    (file,) = arena.write_report(results, tmp_path / "report.html")
    page = opened(browser, file)
    assert page.locator("table").first.locator("tbody tr").count() == 1349
    last = results.leaderboard[-1]
    page.get_by_role("searchbox").fill(last["player"])
    page.keyboard.press("Enter")
    page.locator("#record").wait_for()
    outcomes = page.locator("#record td:nth-child(3)").all_text_contents()
    counts = [outcomes.count(word) for word in ("won", "drew", "lost")]
    assert counts == [last["wins"], last["draws"], last["losses"]]


class Broken(arena.Player):
    def act(self):
        raise ValueError("<b>no</b>")


@pytest.mark.parametrize(
    ("players", "keys", "words"),
    [
        ([Broken, "uniform"], {}, "&lt;b&gt;no&lt;/b&gt;"),
        (["exp3-oe", "drifting"], {"game": SEEK, "rounds": [5, 50]}, "Final regret against rounds"),
        (
            ["exp3-oe", "drifting"],
            {"game": SEEK | {"hiding": ["static", "reactive"]}, "rounds": 1},
            "hiding = reactive",
        ),
        ([{"type": "fixed", "action": [1, 2, 3]}], {"self_play": True}, "settled in bulk"),
    ],
)
@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("few_panels")
def test_reports_of_unusual_tournaments(players, keys, words):
    (file,) = arena.write_report(play(players, **keys), "report.html")
    assert words in file.read_text(encoding="utf-8")


def test_an_entry_that_only_forfeits_gets_no_empty_panel():
    figure = draw_figure(play([Broken, "uniform", "hedge"], rounds=9), "regret")
    texts = " ".join(text.get_text() for text in figure.findobj(Text))
    assert "against hedge" in texts
    assert "Broken" not in texts
