"""What the figures show: their colours, their data, and their notes on what is left out."""

import re

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.colors import to_hex
from matplotlib.text import Text

import arena
from arena.report.figures import sweeps
from arena.report.figures.export import figures
from tests.helpers import BLOTTO, play, row_of
from tests.report.pages import draw_figure, figure_specs

ETAS = [0.01, 0.1, 1.0]


@pytest.fixture(scope="module")
def swept():
    """Return the results of a sweep over the rounds and over an option, and all their figures."""
    players = [
        {"type": "exp3-oe", "role": "learner", "eta": ETAS, "beta": 0.02},
        {"type": "hedge", "role": "learner"},
        {"type": "proportional", "role": "adversary"},
    ]
    results = play(players, rounds=[40, 80], repetitions=3)
    return results, figures(results)


def test_an_entry_has_one_colour_and_no_other_has_it(swept):
    _, drawn = swept

    def legend(name):
        (key,) = drawn[name].legends
        pairs = zip(key.get_texts(), key.get_lines(), strict=True)
        return {t.get_text(): line.get_color() for t, line in pairs if "bound" not in t.get_text()}

    colours = legend("regret-learners")
    assert len(set(colours.values())) == 4
    assert legend("sweep-regret-learners") == legend("sweep-time-learners") == colours
    bars, dots = drawn["evolution-learners"].axes[0], drawn["timing"].axes[0]
    for axes, used in (
        (bars, [to_hex(bar.get_facecolor()) for bar in bars.patches]),
        (dots, [to_hex(line.get_color()) for line in dots.lines]),
    ):
        shown = dict(zip((label.get_text() for label in axes.get_yticklabels()), used, strict=True))
        assert {name: shown[name] for name in colours} == {n: c.lower() for n, c in colours.items()}
    points = [line for line in drawn["option-eta-learners"].axes[0].lines if line.get_ms() == 6]
    assert [p.get_color() for p in points if len(p.get_xdata()) == 1] == [
        colours[f"exp3-oe (eta={eta})"] for eta in ETAS
    ]


def test_the_curve_of_regret_against_an_option_matches_the_table(swept):
    results, drawn = swept
    rows = [row_of(results.regret, f"exp3-oe (eta={eta})", rounds=80) for eta in ETAS]
    line = drawn["option-eta-learners"].axes[1].lines[0]
    assert list(line.get_xdata()) == ETAS
    assert list(line.get_ydata()) == [row["regret"] for row in rows]


def test_options_that_crowd_together_are_spaced_evenly():
    learner = {"type": "exp3-oe", "role": "learner", "eta": [0.999, 0.5, 0.99], "beta": 0.02}
    results = play([learner, {"type": "uniform", "role": "adversary"}], rounds=5)
    labels = draw_figure(results, "option-eta-learners").axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == ["0.5", "0.99", "0.999"]


def test_vacuous_bounds_do_not_stretch_the_y_axis(swept):
    results, drawn = swept
    rows = [row for row in results.regret if row["opponent"] == "proportional"]
    highest = max(row["regret"] for row in rows)
    assert max(row["bound"] or 0 for row in rows) > 10 * highest
    for name in ("regret-learners", "sweep-regret-learners"):
        axes = drawn[name].axes[-1]
        assert highest < axes.get_ylim()[1] < 4 * highest
        written = re.findall(r"bound ([\d,]+)", "".join(text.get_text() for text in axes.texts))
        assert all(int(bound.replace(",", "")) <= 80 for bound in written)


def test_many_bounds_out_of_view_take_one_line():
    players = [{"name": name, "type": "hedge", "role": "learner"} for name in "abc"]
    results = play(
        [*players, {"type": "fixed", "action": [6, 0, 0], "role": "adversary"}], rounds=50
    )
    (text,) = draw_figure(results, "regret-learners").axes[0].texts
    assert text.get_text() == f"↑ 3 bounds of {row_of(results.regret, 'a')['bound']:.0f} or more"


def test_two_repetitions_get_no_band():
    spec = figure_specs(play(["uniform", "exp3"], rounds=30, repetitions=2))["regret"]
    assert not any(axes.collections for axes in spec.draw().axes)
    assert "too few for bands" in spec.caption


@pytest.mark.usefixtures("blank_pictures")
def test_a_sweeps_page_opens_with_its_warning_and_figure(swept):
    text = arena.write_report(swept[0], "report.html")[0].read_text(encoding="utf-8")
    figure = text.index('id="figure-sweep-regret-learners"')
    assert text.index("different feedback levels") < figure < text.index("<table")


def test_evolution_bars_match_the_table(swept):
    results, drawn = swept
    first, second = drawn["evolution-learners"].axes[2:]
    names = [label.get_text() for label in first.get_yticklabels()]
    rows = [row_of(results.table("evolution"), name, rounds=80) for name in names]
    for axes, key in ((first, "alpha_rank"), (second, "replicator_share")):
        assert np.allclose([bar.get_width() for bar in axes.patches], [row[key] for row in rows])


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("few_panels")
def test_a_notebook_shows_figures_without_pyplot():
    drawn = figures(play([{"name": "$\\x{ <b>$", "type": "uniform"}, "hedge"], rounds=5))
    shown = DisplayFormatter().format
    assert shown(drawn["regret"])[0]["image/png"].startswith(b"\x89PNG")
    assert shown(drawn)[0]["text/html"].count("<img") == len(drawn) >= 4


DUEL = [{"type": "hedge", "role": "learner"}, {"type": "uniform", "role": "adversary"}]


def words(figure):
    """Return all the text in a figure, on one line."""
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


def test_every_figure_of_a_sweep_shows_every_setting(swept):
    for name, figure in swept[1].items():
        if not name.startswith("sweep-"):
            assert "rounds = 40" in words(figure) and "rounds = 80" in words(figure), name
        assert not figure.get_supxlabel()


def test_regret_is_drawn_against_each_swept_key_with_panels_for_the_other():
    results = play(DUEL, BLOTTO | {"troops": [12, 6]}, rounds=[4, 8])
    for name, along, held in (("", "rounds", "troops"), ("-by-troops", "troops", "rounds")):
        panels = draw_figure(results, f"sweep-regret{name}-learners").axes
        assert len(panels) == 2
        for axes in panels:
            value = int(re.match(rf"{held} = (\d+)", axes.get_title())[1])
            rows = [r for r in results.regret if r["player"] == "hedge" and r[held] == value]
            assert axes.get_xlabel() == along
            assert axes.lines[0].get_xydata().tolist() == sorted(
                [r[along], r["regret"]] for r in rows
            )


@pytest.mark.parametrize(
    ("troops", "title", "ticks"),
    [
        ([4, 6, 8], "troops (with battlefields)", [4, 6, 8]),
        ([4, 4, 8], "troops / battlefields", ["4\n2", "4\n3", "8\n3"]),
    ],
)
def test_keys_that_vary_together_share_an_axis(troops, title, ticks):
    tables = [{"troops": k, "battlefields": n} for k, n in zip(troops, [2, 3, 3], strict=True)]
    results = play(DUEL, {"kind": "blotto"}, rounds=4, settings=tables)
    (axes,) = draw_figure(results, "sweep-regret-learners").axes
    assert (axes.get_xlabel(), list(axes.lines[0].get_xdata())) == (title, ticks)


def test_values_that_shorten_to_the_same_label_stay_apart_on_the_axis():
    tables = [{"values": [1000] * 5 + [middle] + [1000] * 5} for middle in (1, 2)]
    results = play(DUEL, BLOTTO | {"battlefields": 11}, rounds=2, settings=tables)
    (axes,) = draw_figure(results, "sweep-regret-learners").axes
    first, second = axes.lines[0].get_xdata()
    assert first.endswith("1000] (1)") and second.endswith("1000] (2)")


def test_a_figure_that_leaves_out_settings_says_so_itself(monkeypatch):
    results = play(DUEL, BLOTTO | {"troops": [4, 5, 6]}, rounds=[2, 3])
    monkeypatch.setattr(sweeps, "MOST_PANELS", 2)
    assert "shows only 4 of 6 settings." in words(draw_figure(results, "sweep-regret-learners"))
    monkeypatch.setattr(sweeps, "MOST_PANELS", 1)
    footnote = "This is for troops = 6, rounds = 3. The figure shows only 1 of 6 settings."
    assert footnote in words(draw_figure(results, "timing"))


def test_a_figure_that_leaves_out_entries_says_so_itself():
    results = play([DUEL[0] | {"troops": list(range(3, 12))}, DUEL[1]], rounds=2)
    for name in ("regret-learners", "placement-learners"):
        assert "Only the leading 8 of 9 entries are shown." in words(draw_figure(results, name))
    footnote = "Only the leading 6 of 9 opponents are shown."
    assert footnote in words(draw_figure(results, "regret-adversaries"))
