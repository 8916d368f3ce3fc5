import socket
import sqlite3
import subprocess

import pytest

from arena.bots.isolation.sandbox.hints import sandbox_hint


def caused_by(cause):
    error = RuntimeError("the model did not load")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    "error",
    [
        caused_by(PermissionError(13, "Permission denied")),
        socket.gaierror(-3, "Temporary failure"),
        sqlite3.OperationalError("unable to open database file"),
        subprocess.CalledProcessError(1, "cat", stderr=b"cat: x: Permission denied"),
    ],
)
def test_a_refusal_gets_a_hint_however_a_library_wraps_it(error):
    assert "In the sandbox" in sandbox_hint(error)


@pytest.mark.parametrize("error", [caused_by(KeyError(1)), ModuleNotFoundError(name="no_such")])
def test_other_errors_are_not_blamed_on_the_sandbox(error):
    assert sandbox_hint(error) == ""
