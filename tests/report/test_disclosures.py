"""Forfeits, skipped rows, measures and settings are reported wherever they affect the output."""

import csv
import html
import itertools
from pathlib import Path

import pytest
from playwright.sync_api import expect

import arena
from arena.cli.replay import replay
from arena.cli.results import show as show_command
from arena.report.presenters import presenter_of_game
from tests.helpers import EVEN, SEEK, bot, play, tournament_file, write
from tests.report.pages import draw_figure, visit

pytestmark = pytest.mark.usefixtures("few_panels", "blank_pictures")


def forfeiting(times):
    """Return an entry that forfeits its first `times` matches in each setting."""
    counts = {}

    class Flaky(arena.Player):
        def start(self):
            self.fails = next(counts.setdefault(self.seat.rounds, itertools.count())) < times

        def act(self):
            return (9, 9, 9) if self.fails else self.seat.space.sample(self.seat.rng)

    return {"name": "flaky", "type": Flaky}


def replayed(capsys, file, *names, setting=0, export=None, page=None):
    """Run the command `replay`, and return its output and its errors, each on one line."""
    replay(file, *names, 0, setting, export, "table", Path("none"), None, page)
    return [" ".join(text.split()) for text in capsys.readouterr()]


@pytest.mark.parametrize("forfeits", [1, 2, 3])
def test_a_band_needs_three_completed_matches(forfeits):
    results = play([forfeiting(forfeits), "hedge"], rounds=[5, 9], repetitions=4)
    for name, panels in (("regret", 2), ("sweep-regret", 1)):
        figure = draw_figure(results, name)
        assert len(figure.axes) == panels
        for axes in figure.axes:
            assert bool(axes.collections) == (forfeits == 1)
            assert any(line.get_mfc() == "white" for line in axes.lines) == (forfeits > 1)
        assert "Forfeited matches are left out." in " ".join(figure.get_supxlabel().split())
        (legend,) = figure.legends
        labels = [text.get_text() for text in legend.get_texts()]
        assert ("hollow: too few matches" in labels) == (forfeits > 1)


def test_an_option_tried_in_one_match_is_hollow():
    learners = {"type": "exp3-oe", "role": "learner", "eta": [0.1, 1], "beta": 0.02}
    results = play([learners, forfeiting(2) | {"role": "adversary"}], rounds=5, repetitions=3)
    lines = draw_figure(results, "option-eta-learners").axes[0].lines
    assert [line.get_xdata()[0] for line in lines if line.get_mfc() == "white"] == [0.1]


def test_a_bound_is_in_the_legend_and_a_long_title_wraps():
    players = [{"name": "hedge", "type": "hedge", "role": "learner"}]
    players += [{"name": "W" + "wide " * 5 + "x", "type": "uniform", "role": "adversary"}]
    players += [{"type": "fixed", "action": [6, 0, 0], "role": "learner"}]
    figure = draw_figure(play(players, rounds=100), "regret-learners")
    assert figure.legends[0].get_texts()[-1].get_text() == "proven bound"
    assert "\n" in figure.axes[0].get_title()


@pytest.mark.browser
def test_a_record_marks_both_sides_forfeits(open_report, capsys):
    tournament = arena.Tournament(
        game={"kind": "blotto", "troops": 6, "battlefields": 3},
        players=[forfeiting(2), "hedge"],
        rounds=5,
        repetitions=4,
    )
    page = open_report(arena.run(tournament, "out", workers=0, quiet=True))
    for name, mark, words in (("hedge", "2 theirs", "the opponent"), ("flaky", "2 own", "it")):
        show_command(Path("out"), None, "table", None, name)
        assert mark in capsys.readouterr().out
        visit(page, name)
        expect(page.locator("#match")).to_contain_text(f"2 that {words} forfeited")
        name_at, notes_at = (page.locator(s).bounding_box()["y"] for s in ("#view h2", "#warnings"))
        assert name_at < notes_at


@pytest.mark.browser
def test_a_skipped_row_is_found_with_its_reason(tmp_path, open_report):
    write(tmp_path / "f.csv", "name,a,b,c\nAnn,2,2,2\nBo,0,3,3\nCy (<i>x),5,5,5\n")
    file = tournament_file(tmp_path, [{"type": "fixed", "from": "f.csv", "on_invalid": "skip"}])
    page = open_report(arena.run(file, "out", workers=0, quiet=True))
    page.get_by_role("searchbox").fill("cy")
    page.locator("#found").get_by_role("link", name="Cy (<i>x)").click()
    expect(page.locator(":target")).to_contain_text("spends 15 troops")
    for name in ("cy", "Cy (<i>x)"):
        with pytest.raises(arena.InputError, match=r"(?s)did not play.*spends 15 troops"):
            show_command(Path("out"), None, "table", None, name)


@pytest.mark.processes
@pytest.mark.parametrize("inside", [True, False])
def test_a_notebook_names_no_local_folder(tmp_path, monkeypatch, inside):
    write(tmp_path / "class/bad.py", bot("raise ValueError(__file__)"))
    file = tournament_file(tmp_path / "class", ["bad.py", EVEN])
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path if inside else tmp_path / "elsewhere")
    arena.run(file, tmp_path / "out", workers=0, quiet=True)
    shown = html.unescape(arena.open_results(tmp_path / "out")._repr_html_())
    assert 'File "bad.py"' in shown and tmp_path.name not in shown
    assert ("replay class/t.toml" in shown and "--out out" in shown) == inside


@pytest.mark.processes
def test_no_measure_is_dropped_without_a_note(tmp_path, capsys):
    measures = """
    def measures(self):
        self.calls = getattr(self, "calls", 0) + 1
        late = {"late": 1} if self.calls > 1 else {}
        return {"loss": 7, "round": 8, "score": 9, "match_score": 10} | late
"""
    write(tmp_path / "b.py", bot("return DRAWS") + measures)
    file = tournament_file(tmp_path, [{"name": "b", "type": "b.py"}, EVEN], rounds=3)
    export, page = tmp_path / "x.csv", tmp_path / "x.html"
    out, err = replayed(capsys, file, "b", "even", export=export, page=page)
    row = list(csv.DictReader(export.read_text().splitlines()))[-1]
    wanted = {"round": 2, "loss": 0.5, "loss_measure": 7, "round_measure": 8, "score": 9}
    wanted |= {"match_score": 10, "match_match_score": 0.5}
    assert {key: float(row[key]) for key in wanted} == pytest.approx(wanted)
    assert '"loss_measure"' in err and '"late" is not exported' in err
    assert "The column" not in page.read_text()
    assert "b drew, with 0.5000 each." in out


def test_a_replay_names_its_setting_and_aligns_the_hiders_best_action(tmp_path, capsys):
    seeker = {"name": "s", "type": "fixed", "role": "seeker", "action": [0, 1]}
    hider = {"name": "h", "type": "uniform", "role": "hider"}
    game = {"kind": SEEK["kind"], "locations": 3, "moves": 2}
    file = tournament_file(tmp_path, [seeker, hider], game, rounds=[4, 6])
    out, _ = replayed(capsys, file, "h", "s", setting=1, page=tmp_path / "p.html")
    assert "with rounds = 6" in out and "best fixed 0 0 1" in out
    assert "with rounds = 6</h1>" in (tmp_path / "p.html").read_text()


@pytest.mark.parametrize("hiding", ["reactive", None])
def test_the_instructions_say_that_a_reactive_hider_is_shown_after_reacting(hiding):
    game = arena.HideAndSeek(locations=3, moves=2, **{"hiding": hiding} if hiding else {})
    instructions = presenter_of_game(game).instructions(game, game.spaces()[0])
    assert ("last reaction" in " ".join(instructions)) == bool(hiding)
