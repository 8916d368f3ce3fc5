"""The rules by which every display shows a table."""

import html
import re

import pytest

from arena.results.display import cells, displayed
from arena.results.results import view_of
from tests.helpers import EVEN, play

ROW = {"rank": 1, "player": "ann", "score": 0.51234, "score_ci": 0.01, "wins": 3, "draws": 1}
ROW |= {"losses": 0, "distinct_from_next": False, "forfeits": 0, "regret": None}
FIXED = [EVEN, {"name": "left", "type": "fixed", "action": [3, 3, 0]}]


def test_intervals_records_and_marks_join_their_cells():
    table = displayed([ROW])
    assert table.headings == ["#", "player", "score", "W–D–L"]
    assert list(map(str, table.rows[0])) == ["1~", "ann", "0.5123 ±0.0100", "3–1–0"]
    assert table.rows[0][3].value == 3.5


def test_hiding_a_mean_hides_its_interval_too():
    assert str(cells(ROW, {"score"})["score"]) == ""
    assert str(cells(ROW, {"score_ci"})["score"]) == "0.5123"


def test_a_measure_called_losses_is_no_part_of_a_record():
    assert displayed([{"player": "ann", "losses": 2.5}]).keys == ["player", "losses"]


@pytest.mark.parametrize(("players", "learns"), [(FIXED, False), ([EVEN, "hedge"], True)])
def test_regret_is_shown_only_where_someone_learns(players, learns):
    results = play(players, rounds=2)
    assert view_of(results).regret_table == ("regret" if learns else None)
    headings = re.findall(r"<th [^>]*>(.*?)</th>", html.unescape(results._repr_html_()))
    assert ("regret" in headings) == learns and "W–D–L" in headings
    assert "regret" not in view_of(results).hidden_columns("regret")
