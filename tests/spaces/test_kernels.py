import subprocess
import sys

import pytest

from tests.helpers import write

pytestmark = pytest.mark.processes

SCRIPT = """
    import numpy as np
    import arena
    import settings
    from settings import FIRST, second

    @arena.kernel
    def total():
        return FIRST + second() + settings.TABLE[0]

    print(total())
"""
SETTINGS = """
    import arena, numpy
    FIRST, TABLE = {}, numpy.array([{}])

    @arena.kernel
    def second():
        return {}
"""


def output(*arguments, **options):
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def test_a_kernel_follows_edits_to_what_it_takes_from_other_files(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    script = write(tmp_path / "script.py", SCRIPT)
    for numbers in ((1, 10, 100), (2, 10, 100), (2, 20, 100), (2, 20, 200)):
        write(tmp_path / "settings.py", SETTINGS.format(*numbers))
        assert output(script).split()[-1] == str(sum(numbers))
    assert "data saved" not in output(script)


@pytest.mark.parametrize("flag", ["-", "-c"])
def test_a_kernel_needs_no_file(flag):
    code = "import arena\n@arena.kernel\ndef three(): return 3\nprint(three())"
    assert output(flag, code, input=code) == "3\n"
