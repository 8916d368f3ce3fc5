from pathlib import Path

import pytest

import arena
from tests.helpers.browser import launched_browser
from tests.report.pages import opened


@pytest.fixture(scope="package")
def shared_browser():
    """Not for the whole session, as Playwright's event loop would stand in a notebook's way."""
    with launched_browser() as browser:
        yield browser


@pytest.fixture
def browser(request):
    assert request.node.get_closest_marker("browser"), "mark this test with @pytest.mark.browser"
    return request.getfixturevalue("shared_browser")


@pytest.fixture
def open_report(browser):
    def open_report(results):
        (file,) = arena.write_report(results, Path("report.html").absolute())
        return opened(browser, file)

    return open_report
