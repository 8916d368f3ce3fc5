"""A browser that reaches no network."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.helpers.requirements import needs

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@contextmanager
def launched_browser():
    expect.set_options(timeout=60_000)  # The default of 5 s is too short on a busy machine.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=needs("chromium"), args=_QUIET)
