"""Reading of contests in the shapes that forms export and that people type."""

import io
import random
import re
import zipfile

import openpyxl
import pytest

from arena import Allocations, Amounts, InputError, Sheet
from arena.errors import collected_notes

SPACE = Allocations(30, 3)
ENTRIES = [("Ann", (10, 10, 10)), ("Bo", (0, 15, 15)), ("Cy", (5, 12, 13))]
ACTIONS = [action for _, action in ENTRIES]
TABLE = "Name,A,B,C\nAnn,10,10,10\nBo,0,15,15\nCy,5,12,13\n"


class Reader:
    """Writes content to a file and reads it as a Sheet, leaving the notes in `notes`."""

    def __init__(self, file):
        self.file, self.notes = file, ""

    def __call__(self, content, width=3, check=SPACE.check, **keys):
        self.rows = self._read(content, keys, lambda sheet: sheet.read(width, check, named=True))
        return [(row.name, row.value) for row in self.rows]

    def presence(self, content, locations, first=None, **keys):
        check = Amounts(locations, least=1).check
        rows = self._read(
            content, keys, lambda sheet: sheet.read_presence(locations, check, first=first)
        )
        return [row.value.tolist() for row in rows]

    def _read(self, content, keys, how):
        self.file.write_bytes(content.encode() if isinstance(content, str) else content)
        notes = []
        try:
            with collected_notes(notes):
                return how(Sheet(**{"from": self.file}, **keys))
        finally:
            self.notes = "\n".join(map(str, notes))


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "e.csv")


def filled(header, row):
    """Return a file with this header, and the three entries formatted by the template `row`."""
    lines = [
        row.format(*action, name=name, n=n, mail=f"{name.lower()}@example.org")
        for n, (name, action) in enumerate(ENTRIES, 1)
    ]
    return "\n".join([header, *lines])


QUALTRICS = (
    "StartDate,EndDate,Status,Progress,Duration (in seconds),Finished,ResponseId,"
    "RecipientLastName,RecipientFirstName,RecipientEmail,LocationLatitude,Q1,Q2_1,Q2_2,Q2_3\n"
    "Start Date,End Date,Response Type,Progress,Duration (in seconds),Finished,Response ID,"
    "Recipient Last Name,Recipient First Name,Recipient Email,Location Latitude,Your name,"
    "Place 30 troops - North,Place 30 troops - Mid,Place 30 troops - South\n"
    + ",".join(['"{""ImportId"":""x"",""timeZone"":""UTC""}"'] * 15),
    "2026-03-01 12:00:0{n},2026-03-01 12:01:00,0,100,6{n},1,R_{n},,,{mail},51.5,{name},{},{},{}",
)
EXPORTS = {
    "google": (
        "Timestamp,Username,Alias for the leaderboard,Troops [North],Troops [Mid],Troops [South]",
        "2026/03/01 12:00:0{n} PM EST,{mail},{name},{},{},{}",
    ),
    "microsoft": (
        "ID,Start time,Email,Name,Total points,Your name,Points - Your name,North,Points - North,"
        "Mid,Points - Mid,South,Points - South",
        "{n},3/1/26 12:00:00,anonymous,,0,{name},0,{},0,{},0,{},0",
    ),
    "qualtrics": QUALTRICS,
    "surveymonkey": (
        "Respondent ID,Collector ID,Start Date,Email Address,First Name,Last Name,"
        "What is your name?,Place 30 troops,,\n,,,,,,Open-Ended Response,North,Mid,South",
        "11800{n},4001,03/01/2026 12:00:00 PM,,,,{name},{},{},{}",
    ),
    "merged cells": ("Name,Troops,,\n,North,Mid,South", "{name},{},{},{}"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_forms(read, export):
    assert read(filled(*EXPORTS[export])) == ENTRIES
    assert read.rows.headings == ["North", "Mid", "South"]
    assert [row.number for row in read.rows] == [1, 2, 3]
    assert "@" not in read.notes


def test_a_preview_of_a_survey_is_pointed_out(read):
    assert read(filled(*QUALTRICS).replace(",0,100,61,", ",Survey Preview,100,61,")) == ENTRIES
    assert 'Row 4 is marked "Survey Preview"' in read.notes


def test_either_row_of_a_header_can_be_named(read):
    assert read(filled(*QUALTRICS), columns=["Q2_1", "Q2_2", "Q2_3"], name_column="Q1") == ENTRIES


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Timestamp,Name,Your allocation", '3/1/2026 12:00:00,{name},"{},{},{}"'),
        ('Date,Name,"Troops, as in 10, 10, 10",Why', '3/1/26,{name},"{}, {}, {}",I like 7'),
        ("ID,Age,Year,Name,Allocation", "{n},20,2,{name},{} {} {}"),
        ("Name;Allocation", "{name};{},{},{}"),
        ("Name\tAllocation", "{name}\t({}, {}, {})"),
        ("Name,Allocation", "{name},[{}, {}, {}]"),
        ("Name,Allocation", "{name},{};{};{}"),
        ("Name,Allocation", "{name},{}/{}/{}"),
        ("Name,Allocation", '{name},"{}\n{}\n{}"'),
        ("Name,Allocation", '{name},"{}, {} and {}."'),
        ("Name,Allocation", "{name},{}，{}，{}"),
        ("Timestamp,Email,Name,Allocation", "3/1/2026 12:00:00,{mail},{name},{},{},{}"),
        ("", "{name}: {}, {}, {}"),
        ("", "{name}:{},{},{}"),
        ("", "{name}: {} {} {}"),
        ("", "{name}, {} {} {}"),
        ("", "{name} {},{},{}"),
        ("", "{name} {}, {}, {}"),
        ("", "{name} {} {} {}"),
        ("", "{name} = [{}, {}, {}]"),
        ("", "{name} <{mail}>: {}, {}, {}"),
        ("Entries so far", "{n}. {name} - {}-{}-{} (by post)"),
        ("Entries for 2026, class B", "* {name} ({}, {}, {})"),
    ],
)
def test_numbers_listed_in_one_cell_or_line(read, header, row):
    assert read(filled(header, row)) == ENTRIES
    assert "@" not in read.notes


@pytest.mark.parametrize(
    "row", ["[{}, {}, {}]", "({} {} {}),", '"{},{},{}"', "{n}) {} {} {}", "{{{};{};{}}}"]
)
def test_lines_without_names(read, row):
    assert read(filled("", row)) == [("", action) for action in ACTIONS]


def test_titles_and_code_fences_around_lists(read):
    content = filled("Spring contest\nClass B\n```", "[{}, {}, {}]") + "\n```"
    assert read(content) == [("", action) for action in ACTIONS]
    assert "Row 1 is above the header" in read.notes


def test_lists_of_which_only_some_are_quoted(read):
    assert read('Name,Troops\nAnn,10 10 10\nBo,0,15,15\nCy,"5,12,13"') == ENTRIES


def test_lists_for_a_game_of_another_size(read):
    with pytest.raises(InputError, match="needs 4 numbers, but row 2 lists 3"):
        read(filled("Name,Troops", '{name},"{}, {}, {}"'), width=4)


def test_a_date_is_not_a_list(read):
    with pytest.raises(InputError, match="needs 3 numbers"):
        read("3/1/26,Ann,15,15\n")


def test_each_line_may_be_typed_its_own_way(read):
    content = "Ann Lee 10 10 10\nTeam 7: 0,15,15\nR2D2 [5; 12; 13]\nGroup 2 1,1,28\n"
    assert read(content) == [
        ("Ann Lee", (10, 10, 10)),
        ("Team 7", (0, 15, 15)),
        ("R2D2", (5, 12, 13)),
        ("Group 2", (1, 1, 28)),
    ]


@pytest.mark.parametrize(
    "answer",
    [
        "15, 15",
        "10,10,10,0",
        "5 10,10,10",
        "10,,20",
        "10,10,1O",
        "10,10,10 or 0,0,30",
        "-5,5,30",
        "ten each",
        "",
    ],
)
@pytest.mark.parametrize("row", ['{name},"{}, {}, {}"', "{name}: {}, {}, {}"])
def test_a_malformed_list_is_never_played(read, row, answer):
    content = filled("", row) + "\n" + row.replace("{}, {}, {}", answer).format(name="Di")
    assert read(content, on_invalid="skip") == ENTRIES
    assert "skipped row 5 (Di): " in read.notes


def test_separate_columns_win_over_a_list_and_two_lists_are_asked_about(read):
    assert read(filled("Name,A,B,C,Second choice", '{name},{},{},{},"1,1,28"')) == ENTRIES
    content = filled("Name,First,Second", '{name},"1,1,28","{},{},{}"')
    with pytest.raises(InputError, match=r"columns = \[1\]"):
        read(content)
    assert read(content, columns=["Second"]) == ENTRIES


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name,5 pts,3 pts,1 pts", "{name},{},{},{}"),
        ("ID,Name,3 pts,2 pts,1 pts", "{n},{name},{},{},{}"),
        ("ID,Name,Worth 5,Worth 3,Worth 1", "{n},{name},{},{},{}"),
        ("Name,Troops - North,Troops - Mid,Troops - South,Troops - Total", "{name},{},{},{},30"),
        ("Name,30,20,10,Total", "{name},{},{},{},30"),
        ("Name,Student number,Age,North,Mid,South", "{name},100{n},19,{},{},{}"),
        ("Name,Troops,,\n,1,2,3", "{name},{},{},{}"),
        ("|Name|A|B|C|\n|---|---|---|---|", "| {name} | {} | {} | {} |"),
    ],
)
def test_columns_keep_their_order(read, header, row):
    assert read(filled(header, row)) == ENTRIES


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Castle 3,Castle 1,Castle 2", "{2},{0},{1}"),
        ("Field 2,Field 1,Field 0", "{2},{1},{0}"),
        ("Q7_2,Q7_3,Q7_1", "{1},{2},{0}"),
        ("Castle 2 (1 pts),Castle 1 (9 pts),Castle 3 (5 pts)", "{1},{0},{2}"),
        ("Room 30,Room 7,Room 12", "{0},{1},{2}"),
    ],
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name,%s", "{name},%s"),
        ("Name,Age,%s", "{name},4{n},%s"),
        ("ID,Name,%s,Total,Why", "{n},{name},%s,30,because"),
    ],
)
def test_other_columns_never_change_the_order(read, titles, cells, header, row):
    assert read(filled(header % titles, row % cells)) == ENTRIES
    assert "`columns` to choose another order" in read.notes


@pytest.mark.parametrize(
    ("first", "entries", "expected_note"),
    [
        ("Di,ten,ten,ten", ENTRIES, "skipped row 1 (Di)"),
        ("Di,few,some,most", [("", action) for action in ACTIONS], "Row 1 was read as the header"),
        ("Player,5,10,15", ENTRIES, "Row 1 was read as the header"),
        ("Name,4,10,16", ENTRIES, "Row 1 was read as the header"),
        ("Who dares,4,10,16", [("Who dares", (4, 10, 16)), *ENTRIES], "Row 1 was read as data"),
        (",4,10,16", [("", (4, 10, 16)), *ENTRIES], "Row 1 was read as data"),
        ("Di,15,15,\nEd,a,few,more", ENTRIES, "skipped row 2 (Ed)"),
        ("Di,30,,\nName,A,B,C", ENTRIES, "Row 1 is above the header"),
        ("Name,A,B,C\nValue,5,10,15", ENTRIES, "the battlefields' values"),
    ],
)
def test_an_ambiguous_first_line_gets_a_note(read, first, entries, expected_note):
    assert read(filled(first, "{name},{},{},{}"), on_invalid="skip") == entries
    assert expected_note in read.notes


def test_a_line_with_a_timestamp_is_not_a_header(read):
    with pytest.raises(InputError, match=r'row 1 \(Di\): column 2 holds "ten"'):
        read(filled("3/1/2026 9:00,Di,ten,ten,ten", "3/1/2026 9:0{n},{name},{},{},{}"))


def test_a_plain_table_needs_no_note(read):
    assert read("Spring contest\n" + TABLE) == ENTRIES
    assert read.notes == ""


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name,A,B,C", "{mail},{},{},{}"),
        ("Username,A,B,C", "{mail},{},{},{}"),
        ("Email,A,B,C", "{mail},{},{},{}"),
        ("", "{mail},{},{},{}"),
        ("", "{mail}: {} {} {}"),
    ],
)
def test_addresses_are_published_only_on_request(read, header, row):
    content = filled(header, row) + "\n" + row.format("di@example.org", 1, 1, mail="di@example.org")
    assert read(content, on_invalid="skip") == [("", action) for action in ACTIONS]
    assert "e-mail address" in read.notes
    assert "example" not in read.notes
    with pytest.raises(InputError) as raised:
        read(content)
    assert "example" not in str(raised.value)
    assert read(content, on_invalid="skip", name_column=0)[0][0] == "ann@example.org"


def test_one_address_among_names(read):
    content = TABLE.replace("Bo", "bo@example.org").replace("Cy", "Cy (cy@example.org)")
    assert [name for name, _ in read(content)] == ["Ann", "", "Cy"]


@pytest.mark.parametrize("header", ["Name,Castle 1,Castle 2,Castle 3", "Name,North,Mid,South", ""])
@pytest.mark.parametrize("seed", range(12))
def test_blanks_are_read_as_zero_wherever_they_fall(read, header, seed):
    rng = random.Random(seed)
    actions = [rng.choice([(30, 0, 0), (0, 0, 30), (0, 30, 0), (0, 9, 21)]) for _ in range(5)]
    actions += [] if header else [(1, 0, 29)]
    entries = [(f"P{'abcdef'[n]}", action) for n, action in enumerate(actions)]
    lines = [",".join([name, *(str(x or "") for x in action)]) for name, action in entries]
    assert read("\n".join([header, *lines]), blank=0) == entries


def test_blanks_without_the_key_and_rows_with_no_answer(read):
    content = (
        "Name,Age,Castle 1,Castle 2,Castle 3\nAnn,9,,15,15\nBo,9,,,\nCy,9,,0,30\nDi,9,1,1,28\n"
    )
    assert read(content, on_invalid="skip") == [("Di", (1, 1, 28))]
    assert 'skipped row 2 (Ann): "Castle 1" is empty' in read.notes
    assert "blank = 0" in read.notes
    assert [name for name, _ in read(content, check=list, blank=0, on_invalid="skip")] == [
        "Ann",
        "Cy",
        "Di",
    ]


def test_ignoring_a_sparse_column_gets_a_note(read):
    read("Name,Year,North,Mid,South\nAnn,2,9,9,\nBo,1,9,9,\nCy,2,9,9,9\n", check=list)
    assert "taken from Year, North, Mid" in read.notes


TWICE = TABLE + " a NN ,30,0,0\n,1,1,28\n,1,1,28\n"


@pytest.mark.parametrize(
    ("keep", "kept", "expected_note"),
    [
        ("all", [1, 2, 3, 4, 5, 6], "Ann (rows 2 and 5)"),
        ("first", [1, 2, 3, 5, 6], 'skipped row 5 (a NN): keep = "first" chose row 2 (Ann).'),
        ("last", [2, 3, 4, 5, 6], 'skipped row 2 (Ann): keep = "last" chose row 5 (a NN).'),
    ],
)
def test_repeated_names(read, keep, kept, expected_note):
    read(TWICE, keep=keep)
    assert [row.number for row in read.rows] == kept
    assert expected_note in read.notes


def test_a_corrected_answer_replaces_an_illegal_one_but_not_the_reverse(read):
    assert read(TABLE.replace("Ann", "Bo,9,9,9\nAnn"), keep="last") == ENTRIES
    with pytest.raises(InputError, match=r"row 5 \(Bo\)"):
        read(TABLE + "Bo,9,9,9", keep="last")
    assert read(TABLE + "Bo,9,9,9", keep="last", on_invalid="skip") == ENTRIES


def test_keep_warns_of_unsorted_rows_and_differing_addresses(read):
    read(
        "Timestamp,Email,Name,A,B,C\n3/1/2026 1:00:00 PM,a@example.org,Ann,30,0,0\n"
        "3/1/2026 11:00:00 AM,b@example.org,Ann,0,0,30\n",
        keep="last",
    )
    assert "not in order of time" in read.notes
    assert "addresses differ" in read.notes
    by_address = "Email,A,B,C\na@example.org,30,0,0\nA@example.org,0,0,30\n"
    assert read(by_address, keep="last") == [("", (0, 0, 30))]
    with pytest.raises(InputError, match="needs names"):
        read("10,10,10\n", keep="last")


@pytest.mark.parametrize(
    "footer",
    [
        "Total,15,37,38",
        ",15,37,38",
        "Grand total,1,1,1",
        "Total,15,37,38\nAverage,5,12.33,12.67",
        "Name,A,B,C",
    ],
)
def test_totals_are_left_out(read, footer):
    assert read(TABLE + footer) == ENTRIES
    assert "Row 5 was left out" in read.notes


def test_entrants_are_not_taken_for_totals(read):
    assert len(read(TABLE + "Total,30,0,0\nAverage Joe,5,12,13")) == 5
    assert '"Total", was read as an entry' in read.notes
    assert len(read("1,2,3\n1,2,3\n2,4,6\n", check=list, header=False)) == 3
    assert "Row 3 is the sum of the rows above" in read.notes
    with pytest.raises(InputError, match="Total War"):
        read(TABLE + "Total War,30,30,30")


def workbook(*rows, hidden=(), edit=str):
    """Return the bytes of an xlsx file with these rows, after passing its XML through `edit`."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if hidden:
        sheet = book.create_sheet("Old")
        sheet.append(hidden)
        sheet.sheet_state = "hidden"
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, edit(source.read(name).decode()))
    return edited.getvalue()


CELLS = [["Name", "A", "B", "C"], *([name, *action] for name, action in ENTRIES)]


def saving(value):
    """Return an edit that stores `value` as the result of every formula."""
    return lambda markup: re.sub(r"<v ?/>|<v></v>", f"<v>{value}</v>", markup)


@pytest.mark.parametrize("edit", [str, saving(0)])
@pytest.mark.parametrize("row", [[None, "=10", "=10", "=10"], ["Di", 15, 15, "=30-B5-C5"]])
def test_formulas_without_a_saved_value_are_named(read, row, edit):
    with pytest.raises(InputError, match=r"row 5.* no saved value in .*D5"):
        read(workbook(*CELLS, row, edit=edit), blank=0)


def test_other_formulas_do_no_harm(read):
    assert read(workbook(*CELLS, ["Di", 15, 5, "=10"], edit=saving(10)))[3] == ("Di", (15, 5, 10))
    assert read.notes == ""
    assert read(workbook(*CELLS, [None] * 4 + ["=SUM(B5:D5)"], ["Total", *["=1"] * 3])) == ENTRIES


def test_hidden_sheets_are_left_out(read):
    content = workbook(*CELLS, hidden=[30, 0, 0])
    assert read(content) == ENTRIES
    assert 'hidden sheet "Old" was left out' in read.notes
    assert read(content, sheet="Old") == [("", (30, 0, 0))]
    with pytest.raises(InputError, match='sheet = "Old"'):
        read(workbook(["Instructions"], hidden=[30, 0, 0]))


def test_lists_in_a_workbook(read):
    lists = [[name, ", ".join(map(str, action))] for name, action in ENTRIES]
    assert read(workbook(["Name", "Troops"], *lists)) == ENTRIES
    assert read(workbook(*([": ".join(row)] for row in lists))) == ENTRIES


def at(places, locations):
    """Return the rows of presence for a hider that is at each of these places in turn."""
    return [[float(place == other) for other in range(locations)] for place in places]


@pytest.mark.parametrize("locations", [2, 3, 10])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{place}"),
        ("location", "{place}"),
        ("Where she hid", "{place}"),
        ("", "{n},{place}"),
        ("", "{place} {n}"),
        ("round,location", "{n},{place}"),
        ("t;x", "{n},5;{place}"),
        ("", "2026-03-01 12:0{n},{place}"),
        ("round,time,location,signal", "{n},17000000{n},{place},-5{n}"),
    ],
)
def test_a_trace_of_locations(read, header, row, locations):
    places = [locations - 1, 0, 0, 1, locations - 1]
    lines = [row.format(n=n, place=place) for n, place in enumerate(places)]
    assert read.presence("\n".join([header, *lines]), locations) == at(places, locations)
    assert "read as a trace" in read.notes


@pytest.mark.parametrize("header", ["", "A,B\n", "location 0,location 1\n"])
def test_rows_of_presence_are_not_a_trace(read, header):
    assert read.presence(header + "0,1\n1,0\n", 2) == at([1, 0], 2)
    with pytest.raises(InputError, match="needs 3 numbers"):
        read.presence(header + "0,1\n1,0\n", 3)
    assert read.presence('"0,1"\n"1,0"\n', 2) == at([1, 0], 2)


def test_a_series_saved_by_pandas(read):
    assert read.presence(",0\n0,1\n1,1\n2,3\n3,2\n", 4) == at([1, 1, 3, 2], 4)
    assert "Row 1 was read as the header" in read.notes
    assert "goes from" not in read.notes
    assert read.presence("0\n1\n3\n", 4) == at([0, 1, 3], 4)
    assert "If that row is a header" in read.notes
    assert read.presence("0\n1\n3\n", 4, header=True) == at([1, 3], 4)


@pytest.mark.parametrize(
    ("title", "rounds", "noted"),
    [
        ("round", "3210", True),
        ("round", "0056", True),
        ("round", "1234", False),
        ("time", "9751", True),
        ("time", "1579", False),
        ("", "0156", True),
    ],
)
def test_rounds_that_do_not_rise_by_one_are_noted(read, title, rounds, noted):
    lines = [f"{n},{place}" for n, place in zip(rounds, "2030", strict=True)]
    assert read.presence("\n".join([f"{title},loc", *lines]), 4) == at([2, 0, 3, 0], 4)
    assert ("in the file's order" in read.notes) == noted


def test_a_trace_that_may_count_from_1(read):
    with pytest.raises(InputError, match="first_location = 1"):
        read.presence("1\n3\n2\n", 3, on_invalid="skip")
    assert read.presence("1\n3\n2\n", 3, first=1) == at([0, 2, 1], 3)
    assert read.presence("1\n2\n", 3) == at([1, 2], 3)
    assert "counted from 0" in read.notes
    with pytest.raises(InputError, match="2 illegal rows"):
        read.presence("0\n3\n1.5\n", 3)
    with pytest.raises(InputError, match=r"columns = \[1\]"):
        read.presence("4,2\n3,0\n4,5\n", 6)
    assert read.presence("4,2\n3,0\n4,5\n", 6, columns=[1]) == at([2, 0, 5], 6)


@pytest.mark.parametrize(
    "typed",
    [
        *("bo.wu @ gmail.com", "bo@ gmail.com", "bo @uni.ac.uk", "bo@gmail. com", "bo@gmail .com"),
        *("bo@gmail,com", "bo@gmail..com", "bo@@uni.edu", "bo@gmail", "Bo@Gmail com", "bo.wu@uni"),
        *("bo@mail.co-op.example", "bo@cs.uni.edu.au"),
    ],
)
def test_a_mistyped_address_is_not_published(read, typed):
    content = TABLE.replace("Bo", f'"{typed}"').replace("Cy", f'"Cy ({typed})"')
    assert [name for name, _ in read(content)] == ["Ann", "", "Cy"]
    assert "left out of 2 names" in read.notes


@pytest.mark.parametrize("name", ["@bo", "@bo.wu", "Bo @bo.wu", "P@trick", "Bo @ St. Andrews"])
def test_a_handle_is_a_name(read, name):
    assert read(TABLE.replace("Bo", name))[1][0] == name


def test_addresses_among_the_chosen_aliases_are_not_published(read):
    content = (
        "Email,Name,Alias,A,B,C\nann@example.org,Ann,Fox,10,10,10\n"
        "bo@example.org,Bo,bo@example.org,0,15,15\nnone,Cy,Owl (cy@example.org),5,12,13\n"
    )
    assert [name for name, _ in read(content, name_column="Alias")] == ["Fox", "", "Owl"]
    assert read.notes == "e.csv: E-mail addresses were left out of 2 names."
    assert read(content, name_column="Email")[1][0] == "bo@example.org"


@pytest.mark.parametrize(
    ("titles", "suggested"),
    [
        ("Real name (will not be published),Display name", '"Display name"'),
        ("Your name (won't be shown),Team name", '"Team name"'),
        ("Last name,First name", '["First name", "Last name"]'),
    ],
)
def test_the_suggested_names_are_whole_and_meant_to_be_shown(read, titles, suggested):
    with pytest.raises(InputError, match=re.escape(f"name_column = {suggested}.")):
        read(filled(f"{titles},A,B,C", "{name},{name},{},{},{}"))


def test_names_in_two_columns_are_joined(read):
    content = "First name,Surname,A,B,C\nAnn,Lee,10,10,10\nAnn,Wu,0,15,15\nCy,,5,12,13\n"
    read(content)
    assert 'name_column = ["First name", "Surname"]' in read.notes
    joined = read(content, name_column=["First name", "Surname"], keep="last")
    assert joined == list(zip(["Ann Lee", "Ann Wu", "Cy"], ACTIONS, strict=True))


@pytest.mark.parametrize(
    ("late", "between", "early"),
    [
        ("02/04/2026 09:00", "20/03/2026 10:00", "05/03/2026 11:00"),
        ("04/02/2026", "03/20/2026", "03/05/2026"),
        ("Apr 1, 2026", "Mar 2, 2026", "Feb 3, 2026"),
        ("1st April 2026", "2 Mar 2026", "03-Feb-26"),
        ("Tue, March 3, 2026 at 1:00 PM", "", "Tue, March 3, 2026 at 11:00 AM"),
    ],
)
def test_keep_reads_the_order_of_dates(read, late, between, early):
    form = 'Sent,Name,A,B,C\n"{}",Ann,30,0,0\n"{}",Bo,0,30,0\n"{}",Ann,0,0,30\n'
    read(form.format(late, between, early), keep="last")
    assert "Rows 2 and 4 are not in order of time" in read.notes
    read(form.format(early, between, late), keep="last")
    assert "order of time" not in read.notes


def test_keep_notes_when_the_day_and_month_are_ambiguous(read):
    read("Sent,Name,A,B,C\n02/04/2026,Ann,30,0,0\n05/03/2026,Ann,0,0,30\n", keep="last")
    assert "may not be in order of time" in read.notes


def at_most_30(values):
    if sum(values) > 30:
        raise ValueError("it spends too many")
    return tuple(values)


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("Name,North,Mid,South,Confidence", "{name},,{1},{2},{n}", ["North", "Mid", "South"]),
        ("Name,Year,North,Mid,South", "{name},{n},{1},{2},", ["North", "Mid", "South"]),
        ("Name,Year,North,Mid,South", "{name},{n},,{1},{2}", ["North", "Mid", "South"]),
        ("Name,Your allocation,Rate 1,Rate 2,Rate 3", '{name},"0,{1},{2}",{n},2,3', [1]),
        ("Name,Answer,Rate 1,Rate 2,Rate 3", '{name},"0,{1},{2}",1,2,3', [1]),
    ],
)
def test_two_legal_readings_need_columns(read, header, row, columns):
    content = filled(header, row).replace("15,15", "5,15")
    with pytest.raises(InputError, match=re.escape(f"columns = {columns}".replace("'", '"'))):
        read(content, check=at_most_30, blank=0)
    assert sorted(read(content, check=at_most_30, blank=0, columns=columns)[2][1]) == [0, 12, 13]


def test_an_empty_column_is_ignored_if_reading_it_makes_rows_illegal(read):
    assert read(TABLE.replace("C\n", "C,Anything else\n"), blank=0) == ENTRIES


@pytest.mark.parametrize("top", ["Victory points,5,3,1", "Points available,5,3,1", ",1,2,3"])
def test_a_legal_row_of_values_or_headings_is_left_out(read, top):
    assert read(TABLE.replace("Ann", f"{top}\nAnn"), check=at_most_30) == ENTRIES
    assert "Row 2 was left out" in read.notes


@pytest.mark.parametrize("top", ["Point Break,5,3,1", ",5,3,1", "Median,5,12,13"])
def test_a_first_row_that_may_be_an_entry_plays_with_a_note(read, top):
    assert read(TABLE.replace("Ann", f"{top}\nAnn"), check=at_most_30)[1:] == ENTRIES
    assert "Row 2 was read as an entry" in read.notes


def test_legal_statistics_are_left_out_but_an_entrant_called_max_plays(read):
    footer = "Median,5,12,13\nMin,0,10,10\nMax,10,15,15\nStd. dev.,5,2.5,2.5\nCount,3,3,3\n"
    assert read(TABLE + footer, check=at_most_30) == ENTRIES
    assert read.notes.count("was left out") == 5
    assert read(TABLE + "Max,1,2,27\nTotal,16,39,65") == [*ENTRIES, ("Max", (1, 2, 27))]
    assert len(read("Name,A,B,C\nAnn,9,9,12\nBo,9,9,12\nMax,9,9,12")) == 3
    with pytest.raises(InputError, match="Max"):
        read(TABLE + "Max,20,20,20")
