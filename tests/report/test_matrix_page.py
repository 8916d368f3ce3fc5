"""The page of a matrix game, in a browser."""

import pytest

from tests.helpers import play
from tests.report.pages import visit


@pytest.mark.browser
def test_an_entrys_view_names_the_actions_of_its_own_role(open_report, blank_pictures):
    game = {"kind": "matrix", "actions": ["work", "shirk"], "matrix": [[2, 2], [0, -4]]}
    game["column_actions"] = ["inspect", "<b>trust"]
    players = [
        {"name": "ann", "type": "fixed", "action": "shirk", "role": "row"},
        {"name": "bo", "type": "fixed", "action": "<b>trust", "role": "column"},
    ]
    page = open_report(play(players, game, rounds=5))
    for name, actions in (("ann", game["actions"]), ("bo", game["column_actions"])):
        visit(page, name)
        assert page.locator("table.bars td bdi").all_text_contents() == actions
        assert "opponent" not in page.locator("table.bars th").all_text_contents()
