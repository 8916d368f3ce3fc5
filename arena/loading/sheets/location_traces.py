"""Reading of a trace, which is a file that gives a hider's single location in each round.

The other kind of file has rows of presence, with a number for every location.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from arena.errors import collected_notes
from arena.loading.sheets import words
from arena.loading.sheets.addresses import note_about_file
from arena.loading.sheets.header import Column, UnclearSheet, column_number, line_with_headings
from arena.loading.sheets.layout import Search, SheetLayout, list_column, table_layout
from arena.loading.sheets.lines import Line
from arena.loading.sheets.lists import items
from arena.loading.sheets.numbers import number

_ROWS_TRIED = 200


def trace_layout(lines: list[Line], search: Search) -> SheetLayout | None:
    """Return the layout of a trace, or None if the file does not have one location per row.

    `search` describes rows of presence, so its width is the number of locations.
    """
    if search.width == 1 or not lines:
        return None
    if search.columns is None:
        column = None if search.allows_blanks else _location_column(lines, search)
    elif len(search.columns) == 1:
        given = search.columns[0]
        column = column_number(
            given, line_with_headings([given], lines) if isinstance(given, str) else None
        )
        list_count = sum(
            len(items(line.cell(column))) == search.width for line in lines[1:] or lines
        )
        column = None if 2 * list_count >= len(lines) else column
    else:
        column = None
    if column is None:
        return None
    single_search = _single_column_search(search, search.columns or [column])
    if search.has_header is None and _has_pandas_header(lines, column):
        single_search = replace(single_search, has_header=True)
        note_about_file(
            search.file,
            f"Row {lines[0].position} was read as the header. If it is not, set header = false.",
        )
    layout = table_layout(lines, single_search)
    _check_start(layout, search)
    _check_rounds(layout, search.file)
    if search.columns is None:
        note_about_file(
            search.file,
            f"The file was read as a trace, with each round's location in {layout.label(column)}.",
        )
    return layout


def _has_pandas_header(lines: list[Line], column: int) -> bool:
    """Return whether the first line is like the header ",0" that pandas gives a series."""
    first, *below = lines[:_ROWS_TRIED]
    alone = first.filled() == 1 and number(first.cell(column)) is not None
    return alone and column > 0 and bool(below) and all(line.cell(0) != "" for line in below)


def _check_start(layout: SheetLayout, search: Search) -> None:
    """Issue a note if a first row of 0 may be the header that pandas gives a series."""
    first, *later = (number(row.cell(layout.columns[0])) for row in layout.rows)
    if search.has_header is None and not layout.header and first == 0 and later and 0 not in later:
        note_about_file(
            search.file,
            f"Row {layout.rows[0].position} was read as location 0, which does not occur again. "
            "If that row is a header, set header = true.",
        )


def _check_rounds(layout: SheetLayout, file: str) -> None:
    """Issue a note if a column of rounds or times shows gaps or rows that are out of order."""
    for column in layout.other_columns():
        rows = [(row, v) for row in layout.rows if (v := number(row.cell(column))) is not None]
        values = [value for _, value in rows]
        if title := layout.header.text(column) if layout.header else "":
            counts_rounds = bool(words.words_in(title) & words.ROUND)
        else:
            ordered = sorted(values) in (values, values[::-1])
            counts_rounds = ordered and min(values, default=None) in (0, 1)
        holds_times = words.plain(title) in words.TIME
        for (_, before), (row, after) in pairwise(rows):
            if (counts_rounds and after != before + 1) or (holds_times and after < before):
                note_about_file(
                    file,
                    f"The value in {layout.label(column)} goes from {before:.15g} to {after:.15g} "
                    f"at row {row.position}, but each row is one round, in the file's order. "
                    "Sort the file, with a row for each round.",
                )
                return


def _single_column_search(search: Search, columns: Sequence[Column]) -> Search:
    """Return a search for a single number per row, in the given column."""
    return replace(search, width=1, columns=columns, is_legal=lambda values: True)


def _location_column(lines: list[Line], search: Search) -> int | None:
    """Guess which column holds the locations. Return None if the file is not a trace."""
    numeric = sorted({at for line in lines[:_ROWS_TRIED] for at in line.numeric_columns()})
    if not numeric or list_column(lines, search) is not None:
        return None
    with collected_notes([]):
        layout = table_layout(lines, _single_column_search(search, numeric[-1:]))
    rows = layout.rows
    numbers_by_column = {
        at: [v for row in rows if (v := number(row.cell(at))) is not None] for at in numeric
    }
    values = {at: column for at, column in numbers_by_column.items() if 2 * len(column) > len(rows)}
    titles = {at: layout.header.text(at) if layout.header else "" for at in values}
    time_columns = [
        at
        for at in values
        if _holds_rounds_or_times(titles[at], values[at], alone=len(values) == 1)
    ]
    others = [at for at in values if at not in time_columns]
    # Presence for a game of another size, or with gaps, is not a trace either.
    presence_columns = [
        at
        for at in numbers_by_column
        if at not in time_columns and numbers_by_column[at] and _are_amounts(numbers_by_column[at])
    ]
    if len(presence_columns) >= search.width:
        return None
    location_columns = [at for at in others if _names_a_location(titles[at])]
    if len(location_columns) == 1:
        return location_columns[0]
    if location_columns and not {*location_columns} & {*presence_columns}:
        raise _ambiguous_column_error(layout, location_columns[0], search.width)
    if len(others) == 1 and not (presence_columns and len(presence_columns) + len(others) > 2):
        return others[0] if any(value.is_integer() for value in values[others[0]]) else None
    if not others and len(time_columns) == 2 and not layout.header:
        others = time_columns
    if (
        len(others) > 1
        and not {*others} & {*presence_columns}
        and len(others) < max(search.width, 3)
    ):
        raise _ambiguous_column_error(layout, others[-1], search.width)
    return None


def _ambiguous_column_error(layout: SheetLayout, column: int, locations: int) -> UnclearSheet:
    """Build the error that asks the user which column holds the locations."""
    return UnclearSheet(
        f"A row needs {locations} numbers, or one location. If {layout.label(column)} holds the "
        f"locations, set columns = [{column}]."
    )


def _are_amounts(values: list[float]) -> bool:
    """Return whether the values look like amounts of presence, which lie between 0 and 1."""
    return 2 * sum(0 <= value <= 1 for value in values) > len(values) and max(values) < 2


def _names_a_location(title: str) -> bool:
    return bool(words.words_in(title) & words.LOCATION) and "#" not in words.pattern(title)


def _holds_rounds_or_times(title: str, values: list[float], *, alone: bool) -> bool:
    """Return whether a column holds rounds or times. `alone` means no other has numbers."""
    if title:
        return words.plain(title) in words.BOOKKEEPING or bool(words.words_in(title) & words.TIME)
    rising = all(before < after for before, after in pairwise(values))
    return not alone and len(values) > 1 and rising and values[-1] > 1


def first_location(layout: SheetLayout, locations: int, file: str) -> int:
    """Return 0 as the number of the first location, checking that the trace agrees.

    Raise if the trace clearly counts from 1, and issue a note if it might.
    """
    seen = {number(row.cell(layout.columns[0])) for row in layout.rows}
    if 0 not in seen and locations in seen:
        raise UnclearSheet(
            f"The file has location {locations} and no location 0, but locations are numbered 0 to "
            f"{locations - 1}. If the file counts from 1, set first_location = 1."
        )
    if 0 not in seen:
        note_about_file(
            file,
            "Locations were counted from 0, though 0 does not occur. "
            "If the file counts from 1, set first_location = 1.",
        )
    return 0
