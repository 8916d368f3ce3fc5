"""A last check that the cells which were not read hold nothing that looks like an answer."""

import json
import re
import statistics
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from arena.errors import counted, listed
from arena.loading.sheets.addresses import note_about_file
from arena.loading.sheets.columns import counted_order, is_bookkeeping
from arena.loading.sheets.header import UnclearSheet, note_header_guess
from arena.loading.sheets.layout import Search, SheetLayout, holds_dates
from arena.loading.sheets.lines import Line
from arena.loading.sheets.lists import listed_numbers
from arena.loading.sheets.numbers import Cell, number
from arena.loading.sheets.repeats import rows_listed

Numbers = tuple[float, ...]
Position = tuple[int, ...]
"""The columns of a leftover. There is only one if a single cell has all the numbers."""

_ROWS_TRIED = 200
_DIGITS, _LETTER = re.compile(r"\d+"), re.compile(r"[^\W\d_]")
_NUMBER = re.compile(r"(?<!\w)\d+(?:\.\d+)?(?![\w@])")
_TIMESTAMP = re.compile(
    r"(\d+[-/.]\d+[-/.]\d+[ T,]+)?\d\d?:\d\d(:\d\d)?|\d{4}[-/.]\d+[-/.]\d+|\d+[-/.]\d+[-/.]\d{4}"
)


class Leftover(NamedTuple):
    """Unread numbers that look like an answer. `in_prose` means that words surround them."""

    position: int
    """The number that a spreadsheet shows beside the row."""
    place: Position
    in_prose: bool
    legal: bool


def check_leftovers(
    lines: list[Line],
    layout: SheetLayout,
    played: Collection[int],
    search: Search,
    *,
    skips: bool,
    named: bool,
) -> None:
    """Issue a note about unread cells that look like answers.

    Raise instead if one is legal and nothing explains why it was not read: there is no header, no
    text around it, and neither `columns` nor on_invalid = "skip" (`skips`) is set. `played` holds
    the positions of the rows that play, and `named` is true if rows are entries.
    """
    if search.width < 2 or layout.exported:
        return
    _check_header(layout, search)
    if not (leftovers := _find_leftovers(lines, layout, played, search, skips=skips)):
        return
    message = _describe(leftovers, layout)
    explained = layout.header or search.columns or skips
    if not explained and any(leftover.legal and not leftover.in_prose for leftover in leftovers):
        raise UnclearSheet(
            f"{message} Put each answer on a line of its own, "
            'or set on_invalid = "skip" to leave the extra answers out.'
        )
    if named and (columns := _suggested_columns(leftovers, layout)):
        message += f" To enter several answers from a row, set columns = {columns}."
    note_about_file(search.file, message)


def _check_header(layout: SheetLayout, search: Search) -> None:
    """Issue a note if a guessed header holds a legal answer, since it may really be an entry."""
    if not layout.header or search.has_header:
        return  # Either there is no header, or the user said that there is one.
    cells, width = layout.header.cells, search.width
    numbers = [value for cell in cells if (value := number(cell)) is not None]
    runs = [numbers[start : start + width] for start in range(len(numbers) - width + 1)]
    runs += [list(values) for cell in cells if (values := listed_numbers(cell, width))]
    if any(map(search.is_legal, runs)):
        note_header_guess(layout.header, search.file, header=True)


def _find_leftovers(
    lines: list[Line], layout: SheetLayout, played: Collection[int], search: Search, *, skips: bool
) -> list[Leftover]:
    """Return the likely answers in the columns that were not read.

    This searches the titles, the `played` rows and any skipped rows that have no numbers. Every
    other row has already been reported in a note of its own.
    """
    start, header, groups = layout.rows[0].position, layout.header, layout.groups()
    rows = [line for line in lines if line.position in played]
    lines = [line for line in lines if line.position < start and line is not header] + rows
    if skips:
        unplayed = (line for line in layout.rows if line.position not in played)
        lines += [
            line for line in unplayed if all(c == "" for group in groups for c in group.cells(line))
        ]
    columns = _unread_columns(lines, layout, search)
    if not rows or not (lines := _with_enough_numbers(lines, columns, search)):
        return []

    def answers(line: Line) -> list[Numbers]:
        return [tuple(number(cell) or 0.0 for cell in group.cells(line)) for group in groups]

    usual = statistics.median(max(map(sum, answers(line))) for line in rows[:_ROWS_TRIED])
    finder = _AnswerFinder(search, usual)
    places: dict[Position, list[tuple[Leftover, bool]]] = defaultdict(list)
    for line in lines:
        for place, values in finder.in_line(line, columns):
            in_prose = len(place) == 1 and bool(_LETTER.search(line.text(place[0])))
            is_copy = line.position in played and values in answers(line)
            if not (is_copy and in_prose):
                leftover = Leftover(line.position, place, in_prose, finder.is_legal(values))
                places[place].append((leftover, is_copy))
    leftovers: list[Leftover] = []
    for candidates in places.values():
        # Ignore columns that only copy every row's answer.
        if sum(is_copy for _, is_copy in candidates) < max(len(rows), 2):
            leftovers += _with_neighbours([leftover for leftover, _ in candidates], rows)
    return leftovers


def _unread_columns(lines: list[Line], layout: SheetLayout, search: Search) -> list[int]:
    """Return the columns that were not read and could hold part of an answer."""
    columns, header = [], layout.header
    for column in range(max([layout.extent, *(len(line.cells) for line in lines)])):
        title = header.text(column) if header else ""
        if (
            column in layout.columns
            or column in layout.reserved
            or (title and is_bookkeeping(title))
        ):
            continue
        text = "".join([str(line.cells[column]) for line in lines if column < len(line.cells)])
        has_numbers = _DIGITS.search(text) or (search.allows_blanks and title and not text)
        if has_numbers and not _holds_dates(lines[:_ROWS_TRIED], column, search):
            columns.append(column)
    return columns


def _holds_dates(lines: list[Line], column: int, search: Search) -> bool:
    """Return whether a column holds dates. Cells like 2/3/7 are answers if all are legal."""
    lists = filter(None, (listed_numbers(line.cell(column), search.width) for line in lines))
    return holds_dates(lines, column) and not all(search.is_legal(list(values)) for values in lists)


def _with_enough_numbers(lines: list[Line], columns: list[int], search: Search) -> list[Line]:
    """Return the lines with enough runs of digits to hold an answer, as a quick filter."""
    empty = "0" if search.allows_blanks else ""

    def count(cells: list[Cell]) -> int:
        texts = [str(cells[at]) or empty if at < len(cells) else empty for at in columns]
        return len(_DIGITS.findall(" ".join(texts)))

    return [line for line in lines if count(line.cells) >= search.width] if columns else []


class _AnswerFinder:
    """Finds runs of numbers that look like an answer.

    A run must total over half of the usual answer. It must also be legal, or else have the right
    length and a total that is not much above the usual one.
    """

    def __init__(self, search: Search, usual_total: float) -> None:
        """Prepare to search. `usual_total` is the median sum of the answers that were read."""
        self._width, self._blanks, self._usual = search.width, search.allows_blanks, usual_total
        self.is_legal: Callable[[Numbers], bool] = cache(lambda run: search.is_legal(list(run)))
        self._numbers_in: Callable[[Cell], Numbers] = cache(self._parsed)

    def in_line(self, line: Line, columns: list[int]) -> Iterator[tuple[Position, Numbers]]:
        """Yield the columns and the numbers of each likely answer in a line's `columns`."""
        scattered: list[tuple[int, float]] = []
        for column in columns:
            numbers = self._numbers_in(line.cell(column))
            if len(numbers) >= self._width:
                # Every other number may be a label, as in "castle 1: 4, castle 2: 8".
                for run in (numbers, numbers[1::2]):
                    if (start := next(self._starts(run), None)) is not None:
                        yield (column,), run[start : start + self._width]
                        break
            elif len(numbers) == 1 or not _LETTER.search(line.text(column)):
                scattered += [(column, value) for value in numbers]
        if len(scattered) >= self._width:
            place, numbers = zip(*scattered, strict=True)
            for start in self._starts(numbers):
                yield place[start : start + self._width], numbers[start : start + self._width]

    def _starts(self, numbers: Numbers) -> Iterator[int]:
        """Yield the index at which each likely answer starts. The answers do not overlap."""
        start, width = 0, self._width
        while start + width <= len(numbers):
            run = numbers[start : start + width]
            # An aligned run is one of the equal parts into which the numbers divide exactly.
            is_aligned = len(numbers) % width == start % width == 0
            total = sum(run)
            if total > self._usual / 2 and (
                (is_aligned and total < 1.5 * self._usual) or self.is_legal(run)
            ):
                yield start
                start += width
            else:
                start += 1

    def _parsed(self, cell: Cell) -> Numbers:
        """Return the numbers in a cell, ignoring timestamps."""
        if not isinstance(cell, str):
            return (cell,)
        if not _DIGITS.search(cell):
            return (0.0,) if self._blanks and not cell else ()
        text = _TIMESTAMP.sub(" ", unicodedata.normalize("NFKC", cell))
        if len(number_texts := _NUMBER.findall(text)) < 2:
            return tuple(map(float, number_texts))
        if (values := listed_numbers(cell, self._width)) is not None:
            return values
        return tuple(map(float, number_texts)) if (value := number(cell)) is None else (value,)


def _with_neighbours(leftovers: list[Leftover], rows: list[Line]) -> list[Leftover]:
    """Add other rows' numbers from the same columns, if those columns mostly hold answers.

    Such numbers are probably mistyped answers.
    """
    place, known_rows = leftovers[0].place, {leftover.position for leftover in leftovers}
    others = [
        Leftover(line.position, place, in_prose=False, legal=False)
        for line in rows
        if line.position not in known_rows and _DIGITS.search("".join(map(line.text, place)))
    ]
    without_prose = sum(not leftover.in_prose for leftover in leftovers)
    return sorted(leftovers + others) if without_prose >= len(others) else leftovers


def _describe(leftovers: list[Leftover], layout: SheetLayout) -> str:
    """Return a sentence that says how many leftovers there are, and where."""
    places = defaultdict(list)
    for leftover in sorted(leftovers, key=lambda leftover: (leftover.place, leftover.position)):
        places[leftover.place].append(leftover.position)
    locations = (
        " to ".join(map(layout.label, dict.fromkeys((place[0], place[-1]))))
        + f" of {rows_listed(rows)}"
        for place, rows in places.items()
    )
    more = counted(len(leftovers), "more answer")
    return f"Arena did not read what looks like {more}, in {listed(locations, separator='; ')}."


def _suggested_columns(leftovers: list[Leftover], layout: SheetLayout) -> str | None:
    """Return a value for `columns` that would also read the leftovers, or None."""
    places = sorted({leftover.place for leftover in leftovers if not leftover.in_prose})
    unread_columns = [at for place in places for at in place]
    if not (header := layout.header) or not places or len({*unread_columns}) < len(unread_columns):
        return None
    titles = header.texts()

    def titles_or_indices(columns: Sequence[int]) -> list[str | int]:
        return [title if titles.count(title := header.text(at)) == 1 else at for at in columns]

    extra_groups = [
        [unread[at] for at in counted_order(list(map(header.text, unread)))] for unread in places
    ]
    groups = [*(group.columns for group in layout.groups()), *extra_groups]
    return json.dumps(list(map(titles_or_indices, groups)), ensure_ascii=False)
