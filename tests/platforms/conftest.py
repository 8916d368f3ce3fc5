import sys

import pytest

from tests.helpers import ROOT


@pytest.fixture
def windows(tmp_path):
    """Return the environment for a command on Windows. On other systems it imitates Windows."""
    env = {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    if sys.platform != "win32":
        (tmp_path / "temp").mkdir()
        env |= {"PYTHONPATH": str(ROOT / "tests/helpers/as_windows"), "TMPDIR": f"{tmp_path}/temp"}
    return env
