"""Opening a report in the browser, and moving about in it."""

from urllib.parse import urlencode

from playwright.sync_api import expect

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
    page, events = browser.new_context(offline=True).new_page(), []
    for event in ("dialog", "pageerror", "request"):
        page.on(event, lambda thing: events.append(getattr(thing, "url", thing)))
    page.goto(file.as_uri())
    assert [event for event in events if not str(event).startswith("data:")] == [file.as_uri()]
    assert file.stat().st_size < 5_000_000
    return page


def visit(page, name, **keys):
    page.evaluate("hash => location.hash = hash", urlencode({"entry": name} | keys))
    expect(page.locator("#view h2")).to_have_text(name)
