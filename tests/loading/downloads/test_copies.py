"""The temporary copy of a download knows its own files, and their students' names for them."""

from arena.loading.downloads.copies import DownloadCopy
from tests.helpers import write


def test_only_recorded_and_unchanged_files_are_as_unpacked(tmp_path):
    copy = DownloadCopy()
    home = copy.folder / "0"
    script, edited = write(home / "src/a.ipynb.py", ""), write(home / "state", "0")
    for file in (script, edited):
        copy.add(file, home)
    write(edited, "1")
    assert copy.names == {script: "src/a.ipynb", edited: "state"}
    assert copy.is_as_unpacked(script)
    assert not copy.is_as_unpacked(edited)
    assert not copy.is_as_unpacked(write(home / "new", ""))
    assert not copy.is_as_unpacked(tmp_path / copy.folder.name / "0/src/a.ipynb.py")
    copy.close()
    assert not copy.folder.exists()
