"""Every answer in a file either plays or is reported in a note."""

import csv
import io
import json
import random
import re
from collections import Counter

import openpyxl
import pytest

from arena import Allocations, InputError, Sheet
from arena.errors import Note
from tests.helpers.sheets import read_sheet

TABLE = "Name,A,B,C,{}\nAnn,4,4,4,{}\nBo,0,6,6,{}\nCy,1,4,7,{}\n"


@pytest.mark.parametrize(
    "text", ["[[4, 4, 4], [0, 6, 6], [1, 4, 7]]", "[\n[4,4,4],\n[0,6,6],[1,4,7],\n[2,3,7]\n]"]
)
def test_unexplained_leftovers_stop_the_reading(text):
    with pytest.raises(InputError, match=r"more answers?, in column 1 to column 3 of row [13]"):
        read_sheet(text)
    assert "did not read" in read_sheet(text, on_invalid="skip")[1]


@pytest.mark.parametrize(
    ("cells", "expected_note"),
    [
        (("Two", '"2,3,7"', "", ""), '1 more answer, in "Two" of row 2.'),
        (("Two", "", "5/5/5", ""), '"Two" of row 3.'),
        (("Two", "2/3/7", "1/4/7", "5/0/7"), '"Two" of rows 2, 3 and 4.'),
        (("Two", "2 3 7", "", "6 6"), '"Two" of rows 2 and 4.'),
        (("Why", '"or else 2, 3, 7"', "luck", "I am 12"), '"Why" of row 2.'),
        (("Why", "", "castle 1: 9 castle 2: 0 castle 3: 3", ""), '"Why" of row 3.'),
        (("D,E,F", "2,3,7", ",,", "5,5,5"), '"D" to "F" of rows 2 and 4.'),
        (("", "", "", "[2 3 7]"), "column 4 of row 4."),
    ],
)
def test_other_leftovers_get_a_note(cells, expected_note):
    entries, notes = read_sheet(TABLE.format(*cells), columns=[1, 2, 3])
    assert len(entries) == 3
    assert expected_note in notes


@pytest.mark.parametrize(
    "cells",
    [
        ("Sent", "1/2/2026 4:04:04", "2026-04-04", "4:4"),
        ("Day", "3/1/08", "4/1/08", "5/1/08"),
        ("Phone", "555-123-4567", "555 123 4567", ""),
        ("Why", '"4, 4, 4 is safe"', "I am 12", "my 2 cents on 1 or 3"),
        ("Copy", "4 4 4", "0 6 6", "1 4 7"),
        ("Age,Year,Shoe", "31,2,44", "45,1,38", "22,3,41"),
        ("Status,Progress,Finished", "0,11,1", "0,11,1", "0,11,1"),
    ],
)
def test_numbers_that_are_not_answers_get_no_note(cells):
    assert read_sheet(TABLE.format(*cells), columns=[1, 2, 3])[1] == ""


def test_the_suggested_columns_read_the_rest():
    text = TABLE.format("Alt 2,Alt 1,Alt 3,Last", "3,2,7,", ",,,6 6 0", ",,,")
    columns = json.loads(
        re.search(r"set columns = (.*)\.", read_sheet(text, columns=[1, 2, 3])[1])[1]
    )
    entries, notes = read_sheet(text, columns=columns)
    assert (dict(entries)["Ann (entry 2)"], dict(entries)["Bo (entry 3)"]) == ((2, 3, 7), (6, 6, 0))
    assert notes.startswith("e.csv: Each list in `columns` makes a separate entry")
    assert "\n" not in notes


def test_answers_in_a_title_in_the_header_or_on_another_sheet(tmp_path):
    assert "of row 1." in read_sheet("Mine: 1 1 10\n" + TABLE.format(*[""] * 4))[1]
    shifted = "Ada Lee: A 4, B 4, C 4\nBen: A 0, B 6, C 6\nCy: A 1, B 4, C 7"
    assert "Row 1 was read as the header" in read_sheet(shifted)[1]
    book = openpyxl.Workbook()
    book.active.append([4, 4, 4])
    book.create_sheet("Late").append(["Bo", "0, 6, 6"])
    book.save("e.xlsx")
    with pytest.warns(Note, match='the sheet "Late" were not read'):
        Sheet(**{"from": "e.xlsx"}).read(3, Allocations(12, 3).check)


@pytest.mark.parametrize(
    ("header", "line", "labels"),
    [
        ("", "{}: {} {}, {} {}, {} {}", "ABC"),
        ("", "{0}: {2} {1}, {4} {3}, {6} {5}", ["north", "mid", "south"]),
        ("", "{} {} = {} {} = {} {} = {}", "xyz"),
        ("", "{}: Castle {}: {}, Castle {}: {}, Castle {}: {}", "123"),
        ("Name,First,Troops 1,Second,Troops 2,Third,Troops 3", "{},{},{},{},{},{},{}", "NMS"),
    ],
)
def test_labels_in_another_order_make_a_row_illegal(header, line, labels):
    def typed(name, action, order):
        return line.format(name, *(part for at in order for part in (labels[at], action[at])))

    rows = [
        ("Cal", (1, 4, 7), (1, 2, 0)),
        ("Ada", (2, 3, 7), range(3)),
        ("Ben", (0, 5, 7), range(3)),
    ]
    text = "\n".join([header, *(typed(*row) for row in rows)])
    with pytest.raises(
        InputError, match=r"1 illegal row:\n  row 2.*its labels are not in the order"
    ):
        read_sheet(text)
    entries, _ = read_sheet(text, on_invalid="skip")
    assert [action for _, action in entries] == [(2, 3, 7), (0, 5, 7)]


def test_labels_are_not_taken_for_names():
    entries, _ = read_sheet("Ada: A 2, B 3, C 7\nBen: a 0, b 5, c 7")
    assert entries == [("Ada", (2, 3, 7)), ("Ben", (0, 5, 7))]


def test_comments_and_ratings_between_the_numbers_are_not_labels():
    header = "Name,Castle 1,Rank of it,Castle 2,And that,Castle 3,The last\n"
    for rows in ("Ann,4,1,4,2,4,3\nBo,0,3,6,2,6,1", "Ann,4,so,4,it,4,is\nBo,0,no,6,so,6,big"):
        assert len(read_sheet(header + rows, columns=[1, 3, 5])[0]) == 2


def random_file(rng, width, troops):
    """Return the text of a random file, and its answers keyed by spreadsheet row."""

    def answer():
        cuts = sorted(rng.randint(0, troops) for _ in range(width - 1))
        action = [b - a for a, b in zip([0, *cuts], [*cuts, troops], strict=True)]
        return tuple(action)

    def together(action):
        return rng.choice(["{}", "[{}]", "({})"]).format(mark.join(map(str, action)))

    mark, shape = rng.choice([",", ", ", " ", ";", "/"]), rng.choice(["cells", "lists", "typed"])
    extra = rng.choice(["cells", "lists", "prose"])
    sizes = {"cells": width, "lists": 1, "prose": 1, "typed": 1}
    rows, answers = [], {}
    if shape != "typed" and rng.random() < 0.7:
        first = [f"Castle {at + 1}" for at in range(sizes[shape])]
        rows.append(["Name", *first, *(f"Other {at + 1}" for at in range(sizes[extra])), "Why"])
    for name in rng.sample(["Ann", "Bo Wu", "Cy", "Di", "Ed", "Flo", "Ann"], rng.randint(1, 7)):
        rows += [[]] * (rng.random() < 0.1)
        own = [answer() for _ in range(1 + (rng.random() < 0.3))]
        if rng.random() < 0.1:
            own[0] = (own[0][0] + 1, *own[0][1:])
        if len({*own}) < len(own):
            own.pop()
        row = [name, *(own[0] if shape == "cells" else [together(own[0])])]
        for more in own[1:]:
            row += more if extra == "cells" else ["or maybe " * (extra == "prose") + together(more)]
        row += [""] * sizes[extra] * (len(own) == 1)
        rows.append([*row, rng.choice(["", "luck", "two\nlines" * (shape != "typed")])])
        answers[len(rows)] = own
    if shape == "typed":
        between = rng.choice([" ", ": ", ", ", "\t"])
        return "\n".join(between.join(str(c) for c in row if c != "") for row in rows), answers
    csv.writer(text := io.StringIO(), delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue(), answers


def test_a_skipped_row_with_an_answer_in_another_column_is_reported():
    text = "Name,A,B,C,Why\nAda,4,4,4,\nBen,2,4,6,\nCal,,,,3 3 6\nDee,0,6,6,\nEve,,,,late\n"
    entries, notes = read_sheet(text, on_invalid="skip")
    assert [name for name, _ in entries] == ["Ada", "Ben", "Dee"]
    assert 'looks like 1 more answer, in "Why" of row 4.' in notes


def test_no_answer_is_dropped_without_a_note():
    outcomes = Counter()
    for seed in range(600):
        rng = random.Random(seed)
        width, troops = rng.choice([(3, 12), (4, 30), (10, 100)])
        text, answers = random_file(rng, width, troops)
        keys = {
            "on_invalid": rng.choice(["skip", "skip", "stop"]),
            "keep": rng.choice(["all", "last"]),
        }
        try:
            entries, notes = read_sheet(text, width, troops, **keys)
        except InputError:
            outcomes["refused"] += 1
            continue
        losses = (
            r"skipped row (\d+)|Row (\d+) (?:was read as (?:the header|a title)|is above|was left)"
        )
        named = {int(a or b) for a, b in re.findall(losses, notes)}
        for rows in re.findall(r" of rows? ((?:[\d, ]|and)+)", notes):
            named |= {*map(int, re.findall(r"\d+", rows))}
        played = Counter(action for _, action in entries)
        assert played <= Counter(action for own in answers.values() for action in own), (seed, text)
        unnamed = Counter(action for row in answers.keys() - named for action in answers[row])
        assert unnamed <= played, (seed, text, notes)
        outcomes["left over" if "did not read" in notes else "read"] += 1
    assert min(outcomes["left over"], outcomes["read"]) > 80, outcomes
