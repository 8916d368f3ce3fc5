"""Grouping a download into a folder for each student."""

import random
import stat
import zipfile

import pytest

from arena import limits
from arena.errors import collected_notes
from arena.loading.downloads.download import unpack_download
from tests.helpers.downloads import LAYOUTS, download, save, zipped


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


@pytest.fixture(params=["class", "class.zip"])
def read(request, tmp_path):
    """Return each student's files apart from zips, or else the reason for refusing them."""

    def read(files):
        with collected_notes(read.notes):
            found = unpack_download(save(tmp_path / request.param, files), tmp_path / "copy")
        return {
            s.name: s.refusal
            or {f: c.decode() for f, c in contents(s.work).items() if not f.endswith(".zip")}
            for s in found
        }

    read.notes = []
    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_everyone_is_found_once_and_the_download_is_left_alone(tmp_path, layout):
    files, students = download(layout, 100)
    before = contents(save(tmp_path / "class", files))
    found = unpack_download(tmp_path / "class", tmp_path / "copy")
    assert [student.name for student in found] == sorted(student.name for student in students)
    assert len({student.name for student in found}) == 100
    assert contents(tmp_path / "class") == before


def test_moodles_folders_and_files_are_grouped_by_student(read):
    assert read(
        {
            "Ann Lee_1_assignsubmission_file/src/bot.py": "a",
            "ann lee_2_assignsubmission_file_my_bot.py": "b",
            "Jose\u0301_3_assignsubmission_onlinetext_/onlinetext.html": "c",
            "Default group_assignsubmission_file/bot.py": "d",
            "grades.csv": "",
        }
    ) == {
        "Ann Lee (1)": {"bot.py": "a"},
        "ann lee (2)": {"my_bot.py": "b"},
        "José": {"onlinetext.html": "c"},
        "Default group": {"bot.py": "d"},
    }
    assert "nobody's submission: grades.csv. If one is" in read.notes[0].text


def test_canvas_gives_each_students_latest_upload(read):
    assert read(
        {
            "leeann_7_99_bot.py": "old",
            "leeann_LATE_7_100_bot-1.py": "new",
            "leeann_LATE_7_101_table-1.csv": "1",
            "leeann_LATE_7_102_table-2.csv": "2",
            "wubo_8_text.html": "t",
            "LATE_anon_x7Kp2_103_hw_3_1_bot.py": "z",
        }
    ) == {
        "leeann": {"bot.py": "new", "table-1.csv": "1", "table-2.csv": "2", "table.csv": "2"},
        "wubo": {"text.html": "t"},
        "anon_x7Kp2": {"hw_3_1_bot.py": "z"},
    }


@pytest.mark.parametrize(
    "names", [("ann_2025_03_01", "bo_2025_03_02"), ("cs_101_1234_bot", "cs_101_5678_bot")]
)
def test_names_that_only_look_like_canvas_stay_apart(read, names):
    assert read({f"{n}.py": n for n in names}) == {n: {f"{n}.py": n} for n in names}


def test_a_download_inside_the_download_is_not_one_student(read):
    files = {"Ann_1_assignsubmission_file/bot.py": "a", "Bo_2_assignsubmission_file/a.pdf": ""}
    found = read({f"early/{name}": "" for name in files} | {"late.zip": zipped(files)})
    assert all("the work of 2 students" in found[name] for name in ("early", "late"))


def test_blackboard_gives_each_students_last_attempt(read):
    start = "HW_3_{}_attempt_2025-03-0{}-09-30-00".format
    receipt = "Name: Ann Lee (al)\r\nFiles:\r\n\tOriginal filename: {}\r\n\tFilename: {}\r\n".format
    assert read(
        {
            start("al", 1) + "_old.py": "old",
            start("al", 2) + "_my20bot.py": "new",
            start("al", 2) + ".txt": receipt("../my bot.py", start("al", 2) + "_my20bot.py"),
            start("al", 3) + ".txt": receipt("x.py", start("bo", 1) + "_bot.py"),
            start("bo", 1) + "_bot.py": "b",
            start("cy", 1) + ".txt": "Name: Cy Roy (cy)\nNo files were attached.",
        }
    ) == {
        "Ann Lee": {"my bot.py": "new"},
        "bo": {"bot.py": "b"},
        "Cy Roy": "The submission has no files. Hand it in again with the bot's files.",
    }


def test_gradescope_names_students_from_its_metadata(read):
    metadata = (
        "submission_1:\n  :submitters:\n  - :name: Ann\n  - :name: No\n...\n"
        "submission_2:\n  :submitters:\n  - :name: Bo\n"
        "submission_3:\n  :submitters:\n  - :name: Bo\n"
    )
    files = {f"export/submission_{n}/bot.py": str(n) for n in (1, 2, 4)}
    assert read(files | {"export/submission_metadata.yml": metadata}) == {
        "Ann & No": {"bot.py": "1"},
        "Bo (2)": {"bot.py": "2"},
        "Bo (3)": "The submission has no files. Hand it in again with the bot's files.",
        "submission_4": {"bot.py": "4"},
    }


def test_a_plain_folder_has_a_file_or_folder_for_each_student(read):
    files = {"ann.py": "a", "ann_weights.json": "w", "ann_lee.py": "l", "team-1/.hidden": ""}
    assert read(files | {"bo.zip": zipped({"hw\\bot.py": "b"}), "README.md": ""}) == {
        "ann": {"ann.py": "a", "ann_weights.json": "w"},
        "ann_lee": {"ann_lee.py": "l"},
        "bo": {"bot.py": "b"},
        "team-1": "The submission has no files. Hand it in again with the bot's files.",
    }


def test_work_is_kept_when_an_environment_was_made_in_its_folder(read):
    files = {"ann/bot.py": "a", "ann/pyvenv.cfg": "", "ann/lib/x.py": "", "bo/lib/bot.py": "b"}
    assert read(files) == {"ann": {"bot.py": "a"}, "bo": {"bot.py": "b"}}


def test_a_zip_overwrites_nothing(read):
    found = read({"ann/bot.py": "a", "ann/old.zip": zipped({"bot.py": "b"}), "bo/x.py": ""})
    assert found["ann"] == {"bot.py": "a", "old.zip (unzipped)/bot.py": "b"}


def test_a_bad_archive_is_refused_for_its_student_alone(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SUBMISSION_BYTES", 2**20)
    monkeypatch.setattr(limits, "SUBMISSION_FILES", 20)
    link = zipfile.ZipInfo("link")
    link.external_attr = stat.S_IFLNK << 16
    with zipfile.ZipFile(tmp_path / "link.zip", "w") as archive:
        archive.writestr(link, "../../secret")
    nested = zipped({"bot.py": ""})
    for depth in range(3):
        nested = zipped({f"{depth}.zip": nested})
    locked = bytearray(zipped({"bot.py": ""}))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    archives = {
        "up": (zipped({"a/../../../escaped": ""}), "reaches outside"),
        "root": (zipped({f"{tmp_path}/escaped": ""}), "reaches outside"),
        "drive": (zipped({"C:\\escaped": ""}), "reaches outside"),
        "link": ((tmp_path / "link.zip").read_bytes(), "reaches outside"),
        "large": (zipped({"a": bytes(2**19), "b": bytes(2**19)}), "limit of 1 MB"),
        "many": (zipped({str(n): "" for n in range(21)}), "limit of 20 files"),
        "deep": (nested, "more than 3 deep"),
        "long": (zipped({"a/" * 900 + "bot.py": ""}), "more than 30 deep"),
        "locked": (bytes(locked), "needs a password"),
        "cut": (zipped({"bot.py": ""})[:-9], "damaged"),
    }
    found = read({f"{n}/hw.zip": z for n, (z, _) in archives.items()} | {"ann/bot.py": "a"})
    assert found.pop("ann") == {"bot.py": "a"}
    assert [name for name, (_, reason) in archives.items() if reason not in found[name]] == []
    assert not list(tmp_path.rglob("escaped"))


def test_no_damage_to_a_zip_stops_the_class(tmp_path):
    rng, whole, files = random.Random(0), zipped({"a/bot.py": "x" * 99, "b.txt": "y"}), {}
    for number in range(200):
        damaged = bytearray(whole)
        for _ in range(3):
            damaged[rng.randrange(len(whole))] = rng.choice([0, 255, rng.randrange(256)])
        files[f"{number}.zip"] = bytes(damaged)
    found = unpack_download(save(tmp_path / "class.zip", files), tmp_path / "copy")
    assert len(found) == 200
    assert all(".zip" in student.refusal for student in found if student.refusal)


def test_a_link_cannot_reach_another_students_file(tmp_path):
    folder = save(tmp_path / "class", {"ann/bot.py": "a", "bo/bot.py": "b", "cy/real.py": "c"})
    (folder / "bo/theirs.py").symlink_to("../ann/bot.py")
    (folder / "cy/bot.py").symlink_to("real.py")
    (folder / "di").symlink_to(tmp_path)
    _, bo, cy, di = unpack_download(folder, tmp_path / "copy")
    assert "reaches outside" in bo.refusal
    assert "reaches outside" in di.refusal
    assert contents(cy.home) == {"bot.py": b"c", "real.py": b"c"}


@pytest.mark.parametrize(
    ("name", "message"),
    [("nothing.zip", "no such file or folder"), ("a/x.txt", "neither"), ("a", "no submissions")],
)
@pytest.mark.filterwarnings("ignore::arena.errors.Note")
def test_an_unusable_download_is_explained(tmp_path, name, message):
    save(tmp_path / "a", {"x.txt": ""})
    with pytest.raises(ValueError, match=message):
        unpack_download(tmp_path / name, tmp_path / "copy")
