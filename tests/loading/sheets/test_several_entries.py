"""`columns` as a list of lists reads several entries from a row."""

import pytest

from arena import InputError
from tests.helpers import play, write
from tests.helpers.sheets import read_sheet

LISTS = 'Name,One,Two\nAda,"4,4,4","0,6,6"\nBen,"2,4,6",\nCal,,"6,6,0"\n'
TABLE = "Name,A,B,C,D,E,F\nAda,4,4,4,0,6,6\nBen,2,4,6,,,\nCal,,,,6,6,0\n"
MIXED = 'Name,A,B,C,Two\nAda,4,4,4,"0,6,6"\nBen,2,4,6,\nCal,,,,"6,6,0"\n'
ENTRIES = [
    ("Ada", (4, 4, 4)),
    ("Ada (entry 2)", (0, 6, 6)),
    ("Ben", (2, 4, 6)),
    ("Cal (entry 2)", (6, 6, 0)),
]


@pytest.mark.parametrize("blank", [None, 0])
@pytest.mark.parametrize(
    ("text", "columns"),
    [(LISTS, [["One"], ["Two"]]), (TABLE, [[*"ABC"], [4, 5, 6]]), (MIXED, [[*"ABC"], ["Two"]])],
)
def test_each_filled_group_is_an_entry(text, columns, blank):
    entries, notes = read_sheet(text, columns=columns, blank=blank)
    assert entries == ENTRIES
    (note,) = notes.splitlines()
    assert "To sweep over the lists instead" in note


def test_lists_may_share_columns():
    entries, notes = read_sheet("Name,A,B,C\nBen,2,4,6\n", columns=[[*"ABC"], [*"CBA"]])
    assert entries == [("Ben", (2, 4, 6)), ("Ben (entry 2)", (6, 4, 2))]
    assert 'Several of the lists read "A", "B" and "C".' in notes


def test_a_single_nested_list_gives_one_entry_and_no_note():
    assert read_sheet("Name,A,B,C\nBen,2,4,6\n", columns=[[*"ABC"]]) == ([("Ben", (2, 4, 6))], "")


def test_an_illegal_answer_does_not_affect_the_others_in_its_row():
    text = LISTS + 'Dee,"1,4,7","5,5,5"\nEve,,\n'
    with pytest.raises(InputError, match="2 illegal rows"):
        read_sheet(text, columns=[[1], [2]])
    entries, notes = read_sheet(text, columns=[[1], [2]], on_invalid="skip")
    assert entries == [*ENTRIES, ("Dee", (1, 4, 7))]
    assert "skipped row 5 (Dee (entry 2)): it spends 15" in notes
    assert "skipped row 6 (Eve): it has no numbers" in notes


def test_keep_chooses_whole_rows():
    entries, _ = read_sheet(LISTS + 'Ada,"1,4,7",\n', columns=[[1], [2]], keep="last")
    assert entries == [*ENTRIES[2:], ("Ada", (1, 4, 7))]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ([[1], ["One"]], "has the same list twice"),
        ([[1], [2, 0, 2]], "names a column twice"),
        ([[1], [0, 2]], "lists 2 columns, but a row needs 3"),
        ([[1], ["Tow"]], 'Did you mean "Two"'),
        (["One", "Two"], r'set columns = \[\["One"\], \["Two"\]\]'),
        (None, r"enter them all with columns = \[\[1\], \[2\]\]"),
    ],
)
def test_mistakes_in_the_groups(columns, message):
    with pytest.raises(InputError, match=message):
        read_sheet(LISTS, columns=columns)


def test_entries_with_the_same_name_get_their_row_numbers(tmp_path):
    file = write(tmp_path / "e.csv", LISTS + 'Ada,"1,4,7",\n')
    entry = {"type": "fixed", "from": str(file), "columns": [["One"], ["Two"]]}
    results = play([entry], {"kind": "blotto", "troops": 12, "battlefields": 3}, rounds=1)
    assert {row["player"] for row in results.leaderboard} == {
        "Ada (row 1)",
        "Ada (entry 2) (row 1)",
        "Ada (row 4)",
        "Ben",
        "Cal (entry 2)",
    }
