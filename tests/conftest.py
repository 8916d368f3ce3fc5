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
os.environ.pop("RAY_ADDRESS", None)  # tests play only on a Ray that they start
gc.set_threshold(50_000)  # imports and figures make many objects, and little garbage


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Cache the test modules' bytecode despite PYTHONDONTWRITEBYTECODE, which saves seconds."""
    with patch.object(sys, "dont_write_bytecode", False):
        return (yield)


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    """A plugin's folder left on the path would cost later tests a new fork server."""
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def few_panels(monkeypatch):
    """For a test of a page that does not look at the figures, which take most of its time."""
    monkeypatch.setattr("arena.report.figures.context.FigureContext.most_panels", 1)
    monkeypatch.setattr("arena.report.figures.context.FigureContext.most_lines", 2)


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """On small matrices, further threads only spin on the core of another test."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def shared_fork_servers():
    """Commands still start their own."""
    with (
        closing(SharedForkClients()) as shared,
        patch("arena.bots.isolation.pool.ForkClient", shared),
    ):
        yield
