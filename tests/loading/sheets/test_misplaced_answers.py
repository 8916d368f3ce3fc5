"""An answer typed into another box of the form is named, though its row does not play."""

from tests.helpers.sheets import read_sheet


def test_a_row_with_no_numbers_is_searched_too():
    text = "Name,A,B,C,Why\nAda,4,4,4,\nBen,2,4,6,\nCal,,,,3 3 6\nDee,0,6,6,\nEve,,,,late\n"
    entries, notes = read_sheet(text, on_invalid="skip")
    assert [name for name, _ in entries] == ["Ada", "Ben", "Dee"]
    assert 'looks like 1 more answer, in "Why" of row 4.' in notes
