"""`id_column` decides which rows belong to one entrant, and is never published."""

from pathlib import Path

import pytest

import arena
from arena import InputError
from arena.report.page.write import write_report
from tests.helpers import tournament_file, write
from tests.helpers.sheets import read_sheet

FORM = "Name,{heading},A,B,C\nAlex,{0},4,4,4\nAlex,{1},0,6,6\nSam,{2},2,4,6\nSam P,{3},1,4,7\n"
LOGINS = FORM.format("zqkim", "zqortiz", "zqpatel", " ZQPatel", heading="Login")
KEPT = [("Alex", (4, 4, 4)), ("Alex", (0, 6, 6)), ("Sam P", (1, 4, 7))]


@pytest.mark.parametrize(
    ("heading", "ids"),
    [
        ("Login", ["zqkim", "zqortiz", "zqpatel", " ZQPatel"]),
        ("Full name", ["Zq Kim", "Zq Ortiz", "Zq Patel", "zq patel"]),
        ("Number", [9901, 9902, 9903, 9903]),
        ("Email", ["zq1@example.org", "zq2@example.org", "zq@example.org", "S <ZQ@example.org>"]),
    ],
)
@pytest.mark.parametrize("by_number", [False, True])
def test_ids_decide_who_answered_twice(heading, ids, by_number):
    text = FORM.format(*ids, heading=heading)
    entries, notes = read_sheet(text, keep="last", id_column=1 if by_number else heading)
    assert entries == KEPT
    assert 'skipped row 4 (Sam): keep = "last" chose row 5 (Sam P).' in notes
    assert "zq" not in notes.lower() and "990" not in notes


def test_an_id_may_span_columns_and_an_empty_one_merges_nobody():
    text = "Name,Class,Seat,A,B,C\nA,1,12,4,4,4\nB,11,2,4,4,4\nC,1,12,0,6,6\nD,,,4,4,4\nD,,,4,4,4\n"
    entries, notes = read_sheet(text, keep="first", id_column=["Class", "Seat"])
    assert [name for name, _ in entries] == ["A", "B", "D", "D"]
    assert "`id_column` is empty in rows 5 and 6" in notes


def test_an_id_is_never_a_name():
    text = "Username,A,B,C\nzqkim,4,4,4\nzqlee,0,6,6\n"
    assert [name for name, _ in read_sheet(text, id_column="Username")[0]] == ["", ""]
    entries, notes = read_sheet(LOGINS.replace("Sam P,", "ZQPatel,"), id_column="Login")
    assert entries[3] == ("", (1, 4, 7))
    assert "1 name that only repeated `id_column`" in notes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"id_column": "Login", "name_column": ["Name", "Login"]}, "never published"),
        ({"id_column": "A", "columns": [*"ABC"]}, "never published"),
        ({"id_column": "Logni"}, 'Did you mean "Login"'),
        ({"id_column": 9}, "empty in every row"),
    ],
)
def test_mistakes_in_id_column(keys, message):
    with pytest.raises(InputError, match=message):
        read_sheet(LOGINS, **keys)


def test_notes_suggest_id_column_when_it_is_not_set():
    text = FORM.format(*(f"{user}@example.org" for user in "abcc"), heading="Email")
    namesakes, renamed = read_sheet(text, keep="last")[1].splitlines()[1:]
    assert "addresses differ" in namesakes and "different names" in renamed
    assert all('set id_column = "Email"' in note for note in (namesakes, renamed))
    assert "`id_column`" in read_sheet(LOGINS, keep="last")[1]


def test_no_id_reaches_the_store_or_the_report(tmp_path):
    pushed_aside = "Lee, Ann,zqlee,4,4,4\n"
    write(tmp_path / "e.csv", LOGINS + pushed_aside + "Cy,zqcy,5,5,5\n,zqnobody,6,6,0\n")
    keys = {"from": "e.csv", "id_column": "Login", "keep": "last", "on_invalid": "skip"}
    game = {"kind": "blotto", "troops": 12, "battlefields": 3}
    file = tournament_file(tmp_path, [{"type": "fixed", **keys}], game, rounds=1)
    results = arena.run(file, "out", workers=0, quiet=True)
    assert len(results.leaderboard) == 4
    write_report(results, Path("report.html"))
    page = Path("report.html").read_text(encoding="utf-8")
    stored = b"".join(path.read_bytes() for path in Path("out").glob("results.*"))
    for text in (page, stored.decode(errors="ignore")):
        assert "Sam P" in text and "(Lee)" in text
        assert not any(f"zq{id}" in text.lower() for id in ("kim", "patel", "lee", "cy", "nobody"))


def test_an_empty_file_is_called_empty():
    with pytest.raises(InputError, match="The file is empty"):
        read_sheet("", id_column="Login")


@pytest.mark.parametrize(
    "ids",
    [
        ("home@example.org,Ann", "home@example.org,Bo"),
        ("Ann Kim,home@example.org", "Bo Kim,home@example.org"),
        ("x12,", ",x12"),
    ],
)
def test_every_column_of_an_id_counts(ids):
    text = "Name,One,Two,A,B,C\nP,{0},4,4,4\nQ,{1},0,6,6\nR,{1},2,4,6\n".format(*ids)
    entries, _ = read_sheet(text, keep="last", id_column=["One", "Two"])
    assert [name for name, _ in entries] == ["P", "R"]
