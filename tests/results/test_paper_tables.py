"""The summary table, and tables as LaTeX for a paper."""

import re
import subprocess

import pytest

from arena import Player
from arena.results.display import readable
from arena.results.table import from_rows
from arena.text import natural_order
from tests.helpers import BLOTTO, EVEN, needs, play, row_of

NAME = r"[a] \& 5% $x_1^2$ #{~} <η|α> --- ?` é"


@pytest.fixture(scope="module")
def results():
    players = [
        {"type": "hedge", "role": "learner"},
        {"type": "exp3", "role": "learner", "name": NAME},
        {"type": "uniform", "role": "adversary"},
        {"type": "proportional", "role": "adversary", "name": "uniform_ci"},
    ]
    return play(players, BLOTTO | {"troops": [12, 100, 6]}, rounds=[10, 4], repetitions=3)


def body(rows):
    lines = from_rows("any", rows).render("booktabs").splitlines()
    return [line.removesuffix(r" \\") for line in lines if line.endswith(r"\\")]


def test_the_summary_has_the_regret_tables_numbers(results):
    summary = results.table("summary")
    assert len(summary) == 6 * 4
    for pairing in results.regret:
        row = row_of(summary, pairing["player"], troops=pairing["troops"], rounds=pairing["rounds"])
        key = f"regret vs {pairing['opponent']}".replace("_ci", "_ci (entry)")
        assert (row[key], row[f"{key}_ci"]) == (pairing["regret"], pairing["regret_ci"])
    known = [k for row in summary for k, v in row.items() if "vs" in k and v is not None]
    assert len(known) == 2 * len(results.regret)


def test_the_summary_counts_the_forfeits_that_it_leaves_out():
    row = row_of(play([{"name": "bad", "type": Illegal}, EVEN], rounds=2).table("summary"), "bad")
    assert (row["forfeits"], row["regret vs even"]) == (1, None)


class Illegal(Player):
    def act(self):
        return 9, 9, 9


def test_a_sweeps_numbers_sort_as_numbers(results):
    rows = [
        r for r in results.table("sweep") if (r["player"], r["opponent"]) == ("hedge", "uniform")
    ]
    assert [(r["troops"], r["rounds"]) for r in rows] == [
        (troops, rounds) for troops in (6, 12, 100) for rounds in (4, 10)
    ]
    names = [f"a (eta={eta})" for eta in (-2, -1, 1e-05, 0.05, 0.5, 2, 10)]
    for ordered in (names, [None, 2, 10.5, [1, 9], [1, 10], "random"]):
        assert sorted(ordered[3:] + ordered[:3], key=natural_order) == ordered


def test_the_best_is_bold_among_rows_that_can_be_compared():
    keys = "troops", "player", "opponent", "regret", "regret_ci", "bound"
    rows = [
        (6, "a", "x", 2.0, 0.5, None),
        (6, "b", "x", -1.0, 0.25, None),
        (6, "a", "y", 3.001, None, None),
        (6, "b", "y", 3.002, None, None),
        (9, "a", "x", -5.0, None, None),
    ]
    assert body([dict(zip(keys, row, strict=True)) for row in rows]) == [
        "Troops & Player & Opponent & Regret",
        r"6 & a & x & 2.00 $\pm$ 0.50",
        r"6 & b & x & \textbf{$-$1.00} $\pm$ 0.25",
        r"6 & a & y & \textbf{3.00}",
        r"6 & b & y & \textbf{3.00}",
        r"9 & a & x & $-$5.00",
    ]


def test_each_role_has_its_own_best_score():
    scores = [("seeker", 0.2), ("seeker", 0.3), ("hider", 0.8), ("hider", 0.7)]
    lines = body([{"player": "p", "role": role, "score": score} for role, score in scores])
    assert re.findall(r"textbf{(.*?)}", "".join(lines)) == ["0.3000", "0.8000"]


def test_each_role_of_the_summary_has_only_its_own_opponents(results):
    first, second = results.table("summary").render("booktabs").split(r"\medskip")
    assert r"Troops & Rounds & Player & Feedback & uniform & uniform\_ci (entry) \\" in first
    assert r"& hedge \\" in second
    assert "& -- " not in first + second
    assert first.count(r"\midrule") == 6


@pytest.mark.system
def test_every_table_compiles(results, tmp_path):
    tables = [results.table(name)[:30] for name in ("summary", "leaderboard", "regret", "sweep")]
    tables += [results.table(name)[:8] for name in ("curves", "matches", "head-to-head")]
    tables += [results.table(name) for name in ("ratings", "evolution", "forfeits", "timing")]
    text = "\n\n".join(table.render("booktabs") for table in tables)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{start}\n{text}\\end{{document}}", encoding="utf-8")
    command = [needs("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Missing character" not in (tmp_path / "t.log").read_text(errors="replace")
    assert (tmp_path / "t.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["velocity", "boundary", "underscore", "regrets", "score_gap"])
def test_a_measure_is_not_rounded_for_a_word_within_its_name(name):
    assert readable(name, 0.371234) == "0.371234"


@pytest.mark.parametrize(
    ("column", "text"),
    [("opponent_score", "1.3712"), ("regret_ci", "1.37"), ("regret vs elo", "1.37"), ("elo", "1")],
)
def test_arenas_own_columns_keep_their_digits(column, text):
    assert readable(column, 1.371234) == text


@pytest.mark.parametrize("column", ["regret", "regret vs x", "score"])
@pytest.mark.parametrize("forfeits", [0, 2])
def test_a_footnote_says_that_regrets_leave_out_forfeits(column, forfeits):
    rows = [
        {"player": "a", "forfeits": 0, column: 2.0},
        {"player": "b", "forfeits": forfeits, column: 1.0},
    ]
    assert ("leave out forfeited" in body(rows)[-1]) == (forfeits > 0 and column != "score")


@pytest.mark.parametrize("name", ["summary", "leaderboard"])
def test_a_list_chooses_rows(results, name):
    table = results.table(name)
    rows = list(table)
    assert table[[row["rounds"] == 4 for row in rows]] == [r for r in rows if r["rounds"] == 4]
    assert table[[2, -1]] == [rows[2], rows[-1]]
    assert table[[]] == []
    with pytest.raises(TypeError, match="Choose rows"):
        table[["player", "role"]]
