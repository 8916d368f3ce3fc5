"""Fails a test that starts Python or forks without a marker, so that the quick tier stays quick.

Other programs are allowed, because libraries run some to find fonts or shared objects.
"""

import sys

import pytest

_MARKERS = "processes", "ray", "browser", "system"
_unmarked_test = None


def check():
    if _unmarked_test:
        pytest.fail(f"{_unmarked_test} starts a process: mark it with @pytest.mark.processes.")


def _audit(event, arguments):
    if event == "os.fork" or (event == "subprocess.Popen" and sys.executable in str(arguments[1])):
        check()


def pytest_configure():
    sys.addaudithook(_audit)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _unmarked_test
    _unmarked_test = None if any(map(item.get_closest_marker, _MARKERS)) else item.name
    try:
        return (yield)
    finally:
        _unmarked_test = None
