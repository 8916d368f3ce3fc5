"""A hider's trace: one location a round, where a row might have been her whole presence."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from arena.errors import collected_notes
from arena.loading.sheets import words
from arena.loading.sheets.addresses import remark
from arena.loading.sheets.header import Column, Unclear, column_number, line_naming
from arena.loading.sheets.layout import Search, SheetLayout, list_column, table_layout
from arena.loading.sheets.lines import Line
from arena.loading.sheets.lists import items
from arena.loading.sheets.numbers import number

_ROWS_TRIED = 200


def trace_layout(lines: list[Line], search: Search) -> SheetLayout | None:
    """None unless the file has one location a row. `search` is that for rows of presence."""
    if search.width == 1 or not lines:
        return None
    if search.columns is None:
        column = None if search.blanks else _location_column(lines, search)
    elif len(search.columns) == 1:
        given = search.columns[0]
        column = column_number(
            given, line_naming([given], lines) if isinstance(given, str) else None
        )
        listed = sum(len(items(line.cell(column))) == search.width for line in lines[1:] or lines)
        column = None if 2 * listed >= len(lines) else column
    else:
        column = None
    if column is None:
        return None
    one = _for_one(search, search.columns or [column])
    if search.header is None and _heads_an_index(lines, column):
        one = replace(one, header=True)
        remark(
            search.file,
            f"row {lines[0].position} was read as the header. If it is not, set header = false.",
        )
    layout = table_layout(lines, one)
    _check_start(layout, search)
    _check_rounds(layout, search.file)
    if search.columns is None:
        remark(
            search.file, f"read as a trace, with each round's location in {layout.label(column)}."
        )
    return layout


def _heads_an_index(lines: list[Line], column: int) -> bool:
    """Whether the first line is like the ",0" that pandas writes above a series."""
    first, *below = lines[:_ROWS_TRIED]
    alone = first.filled() == 1 and number(first.cell(column)) is not None
    return alone and column > 0 and bool(below) and all(line.cell(0) != "" for line in below)


def _check_start(layout: SheetLayout, search: Search) -> None:
    """Without its index, that header is a lone 0."""
    first, *later = (number(row.cell(layout.columns[0])) for row in layout.rows)
    if search.header is None and not layout.header and first == 0 and later and 0 not in later:
        remark(
            search.file,
            f"row {layout.rows[0].position} was read as location 0, which does not occur again. "
            "If it is a header, set header = true.",
        )


def _check_rounds(layout: SheetLayout, file: str) -> None:
    for column in layout.other_columns():
        rows = [(row, v) for row in layout.rows if (v := number(row.cell(column))) is not None]
        values = [value for _, value in rows]
        if title := layout.header.text(column) if layout.header else "":
            counts = bool(words.words_in(title) & words.ROUND)
        else:
            ordered = sorted(values) in (values, values[::-1])
            counts = ordered and min(values, default=None) in (0, 1)
        times = words.plain(title) in words.TIME
        for (_, before), (row, after) in pairwise(rows):
            if (counts and after != before + 1) or (times and after < before):
                remark(
                    file,
                    f"{layout.label(column)} goes from {before:.15g} to {after:.15g} at row "
                    f"{row.position}, but each row is one round, in the file's order. "
                    "Sort the file, with a row for each round.",
                )
                return


def _for_one(search: Search, columns: Sequence[Column]) -> Search:
    return replace(search, width=1, columns=columns, is_legal=lambda values: True)


def _location_column(lines: list[Line], search: Search) -> int | None:
    numeric = sorted({at for line in lines[:_ROWS_TRIED] for at in line.numeric_columns()})
    if not numeric or list_column(lines, search) is not None:
        return None
    with collected_notes([]):
        layout = table_layout(lines, _for_one(search, numeric[-1:]))
    rows = layout.rows
    found = {at: [v for row in rows if (v := number(row.cell(at))) is not None] for at in numeric}
    values = {at: column for at, column in found.items() if 2 * len(column) > len(rows)}
    titles = {at: layout.header.text(at) if layout.header else "" for at in values}
    clocks = [at for at in values if _is_clock(titles[at], values[at], alone=len(values) == 1)]
    others = [at for at in values if at not in clocks]
    # Presence for a game of another size, or with gaps, is no trace either.
    amounts = [at for at in found if at not in clocks and found[at] and _are_amounts(found[at])]
    if len(amounts) >= search.width:
        return None
    named = [at for at in others if _names_a_location(titles[at])]
    if len(named) == 1:
        return named[0]
    if named and not {*named} & {*amounts}:
        raise _which(layout, named[0], search.width)
    if len(others) == 1 and not (amounts and len(amounts) + len(others) > 2):
        return others[0] if any(value.is_integer() for value in values[others[0]]) else None
    if not others and len(clocks) == 2 and not layout.header:
        others = clocks
    if len(others) > 1 and not {*others} & {*amounts} and len(others) < max(search.width, 3):
        raise _which(layout, others[-1], search.width)
    return None


def _which(layout: SheetLayout, column: int, locations: int) -> Unclear:
    return Unclear(
        f"a row needs {locations} numbers, or one location. If {layout.label(column)} holds the "
        f"locations, set columns = [{column}]."
    )


def _are_amounts(values: list[float]) -> bool:
    return 2 * sum(0 <= value <= 1 for value in values) > len(values) and max(values) < 2


def _names_a_location(title: str) -> bool:
    return bool(words.words_in(title) & words.LOCATION) and "#" not in words.pattern(title)


def _is_clock(title: str, values: list[float], *, alone: bool) -> bool:
    """Whether the column counts rounds or tells the time."""
    if title:
        return words.plain(title) in words.BOOKKEEPING or bool(words.words_in(title) & words.TIME)
    rising = all(before < after for before, after in pairwise(values))
    return not alone and len(values) > 1 and rising and values[-1] > 1


def first_location(layout: SheetLayout, locations: int, file: str) -> int:
    """0, as in the game, unless the trace may well count from 1."""
    seen = {number(row.cell(layout.columns[0])) for row in layout.rows}
    if 0 not in seen and locations in seen:
        raise Unclear(
            f"it has location {locations} and no location 0, but they are numbered 0 to "
            f"{locations - 1}. If the file counts from 1, set first_location = 1."
        )
    if 0 not in seen:
        remark(
            file,
            "locations were counted from 0, though 0 does not occur. "
            "If the file counts from 1, set first_location = 1.",
        )
    return 0
