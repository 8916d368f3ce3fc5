"""What a reader of a page sees without scrolling inside it, on a desk and on a phone."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from arena.report.page.private import write_private_pages
from arena.results.results import view_of
from arena.results.view import ResultsView
from tests.helpers import play
from tests.report.pages import opened, visit

pytestmark = [pytest.mark.browser, pytest.mark.usefixtures("few_panels", "blank_pictures")]

CUT_TABLES = """() => [...document.querySelectorAll(".scroll")]
    .filter((box) => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight + 1)
    .map((box) => box.firstElementChild.className)"""


def contest(size):
    """Play a contest on ten battlefields that is ranked by league points."""
    actions = np.random.default_rng(0).multinomial(100, [0.1] * 10, size).tolist()
    players = [
        {"name": f"Alexandra Featherstonehaugh {at}", "type": "fixed", "action": action}
        for at, action in enumerate(actions)
    ]
    game = {"kind": "blotto", "troops": 100, "battlefields": 10, "values": [*range(1, 11)]}
    return play(players, game, rounds=1, rank_by="points", tie_breaks=["head-to-head", "score"])


def assert_no_table_is_cut(page):
    for width in (1200, 375):
        page.set_viewport_size({"width": width, "height": 700})
        for is_checked in (True, False):
            page.locator(".toggle input:visible").set_checked(is_checked)
            assert page.evaluate(CUT_TABLES) == [], (width, is_checked)
            assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_contest_shows_whole_tables_and_its_evolution_on_request(open_report):
    page = open_report(contest(40))
    expect(page.get_by_role("button", name="league points")).to_be_visible()
    expect(page.locator("#rules")).to_contain_text("battlefield points")
    expect(page.locator("#figure-evolution")).to_be_hidden()
    page.get_by_label("Show ratings").check()
    expect(page.locator("#figure-evolution")).to_be_visible()
    page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
    assert_no_table_is_cut(page)
    visit(page, "Alexandra Featherstonehaugh 7")
    assert_no_table_is_cut(page)


def test_a_class_shows_whole_tables_and_folds_long_logs(browser, open_report, monkeypatch):
    monkeypatch.setattr(ResultsView, "log", lambda _, entry: "a line\n" * (500 if entry else 2))
    names = "Ann Lee", "Wolfeschlegelsteinhausenbergerdorff", "Zoe"
    results = play([{"name": name, "type": "uniform"} for name in names], rounds=4, repetitions=3)
    page = open_report(results)
    page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
    assert_no_table_is_cut(page)
    write_private_pages(view_of(results), Path("each"))
    for name, is_short in (("Ann Lee", True), ("Zoe", False)):
        visit(page, name)
        for shown in (page, opened(browser, Path(f"each/{name}.html").absolute())):
            assert_no_table_is_cut(shown)
            assert shown.locator("pre", has_text="a line").is_visible() == is_short
