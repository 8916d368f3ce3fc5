"""Reading of sheets in different encodings and formats, and the errors for bad ones."""

import datetime

import openpyxl
import pytest

from arena import Allocations, InputError, Sheet
from arena.errors import collected_notes

SPACE = Allocations(12, 3)
ROWS = [(1, 2, 9), (12, 0, 0), (4, 4, 4)]
NAMES = ["Zoë", "Bob, Jr", "Cy"]
NAMED = 'Name,A,B,C\nZoë,1,2,9\n"Bob, Jr",12,0,0\nCy,4,4,4\n'
PLAIN = "1,2,9\n12,0,0\n4,4,4\n"


@pytest.fixture
def read(tmp_path):
    def read(content, check=SPACE.check, **options):
        file = tmp_path / "entries.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        with collected_notes(read.notes):
            return Sheet(**{"from": file}, **options).read(3, check, named=True)

    read.notes = []
    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            NAMED.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        NAMED.replace("\n", "\r\n"),
        NAMED.replace("\n", "\r"),
        NAMED.replace("\n", ",,\n\n,,,\n"),
        "Spring contest\nExported,2024\n\n" + NAMED,
        "Contest;;;\nName;A;B;C\nZoë;1,0;2,00;9\nBob, Jr;12,0;0;0\nCy;4;4;4",
        "sep=|\nName|A|B|C\nZoë|1|2|9\nBob, Jr|12|0|0\nCy|4|4|4",
        "name\tA\tB\tC\n Zoë \t1.0\t 2\t9\u00a0\nBob, Jr\t1.2E+1\t0\t0\nCy\t４\t+4\t'4",
        NAMED.partition("\n")[2],
        NAMED.replace("A,B,C", "1,2,3"),
        'Timestamp,Your name,A,B,C,Why?\n2024-01-01 10:00,Zoë,1,2,9,"two\nlines, '
        '""1,2,3""\n4,4,4,4"\n'
        '1/2/2024 9:00,"Bob, Jr",12,0,0,42\n1/2/2024 9:05,Cy,4,4,4,',
        (
            "id,Castle 3,Castle 1,Castle "
            '2,Age,Total,Name\n1,9,1,2,30,12,Zoë\n2,0,12,0,9,12,"Bob, Jr"\n3,4,4,4,7,12,Cy'
        ),
        ',Name,A,B,C\n0,Zoë,1,2,9\n1,"Bob, Jr",12,0,0\n2,Cy,4,4,4',
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == list(zip([1, 2, 3], NAMES, ROWS, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "Title\n" + PLAIN,
        "1,2,3\n" + PLAIN,
        "0,1,2\n" + PLAIN,
        "a,b,c\n" + PLAIN,
        PLAIN.replace(",", " "),
        ("Castle 1,Castle 2,Castle 3\n" + PLAIN).replace(",", ", "),
    ],
)
def test_files_without_names(read, content):
    assert read(content) == list(zip([1, 2, 3], [""] * 3, ROWS, strict=True))


def test_workbooks(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Instructions"])
    sheet = book.create_sheet("Answers")
    for row in (["Contest"], [], ["Timestamp", "Name", "A", "B", "C"]):
        sheet.append(row)
    for name, (a, b, c) in zip(NAMES, ROWS, strict=True):
        sheet.append([datetime.datetime(2024, 1, 1), name, float(a), str(b), c])
    book.save("book.xlsx")
    assert [row[1:] for row in read((tmp_path / "book.xlsx").read_bytes())] == list(
        zip(NAMES, ROWS, strict=True)
    )
    book.create_sheet("Old").append([6, 6, 0])
    book.save("book.xlsx")
    content = (tmp_path / "book.xlsx").read_bytes()
    with pytest.raises(InputError, match="Several sheets"):
        read(content)
    assert read(content, sheet="Old")[0].value == (6, 6, 0)
    with pytest.raises(InputError, match="cannot be read as an"):
        read(content[:500])


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        ("a,b,c,d\n1,2,9,5\n", r'as in columns = \["a", "b", "c"\]', {"columns": ["A", "b", "c"]}),
        ("5,1,2,9\n", r"columns = \[0, 1, 2\]", {"columns": [1, 2, 3]}),
        ("First name,Last name,a,b,c\nA,B,1,2,9\n", "name_column", {"name_column": "Last name"}),
        ("a;b;c\n1,000;2,000;9,000\n", "could be a decimal mark", {"decimal": ","}),
    ],
)
def test_an_ambiguous_sheet_names_the_key_that_settles_it(read, content, message, options):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options)[0].value == (1, 2, 9)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("1.500,5;2;3", [1500.5, 2, 3]),
        ('"1,500.5",2,3', [1500.5, 2, 3]),
        ("0,125;1,250;3", [0.125, 1.25, 3]),
        ("1.250,2,50%", [1.25, 2, 0.5]),
        ("1 500;2;0,5", [1500, 2, 0.5]),
    ],
)
def test_decimal_marks(read, content, values):
    assert read(content, list)[0].value == values


def test_guesses_are_mentioned(read):
    read(NAMED.encode("cp1252"))
    read("1,2,3\n" + PLAIN)
    assert read(NAMED.encode().replace(b"Cy", b"C\xff"))[0].name == "Zoë"
    assert "Windows-1252" in read.notes[0].text
    assert "Row 1 was read as the header" in read.notes[1].text
    assert read(NAMED.replace("Zoë", "Żak").encode("cp1250"), encoding="cp1250")[0].name == "Żak"


def test_illegal_rows_are_listed_or_skipped_even_when_first(read):
    content = "O,3,9\n1,2,9\n\n5,5,5\n1.5,1.5,9\n12,,0\n13,-1,0\n1,2,9,4\n4,4,4\n"
    with pytest.raises(InputError) as raised:
        read(content)
    for listed in (
        'row 1: column 0 holds "O"',
        "row 4: it spends 15",
        "row 5: 1.5 is not a whole",
        "row 6: column 1 is empty",
        "row 7: -1 is negative",
        "row 8: it has more than 3",
    ):
        assert listed in str(raised.value)
    assert [row.number for row in read(content, on_invalid="skip")] == [2, 8]
    assert [note.row for note in read.notes if note.row] == [1, 4, 5, 6, 7, 8]
    assert sum("skipped" in note.text for note in read.notes) == 6


@pytest.mark.parametrize("hint", ["", "sep=,\n"])
def test_notes_give_the_row_that_a_spreadsheet_shows(read, hint):
    content = 'Name,A,B,C,Why\nAnn,4,4,4,"Even\nis\nsafe"\n\nCy,5,5,5\nann,0,6,6\nTotal,9,15,15\n'
    read(hint + content, on_invalid="skip", keep="last")
    assert [note.text for note in read.notes] == [
        "entries.csv: Row 6 was left out, because it is a row of totals.",
        'entries.csv: Arena skipped row 2 (Ann): keep = "last" chose row 5 (ann).',
        "entries.csv: Rows with the same name count as one entrant. "
        "If two people may share a name, set `id_column` to tell them apart.",
        "entries.csv: Arena skipped row 4 (Cy): it spends 15 troops, not 12.",
    ]
    assert [(note.kind, note.subject, note.file, note.row) for note in read.notes[1::2]] == [
        ("spare row", "Ann", "entries.csv", 2),
        ("skipped row", "Cy", "entries.csv", 4),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("Name,A,B,C\n", "no rows of numbers"),
        ("1,2\n3,4\n", "needs 3 numbers"),
        (b"\x89PNG\0\0\1\2", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        ('A,B,C,Why\n1,2,9,"oops\n4,4,4,fine\n', "line 2: A quotation mark"),
    ],
)
def test_unreadable_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
