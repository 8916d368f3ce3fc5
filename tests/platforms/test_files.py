import os
from contextlib import closing

import pytest

from arena.platforms import files
from arena.platforms.files import SharedFile, locked, open_shared


@pytest.fixture(params=[True, False], ids=["posix", "portable"], autouse=True)
def either_system(request, monkeypatch):
    monkeypatch.setattr(files, "IS_POSIX", request.param)


def test_each_write_is_read_once_and_no_name_is_left():
    with closing(SharedFile(named=True)) as file, open(open_shared(file.name), "wb", 0) as other:
        assert not os.path.exists(file.name)
        for data in (b"a\r\n\x1a", b"", b"b\n"):
            other.write(data)
            assert file.unread() == data


def test_a_large_file_is_emptied_after_it_is_read():
    with closing(SharedFile()) as file:
        os.write(file.descriptor, bytes(5 * 2**20))
        assert (len(file.unread(trim=True)), file.size) == (4 * 2**20, 0)
        os.write(file.descriptor, b"next")
        assert file.unread() == b"next"


def test_a_lock_has_one_holder_at_a_time(tmp_path):
    with locked("lock", wait=True), pytest.raises(BlockingIOError), locked("lock", wait=False):
        pass
    with locked("lock", wait=False):
        assert os.listdir(tmp_path) == ["lock"]
