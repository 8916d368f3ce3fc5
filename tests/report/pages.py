"""Helpers that open a report in the browser, move about in it, and draw single figures."""

from urllib.parse import urlencode

from playwright.sync_api import expect

from arena.report.figures.catalog import FigureCatalog
from arena.results.results import view_of

# Each of these names would be markup, a formula or code in some output format.
NAMES = [
    "<script>alert(1)</script>",
    "[bold]",
    "=1+1",
    "a_b & c",
    "李",
    "$\\x{",
    "_a|b",
    ":smile:",
    "'); DROP TABLE matches",
]


def opened(browser, file):
    """Open a page offline, and check that it is small, raises no error and requests nothing."""
    page, events = browser.new_context(offline=True).new_page(), []
    for event in ("dialog", "pageerror", "request"):
        page.on(event, lambda thing: events.append(getattr(thing, "url", thing)))
    page.goto(file.as_uri())
    assert [event for event in events if not str(event).startswith("data:")] == [file.as_uri()]
    assert file.stat().st_size < 5_000_000
    return page


def figure_specs(results):
    """Return each figure's specification by name, without drawing any."""
    return {spec.name: spec for spec in FigureCatalog(view_of(results), "png").specs()}


def draw_figure(results, name):
    """Draw one figure as `arena.figures` would, without drawing the others."""
    catalog = FigureCatalog(view_of(results), "png")
    with catalog.label.drawing():
        return next(spec for spec in catalog.specs() if spec.name == name).draw()


def visit(page, name, **keys):
    """Go to an entry's view, and wait until it is shown."""
    page.evaluate("hash => location.hash = hash", urlencode({"entry": name} | keys))
    expect(page.locator("#view h2")).to_have_text(name)
