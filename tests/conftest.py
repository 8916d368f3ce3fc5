import os
from contextlib import closing
from unittest.mock import patch

import pytest
from hypothesis import settings

from tests.helpers.forks import SharedForkClients

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ.pop("RAY_ADDRESS", None)  # tests play only on a Ray that they start


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def shared_fork_servers():
    """Commands still start their own."""
    with closing(SharedForkClients()) as shared, patch("arena.isolation.pool.ForkClient", shared):
        yield
