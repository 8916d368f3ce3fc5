"""Path conversions, tested with `ntpath`, which has Windows' rules on every system."""

import ntpath
import posixpath
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from arena.platforms import paths
from arena.platforms.paths import relative_name, sqlite_uri, under, without


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(paths, "os", SimpleNamespace(path=ntpath, fspath=str))


@pytest.mark.parametrize("path", [r"C:\a b\bot.py", r"d:\bot.py", r"\\host-1\Zoë's$\bot.py"])
def test_a_path_with_a_drive_goes_under_a_folder_and_back(windows, path):
    root = r"C:\Temp\job"
    moved = under(root, path)
    assert not set(str(PureWindowsPath(moved).relative_to(root))) & set(':*?"<>|')
    assert without(root, f'File "{moved}", {moved}') == f'File "{path}", {path}'
    assert under("", path) == path


def test_sqlite_gets_a_uri_without_a_host(tmp_path):
    assert sqlite_uri(PureWindowsPath(r"C:\a b\x")) == "file:///C:/a%20b/x"
    assert sqlite_uri(PureWindowsPath(r"\\files\home\x")) == "file:////files/home/x"
    file = tmp_path / "Zoë #1 %41.sqlite"
    with closing(sqlite3.connect(sqlite_uri(file), uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert file.exists()


def test_a_posix_path_is_only_prefixed(monkeypatch):
    monkeypatch.setattr(paths, "os", SimpleNamespace(path=posixpath))
    assert (under("/job", "/a%41/b"), without("/job", "/job/a%41/b")) == ("/job/a%41/b", "/a%41/b")


def test_a_relative_name_is_as_on_linux(windows):
    assert relative_name(r"C:\t\bots\a.py", r"C:\t") == "bots/a.py"
    assert relative_name(r"D:\a.py", r"C:\t") == "D:/a.py"
