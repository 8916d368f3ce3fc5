import re

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.colors import to_hex

import arena
from arena.report.figures.export import figures
from tests.helpers import play, row_of

ETAS = [0.01, 0.1, 1.0]


@pytest.fixture(scope="module")
def swept():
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


def test_regret_against_an_option_is_the_tables(swept):
    results, drawn = swept
    rows = [row_of(results.regret, f"exp3-oe (eta={eta})", rounds=80) for eta in ETAS]
    line = drawn["option-eta-learners"].axes[0].lines[0]
    assert list(line.get_xdata()) == ETAS
    assert list(line.get_ydata()) == [row["regret"] for row in rows]


def test_options_that_crowd_together_are_spaced_evenly():
    learner = {"type": "exp3-oe", "role": "learner", "eta": [0.999, 0.5, 0.99], "beta": 0.02}
    drawn = figures(play([learner, {"type": "uniform", "role": "adversary"}], rounds=5))
    labels = drawn["option-eta-learners"].axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == ["0.5", "0.99", "0.999"]


def test_vacuous_bounds_flatten_nothing(swept):
    results, drawn = swept
    rows = [row for row in results.regret if row["opponent"] == "proportional"]
    highest = max(row["regret"] for row in rows)
    assert max(row["bound"] or 0 for row in rows) > 10 * highest
    for name in ("regret-learners", "sweep-regret-learners"):
        (axes,) = drawn[name].axes
        assert highest < axes.get_ylim()[1] < 4 * highest
        written = re.findall(r"bound ([\d,]+)", "".join(text.get_text() for text in axes.texts))
        assert all(int(bound.replace(",", "")) <= 80 for bound in written)


def test_many_bounds_out_of_view_take_one_line():
    players = [{"name": name, "type": "hedge", "role": "learner"} for name in "abc"]
    results = play(
        [*players, {"type": "fixed", "action": [6, 0, 0], "role": "adversary"}], rounds=50
    )
    (text,) = figures(results)["regret-learners"].axes[0].texts
    assert text.get_text() == f"↑ 3 bounds, of {row_of(results.regret, 'a')['bound']:.0f} or more"


def test_two_repetitions_get_no_band():
    drawn = figures(play(["uniform", "exp3"], rounds=30, repetitions=2))
    assert not any(axes.collections for axes in drawn["regret"].axes)
    assert "too few for bands" in drawn.captions["regret"]


def test_a_sweeps_page_opens_with_its_warning_and_figure(swept):
    text = arena.write_report(swept[0], "report.html")[0].read_text(encoding="utf-8")
    figure = text.index('id="figure-sweep-regret-learners"')
    assert text.index("different feedback levels") < figure < text.index("<table")


def test_evolution_bars_are_the_tables(swept):
    results, drawn = swept
    first, second = drawn["evolution-learners"].axes
    names = [label.get_text() for label in first.get_yticklabels()]
    rows = [row_of(results.table("evolution"), name, rounds=80) for name in names]
    for axes, key in ((first, "alpha_rank"), (second, "replicator_share")):
        assert np.allclose([bar.get_width() for bar in axes.patches], [row[key] for row in rows])


@pytest.mark.filterwarnings("error")
def test_a_notebook_shows_figures_without_pyplot():
    drawn = figures(play([{"name": "$\\x{ <b>$", "type": "uniform"}, "hedge"], rounds=5))
    shown = DisplayFormatter().format
    assert shown(drawn["regret"])[0]["image/png"].startswith(b"\x89PNG")
    assert shown(drawn)[0]["text/html"].count("<img") == len(drawn) >= 4
