from pathlib import Path

import pytest

import arena
from arena.report.page.contents import Contents
from tests.helpers.browser import launched_browser
from tests.report.pages import opened


@pytest.fixture(scope="package")
def shared_browser():
    """Launch a browser for this package only, as its event loop would block notebook tests."""
    with launched_browser() as browser:
        yield browser


@pytest.fixture
def blank_pictures(monkeypatch):
    """Skip Matplotlib, which takes most of a page's time. Captions, legends and grids remain."""

    def blank(_, spec):
        return spec._asdict() | {"pictures": [] if spec.grid else ["<svg></svg>"], "is_wide": False}

    monkeypatch.setattr(Contents, "_draw_figure", blank)


@pytest.fixture
def browser(request):
    assert request.node.get_closest_marker("browser"), "mark this test with @pytest.mark.browser"
    return request.getfixturevalue("shared_browser")


@pytest.fixture
def open_report(browser):
    """Return a function that writes the report of some results and opens it in the browser."""

    def open_report(results):
        (file,) = arena.write_report(results, Path("report.html").absolute())
        return opened(browser, file)

    return open_report
