"""Each platform's names, a teacher's own layout, and the checks that hold for any layout."""

import random
from datetime import datetime, timedelta

import pytest

from arena.errors import collected_notes
from arena.loading.downloads.checks import Outcome, note_suspect_submissions
from arena.loading.downloads.download import unpack_download
from arena.loading.downloads.layouts import layout_from
from arena.loading.downloads.versions import in_order
from tests.helpers.downloads import save, zipped


@pytest.fixture
def read(tmp_path):
    """Return each student's files apart from zips. `students` and `notes` hold the rest."""

    def read(files, layout=None):
        download = save(tmp_path / "class.zip", files)
        with collected_notes(read.notes):
            found = unpack_download(download, tmp_path / "copy", layout and layout_from(layout))
        read.students = {student.name: student for student in found}
        return {
            student.name: {
                file.relative_to(student.work).as_posix(): file.read_text()
                for file in student.work.rglob("*")
                if file.is_file() and file.suffix != ".zip"
            }
            for student in found
        }

    read.notes = []
    return read


@pytest.mark.parametrize(
    "style",
    [
        "%b %d, %Y %I%M %p",
        "%d %B %Y %H%M",
        "%a %d %b %Y %I_%M %p",
        "%Y-%m-%d-%H-%M-%S",
        "%Y%m%d%H%M",
        "%d.%m.%Y %H%M",
        "%m-%d-%Y %I%M %p",
    ],
)
def test_dates_are_put_in_order_or_the_doubt_is_reported(style):
    rng, certain = random.Random(0), 0
    for _ in range(200):
        minutes = rng.sample(range(rng.choice([1500, 600_000])), 3)
        times = [datetime(2025, 12, 31) + timedelta(minutes=m) for m in minutes]
        order, is_certain = in_order([time.strftime(style).replace(" 0", " ") for time in times])
        assert not is_certain or order == sorted(range(3), key=times.__getitem__)
        certain += is_certain
    assert certain > (150 if "%m" in style[:5] else 199)


@pytest.mark.parametrize(
    ("versions", "expected"),
    [
        (["v10", "v9"], ([1, 0], True)),
        (["1 avr. 2025 0930", "2 févr. 2025 0930"], ([1, 0], True)),
        (["1-2-2025", "2-1-2025"], ([1, 0], False)),
        (["final", "v2"], ([0, 1], False)),
    ],
)
def test_other_versions(versions, expected):
    assert in_order(versions) == expected


def test_brightspace_gives_the_latest_attempt_as_a_folder_or_as_files(read):
    assert read(
        {
            "1-77 - Ann Lee - Mar 2, 2025 930 AM/bot.py": "old",
            "1-77 - Ann Lee - Mar 2, 2025 1130 PM/a - b/bot.py": "new",
            "2-77 - Team - Red - 1 March 2025 10_30 AM - my - bot.py": "b",
            "index.html": "",
        }
    ) == {"Ann Lee": {"bot.py": "new"}, "Team - Red": {"my - bot.py": "b"}}
    assert read.notes == []


@pytest.mark.parametrize("word", ["poging", "Versuch", "尝试", "lần thử"])
def test_blackboard_is_read_in_any_language(read, word):
    start = f"HW_{{}}_{word}_2025-03-0{{}}-09-30-00".format
    receipt = f"Nom : Ann Lee (al)\n\tOrigine : a b.py\n\tFichier : {start('al', 2)}_a20b.py\n"
    files = {start("al", 1) + "_old.py": "old", start("al", 2) + "_a20b.py": "new"}
    files |= {start("al", 2) + ".txt": receipt, start("bo", 1) + "_bot.py": "b"}
    assert read(files) == {"Ann Lee": {"a b.py": "new"}, "bo": {"bot.py": "b"}}


def test_a_surname_is_not_taken_for_blackboards_word(read):
    names = [f"hw_ann_{surname}_2025-03-01-09-30-00_bot" for surname in ("lee", "wu")]
    assert list(read({f"{name}.py": "" for name in names})) == names


def test_a_later_report_does_not_hide_the_bot(read):
    start = "HW_{}_attempt_2025-03-0{}-09-30-00_".format
    files = {start("al", 1) + "bot.js": "a", start("al", 2) + "report.pdf": ""}
    files |= {start("bo", 1) + "bot.py": "b", start("bo", 2) + "plots.py": "p"}
    assert read(files) == {"al": {"bot.js": "a"}, "bo": {"plots.py": "p"}}
    assert "later ones hold only documents" in read.students["al"].notes[0]
    assert read.students["bo"].notes[0].endswith("Only an earlier attempt has bot.py.")


@pytest.mark.parametrize("others", [{}, {"leeann_1001_5001_bot.py": ""}])
@pytest.mark.parametrize("name", ["team_2", "team_2_3", "शर्माअनु", "ใจดีสมศรี"])
def test_canvas_names_keep_their_numbers_and_marks(read, name, others):
    files = {f"{name}_1005_5011_bot.py": "b", f"{name}_1005_5012_2_x.py": "x"}
    assert read(files | others)[name] == {"bot.py": "b", "2_x.py": "x"}
    assert read.students[name].people == [(name, "1005", False)]


def test_canvas_suffixes_are_removed_without_losing_a_file(read):
    files = {
        "al_1_1_helper-7d1c9e40-8f3b-4a62-b1d5-6e7f8a9b0c1d.py": "h",
        "al_1_2_plan-1-1.json": "p",
        "bo_2_3_s-1.py": "1",
        "bo_2_4_s-2.py": "2",
    }
    assert read(files) == {
        "al": {"helper.py": "h", "plan-1-1.json": "p", "plan-1.json": "p", "plan.json": "p"},
        "bo": {"s-1.py": "1", "s-2.py": "2", "s.py": "2"},
    }


def moodle(bots):
    return {f"{n}_{id}_assignsubmission_file_/bot.py": bots[n] for id, n in enumerate(bots, 1)}


def test_moodles_copies_of_a_groups_work_are_one_entry(read):
    bots = {"T-1-Ann Lee-Wu": "a", "T-1-Bo": "a", "T-2-Cy": "c"}
    assert read(moodle(bots)) == {"T-1": {"bot.py": "a"}, "T-2-Cy": {"bot.py": "c"}}
    people = [person[:2] for student in read.students.values() for person in student.people]
    assert people == [("Ann Lee-Wu", "1"), ("Bo", "2"), ("Cy", "3")]


def test_large_files_that_differ_only_at_the_end_are_different_work(read):
    start = "#" * 2**21
    bots = {"Mary-Ann Lee": f"{start}a", "Mary-Jo Wu": f"{start}b"}
    assert sorted(read(moodle(bots))) == sorted(bots)
    with collected_notes(notes := []):
        note_suspect_submissions([Outcome(*each, plays=True) for each in read.students.items()])
    assert notes == []


def test_double_first_names_are_not_a_moodle_group(read):
    bots = {"Mary-Ann Lee": "a", "Mary-Jo Wu": "a", "Cy Roy": "c"}
    assert sorted(read(moodle(bots))) == sorted(bots)


def test_a_comment_or_report_beside_a_zip_does_not_move_the_work(read):
    start, work = "{}_assignsubmission_{}".format, zipped({"mybot/bot.js": "a"})
    files = {start("A_1", "file/a.zip"): work, start("A_1", "onlinetext/onlinetext.html"): ""}
    files |= {start("B_2", "file/a.zip"): work, start("B_2", "file/report.pdf"): ""}
    files |= {start("C_3", "file/src/bot.js"): "c", start("C_3", "file/README.md"): ""}
    assert read(files) == {
        "A": {"bot.js": "a"},
        "B": {"bot.js": "a"},
        "C": {"src/bot.js": "c", "README.md": ""},
    }


@pytest.mark.parametrize(
    ("name", "encoding", "expected"),
    [
        ("予想表.py", "cp932", "予想表.py"),
        ("hw表.py", "cp932", "hw表.py"),
        ("ソース.py", "cp932", "ソース.py"),
        ("José\\bot.py", "cp437", "bot.py"),
    ],
)
def test_a_zip_in_a_local_code_page(read, name, encoding, expected):
    stand_in = "x" * len(raw := name.encode(encoding))
    content = zipped({stand_in: "a"}).replace(stand_in.encode(), raw)
    assert read({"ann.zip": content, "bo.py": ""})["ann"] == {expected: "a"}


def test_gradescope_grades_each_person_on_their_latest_submission(read):
    groups = ["Ann", "Ann Bo", "Cy Di", "Cy"]
    metadata = "".join(
        f"s{at}:\n  :created_at: 2025-03-0{at}\n  :submitters:\n"
        + "".join(f"  - :name: {name}\n    :sid: {name.lower()}\n" for name in group.split())
        for at, group in enumerate(groups, 1)
    )
    files = {f"s{at}/bot.py": group for at, group in enumerate(groups, 1)}
    found = read(files | {"submission_metadata.yml": metadata})
    assert found == {n: {"bot.py": n.replace(" &", "")} for n in ("Ann & Bo", "Cy", "Cy & Di")}
    ids = [[person.id for person in student.people] for student in read.students.values()]
    assert ids == [["ann", "bo"], ["cy"], ["di"]]
    assert "Cy is in two entries" in read.students["Cy & Di"].notes[0]


def test_a_teachers_layout_names_what_does_not_fit(read):
    files = {"Lee, Ann(al)/Files/bot.py": "a", "Lee, Ann(al)/time.txt": "", "odd.py": "o"}
    assert read(files, "{person}({id})/F*/{file}") == {
        "Lee, Ann": {"bot.py": "a"},
        "odd": {"odd.py": "o"},
    }
    assert "skipped: Lee, Ann(al)/time.txt" in read.notes[0].text
    assert read.notes[1].text.endswith("not given: odd.")


def test_a_teachers_layout_cannot_lead_out_of_a_students_folder(read):
    read({"ann_../x.py": "", "bo_bot.py": ""}, "{person}_{file}")
    assert "reaches outside" in read.students["ann"].refusal


@pytest.mark.parametrize(
    ("layout", "message"),
    [("{persn}", 'mean "person"'), ("{file}", "needs {person} or {id}"), ("{id}!", "No file")],
)
def test_mistakes_in_a_layout(read, layout, message):
    with pytest.raises(ValueError, match=message):
        read({"ann.py": ""}, layout)


def checked(read, files):
    """Return the checks' notes on a download in which each student's bot.py plays."""
    read(files)
    with collected_notes(notes := []):
        students = read.students.values()
        note_suspect_submissions([Outcome(s.name, s, True, s.work / "bot.py") for s in students])
    return [note.text for note in notes]


@pytest.mark.parametrize(
    "pair",
    [
        ("ann_v1", "ann_v2"),
        ("ann", "ann (1)"),
        ("ann", "ann+cy"),
        ("7 Ann Lee", "9 Lee, Ann - late"),
        ("Ann Lee", "Ann Lee, Di Fox"),
        ("s001 2025-03-01 0930", "s001 2025-03-02 1000"),
        ("1001_20250301", "1001_20250302"),
        ("Ann Lee 1 Feb 2025", "Ann Lee 2 Mar 2025"),
    ],
)
def test_a_person_with_two_submissions_is_named_in_any_layout(read, pair):
    names = *pair, "Bo Wu", "Ann Roy", "Team 1", "Team 2", "1002_20250301"
    (note,) = checked(read, {f"{name}/bot.py": name for name in names})
    assert f"several submissions: {pair[0]} and {pair[1]}." in note


def test_namesakes_with_their_own_ids_are_two_people(read):
    assert checked(read, {f"Ann_{n}_assignsubmission_file/bot.py": str(n) for n in (1, 2)}) == []


def test_identical_work_and_handed_out_bots_are_named(read):
    files = {"ann/bot.py": "a\n", "bo/bot.py": "a\r\n", "bo/report.pdf": "", "cy/bot.py": "given"}
    files |= {f"{name}/example.py": "given" for name in ("ann", "bo")} | {"di/bot.py": "d"}
    identical, handed_out = checked(read, files)
    assert "identical, apart from any documents: ann and bo." in identical
    assert handed_out.startswith("The bot of cy is the same as a file that 3 of the 4 ")
