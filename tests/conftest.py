import gc
import os
import sys
from contextlib import closing
from unittest.mock import patch

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.helpers.forks import SharedForkClients
from tests.helpers.process_guard import pytest_configure, pytest_runtest_protocol  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.pop("RAY_ADDRESS", None)  # Tests play only on a Ray that they start.
gc.set_threshold(50_000)  # Imports and figures make many objects, but little garbage.


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    # Rewriting the test modules takes seconds, so cache them despite PYTHONDONTWRITEBYTECODE.
    with patch.object(sys, "dont_write_bytecode", False):
        result = yield
    gc.freeze()  # Later garbage collections need not scan the imported modules.
    return result


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    """Restore sys.path, because a plugin's folder there would cost later tests a fork server."""
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def few_panels(monkeypatch):
    """Draw only small figures, which speeds up a test of a page that does not look at them."""
    monkeypatch.setattr("arena.report.figures.context.FigureContext.most_panels", 1)
    monkeypatch.setattr("arena.report.figures.context.FigureContext.most_lines", 2)


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """Use one BLAS thread. On small matrices, more threads only take time from other tests."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def shared_fork_servers():
    """Share fork servers between the runs in this process. Commands still start their own."""
    with (
        closing(SharedForkClients()) as shared,
        patch("arena.bots.isolation.pool.ForkClient", shared),
    ):
        yield
