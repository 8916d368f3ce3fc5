import os
import sys

import pytest

from arena.bots.files import libraries
from tests.helpers import write


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Create files, put folders on PYTHONPATH, and return the paths that bots may read."""
    monkeypatch.setattr(libraries, "install_folders", lambda: (f"{tmp_path}/site/",))

    def opened(files, path=(), bots=()):
        for name in files:
            write(tmp_path / name, files[name] if isinstance(files, dict) else "")
        folders = [str(tmp_path / folder) for folder in path]
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(folders))
        sys.path += folders
        found = libraries.outside_libraries(tmp_path / "contest", [tmp_path / e for e in bots])
        return {each.relative_to(tmp_path).as_posix() for each in found}

    return opened


def test_only_what_can_be_imported_is_opened(opened):
    files = "x/lib.py", "x/pack/__init__.py", "x/marks.csv", "x/notes/a.py", "x/.env"
    assert opened(files, ["x"]) == {"x/lib.py", "x/pack"}


def test_a_folder_that_is_on_the_path_by_chance_stays_closed(opened, tmp_path):
    sys.path.append(str(tmp_path / "x"))
    assert opened(["x/lib.py"]) == set()


def test_beside_the_tournament_only_packages_are_opened(opened):
    files = "answers.py", "pack/__init__.py", "contest/__init__.py"
    assert opened(files, ["."]) == {"pack"}


def test_no_part_of_a_bot_is_opened(opened, tmp_path):
    files = "class/ann/aid/__init__.py", "class/ann/bot.py", "x/bob/__init__.py", "x/bob_aid.py"
    write(tmp_path / "y/lib.py", "")
    (tmp_path / "y/alias.py").symlink_to(tmp_path / "class/ann/bot.py")
    path = "class", "class/ann", "class/ann/aid", "x", "y"
    assert opened(files, path, ["class/ann", "x/bob"]) == {"y/lib.py"}


def test_an_installers_folder_is_opened_whole_unless_it_holds_more(opened):
    record = "space/a.py,,\na-1.dist-info/RECORD,,\n../../bin/a,,"
    files = {"x/a-1.dist-info/RECORD": record, "x/space/a.py": "", "x/bin/a": ""}
    assert opened(files, ["x"]) == {"x"}
    assert opened(["x/marks.csv"], ["x"]) == {"x/a-1.dist-info", "x/space", "x/bin"}


def test_editable_installs_of_both_kinds(opened, tmp_path):
    sys.path += [str(tmp_path / "src"), str(tmp_path / "hooked")]
    files = {
        "site/one.pth": f"import os\n{tmp_path / 'src'}",
        "src/one/__init__.py": "",
        "site/project-1.dist-info/direct_url.json": '{"dir_info": {"editable": true}}',
        "site/project-1.dist-info/top_level.txt": "two",
        "hooked/two/__init__.py": "",
        "hooked/setup.py": "",
    }
    assert opened(files) == {"src/one", "hooked/two"}
