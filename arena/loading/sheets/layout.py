"""Detection of where a sheet's header, rows and numbers are. A note reports every guess."""

import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from arena.errors import collected_notes
from arena.loading.sheets import words
from arena.loading.sheets.addresses import masked, note_about_file
from arena.loading.sheets.columns import choose_columns, numeric_columns
from arena.loading.sheets.header import (
    Column,
    UnclearSheet,
    column_number,
    find_header,
    line_with_headings,
)
from arena.loading.sheets.lines import Line
from arena.loading.sheets.lists import items, listed_numbers
from arena.loading.sheets.numbers import Cell, number

_ROWS_TRIED = 200
NO_NUMBERS = "The file has no rows of numbers. Put each answer's numbers in a row of their own."
_REPEATED_COLUMN = "`columns` names a column twice. Give each number a column of its own."


@dataclass
class SheetLayout:
    """Where a sheet's header and data rows are, and which columns hold the answers."""

    header: Line | None
    rows: list[Line]
    columns: list[int]
    extent: int
    """How many columns the table has. A number further right makes its row illegal."""
    listed: bool = False
    """Whether one column lists all of a row's numbers."""
    exported: bool = False
    """Whether Arena wrote the table, so that every row is an entry."""
    further: list[list[int]] = field(default_factory=list)
    """The columns of a row's second answer, its third, and so on."""
    reserved: set[int] = field(default_factory=set)
    """The columns that cannot hold names, because they hold further answers, ids or labels."""
    ids: dict[int, tuple[str, ...]] = field(default_factory=dict)
    """Each row's id, keyed by the row's position. It is empty unless `id_column` is set."""

    def groups(self) -> list["SheetLayout"]:
        """Return a layout for each answer that a row may hold."""
        width = max(map(len, [self.columns, *self.further]))
        lists = self.listed or width > 1
        return [
            self,
            *(
                replace(self, columns=group, listed=lists and len(group) == 1)
                for group in self.further
            ),
        ]

    def label(self, column: int) -> str:
        """Name a column for a message, by its heading or else by its index."""
        title = masked(self.header.text(column)) if self.header else ""
        return f'"{title}"' if title else f"column {column}"

    def cells(self, line: Line) -> list[Cell]:
        """Return the cells that should hold the line's numbers, splitting a list if need be."""
        if self.listed:
            return items(line.cell(self.columns[0]))
        size = len(line.cells)
        cells = [line.cells[column] if column < size else "" for column in self.columns]
        # Unquoted lists look like a table, but a row whose list is quoted has it all in one cell.
        alone = cells[-1] == "" and cells.count("") == len(cells) - 1 and number(cells[0]) is None
        if alone and not (self.header and self.header.text(self.columns[-1])):
            return items(cells[0]) if listed_numbers(cells[0], len(cells)) else cells
        return cells

    def other_columns(self) -> list[int]:
        """Return the columns that hold no answer, id or label."""
        return [at for at in range(self.extent) if at not in {*self.columns, *self.reserved}]


@dataclass(frozen=True)
class Search:
    """What to look for in a file: rows of `width` legal numbers, as the user's keys direct."""

    file: str
    """The file's name, for notes."""
    width: int
    is_legal: Callable[[list[float]], bool]
    columns: Sequence[Column] | None
    """The columns that the user chose for a row's first answer, or None to guess them."""
    has_header: bool | None
    """The user's `header` key, or None to guess. `SheetLayout.header` is the line itself."""
    allows_blanks: bool
    """Whether the `blank` key is set, so that an empty cell stands for a number."""


def find_layout(lines: list[Line], search: Search) -> SheetLayout:
    """Find the header, the rows and the answer's columns, whether a table or a list."""
    width, columns = search.width, search.columns
    if not lines:
        raise UnclearSheet("The file is empty. Add a row of numbers, or choose another file.")
    if columns is not None and len(columns) == 1 and width > 1:
        named = _named_header(lines, search)
        return _list_layout(lines, column_number(columns[0], named), search)
    if columns is not None:
        _check_size(columns, width)
    if columns is None and (column := list_column(lines, search)) is not None:
        layout = _list_layout(lines, column, search)
        if layout.header:
            label = layout.label(column)
            note_about_file(
                search.file, f"The numbers were taken from {label}. Set `columns` to choose others."
            )
        return layout
    return table_layout(lines, search)


def add_groups(layout: SheetLayout, groups: Sequence[Sequence[Column]], width: int) -> None:
    """Add the columns of a row's further answers to the layout. The groups may overlap."""
    for group in groups:
        _check_size(group, width)
        layout.further.append([column_number(column, layout.header) for column in group])
    all_groups = [layout.columns, *layout.further]
    if any(len({*group}) < len(group) for group in all_groups):
        raise UnclearSheet(_REPEATED_COLUMN)
    if len({*map(tuple, all_groups)}) < len(all_groups):
        raise UnclearSheet("`columns` has the same list twice. Remove one of the two.")
    further = [at for group in layout.further for at in group]
    layout.reserved |= {*further}
    layout.extent = max([layout.extent, *(at + 1 for at in further)])


def _check_size(columns: Sequence[Column], width: int) -> None:
    """Raise unless `columns` has a column for each number, or one column that lists them all."""
    if len(columns) not in (1, width):
        hint = _separate_answers_hint(columns) if columns else ""
        raise UnclearSheet(
            f"`columns` lists {len(columns)} columns, but a row needs {width} numbers, "
            f"or one column that lists them.{hint}"
        )


def _separate_answers_hint(columns: Sequence[Column]) -> str:
    """Suggest the value of `columns` that reads each column as a separate answer."""
    groups = json.dumps([[column] for column in columns], ensure_ascii=False)
    return f" If each column lists a separate answer, set columns = {groups}."


def table_layout(lines: list[Line], search: Search) -> SheetLayout:
    """Find the layout of a table that has a column for each number."""
    width, file = search.width, search.file
    if not (numeric := numeric_columns(lines, width)):
        raise _no_numbers_error(lines, search)
    head = _header(lines, numeric, lambda line: list(map(line.cell, numeric)), search)
    below = lines[lines.index(head) + 1 :] if head else lines
    if not below:
        raise UnclearSheet(NO_NUMBERS)
    if search.columns is None:
        chosen = choose_columns(
            numeric, head, below, width, search.is_legal, file, blanks=search.allows_blanks
        )
    else:
        chosen = [column_number(column, head) for column in search.columns]
        if len(set(chosen)) < width:
            raise UnclearSheet(_REPEATED_COLUMN)
    extent = max(*chosen, *numeric, len(head.cells) - 1 if head else 0) + 1
    return _with_rows(SheetLayout(head, [], chosen, extent), lines, file)


def list_column(lines: list[Line], search: Search) -> int | None:
    """Return the column in which each cell lists a whole answer, or None.

    The result is also None if a table with a column for each number explains the rows about as
    well. Raise if there is no way to choose between two readings.
    """
    lines = lines[:_ROWS_TRIED]
    list_counts: Counter[int] = Counter()
    legal_counts: Counter[int] = Counter()
    repeat_counts: Counter[int] = Counter()
    for line in lines:
        for column, cell in enumerate(line.cells):
            if values := listed_numbers(cell, search.width):
                repeat_counts[column] += _repeats_other_cells(values, line, cell)
                list_counts[column] += 1
                legal_counts[column] += search.is_legal(list(values))
    for column in [
        at
        for at in list_counts
        if 2 * repeat_counts[at] >= list_counts[at] or holds_dates(lines, at)
    ]:
        del list_counts[column]
    if not list_counts:
        return None
    best = max(list_counts, key=lambda column: (legal_counts[column], list_counts[column]))
    if table := _trial_table(lines, search):
        rows = ([number(cell) or 0.0 for cell in table.cells(row)] for row in table.rows)
        totals = [math.fsum(row) for row in rows if search.is_legal(row)]
        legal_table_rows = len(totals)
        if 2 * legal_table_rows >= legal_counts[best]:
            if 2 * legal_counts[best] > legal_table_rows and best not in table.columns:
                label = table.label(best)
                if _lists_are_as_likely(table, best, totals, search):
                    raise UnclearSheet(
                        f"The numbers could be the lists in {label}, or the cells in "
                        f"{', '.join(map(table.label, table.columns))}. Choose with "
                        f"columns = [{best}] or columns = {table.columns}."
                    )
                note_about_file(
                    search.file, f"The lists in {label} were not read. To read them, set `columns`."
                )
            return None
    numeric_rows = sum(len(line.numeric_columns()) >= search.width for line in lines)
    if not table and numeric_rows > max(2 * legal_counts[best], list_counts[best]):
        return None  # This is an unclear table, in which a comment happens to list numbers.
    if rivals := [
        at for at in list_counts if at != best and 2 * legal_counts[at] > legal_counts[best]
    ]:
        raise UnclearSheet(
            f"Columns {best} and {rivals[0]} both list {search.width} numbers. "
            f"Choose one, as in columns = [{best}], or enter them all with "
            f"columns = {[[at] for at in sorted([best, *rivals])]}."
        )
    return best


def _lists_are_as_likely(
    table: SheetLayout, column: int, totals: list[float], search: Search
) -> bool:
    """Return whether the lists in `column` are as likely to be the answers as the table is.

    If troops may be left unspent, any small numbers are legal, so this compares how many troops
    each reading spends. `totals` holds the sum of each of the table's legal rows.
    """
    lists = (listed_numbers(row.cell(column), search.width) for row in table.rows)
    spent = [math.fsum(values) for values in lists if values and search.is_legal(list(values))]
    if not spent or not totals:
        return False
    title = table.header.text(column) if table.header else ""
    asked_for = bool(words.words_in(title) & words.ALLOCATION)
    return max(spent) > max(totals) or (len({*totals}) > 1 and (asked_for or len({*spent}) == 1))


def _repeats_other_cells(values: tuple[float, ...], line: Line, cell: Cell) -> bool:
    """Return whether a list only repeats the line's other cells, or is a decimal like 1,5."""
    numbers = tuple(value for other in line.cells if (value := number(other)) is not None)
    if len(values) == 2 and number(cell) is not None and len(numbers) > 2:
        return True
    return any(numbers[at : at + len(values)] == values for at in range(len(numbers)))


def holds_dates(lines: list[Line], column: int) -> bool:
    """Return whether a column holds dates, although 3/1/26 could also be three numbers.

    Most cells must look like dates, and either share a year or have a heading about time.
    """
    texts = [line.text(column) for line in lines]
    dates = [text for text in texts if words.DATE_OR_TIME.fullmatch(text)]
    headed = any(words.words_in(text) & words.TIME for text in texts[:3])
    one_year = len({text[-3:] for text in dates}) == 1
    return 2 * len(dates) >= len(texts) and (headed or one_year)


def _trial_table(lines: list[Line], search: Search) -> SheetLayout | None:
    """Try to read the lines as a table, without issuing notes. Return None on failure."""
    try:
        with collected_notes([]):
            return table_layout(lines, search)
    except UnclearSheet:
        return None


def _no_numbers_error(lines: list[Line], search: Search) -> UnclearSheet:
    """Build the error for a sheet in which no usable row of numbers was found."""
    width = search.width
    for line in lines[:_ROWS_TRIED]:
        for cell in line.cells:
            if listed_numbers(cell, size := len(items(cell))) and size != width:
                return UnclearSheet(
                    f"A row needs {width} numbers, but row {line.position} lists {size}. "
                    "Check the game's size."
                )
    hint = _separate_answers_hint(search.columns) if search.columns and width > 1 else ""
    return UnclearSheet(NO_NUMBERS + hint)


def _list_layout(lines: list[Line], column: int, search: Search) -> SheetLayout:
    """Find the layout of a sheet in which `column` lists all of a row's numbers."""

    def answer(line: Line) -> list[Cell]:
        list_items = items(line.cell(column))
        # A heading may quote an example list, so an answer must start with a number.
        return list_items if list_items and number(list_items[0]) is not None else []

    lines = [
        line
        for line in lines
        if line.unsaved or any(map(str.isalnum, "".join(map(str, line.cells))))
    ]
    if not any(map(answer, lines)):
        raise UnclearSheet(
            f"Column {column} has no lists of numbers. Set `columns` to the column in which each "
            f"cell lists {search.width} numbers. Columns are numbered from 0."
        )
    head = _header(lines, [column], answer, search)
    extent = len(head.cells) if head else max(len(line.cells) for line in lines)
    layout = SheetLayout(head, [], [column], max(extent, column + 1), listed=True)
    return _with_rows(layout, lines, search.file)


def _named_header(lines: list[Line], search: Search) -> Line | None:
    """Return the line with the headings that `columns` gives, or None if it gives none."""
    titles = [name for name in search.columns or () if isinstance(name, str)]
    return line_with_headings(titles, lines) if titles else None


def _header(
    lines: list[Line], columns: list[int], cells_of: Callable[[Line], list[Cell]], search: Search
) -> Line | None:
    """Return the header that the user's keys identify, or else guess it. Return None if none.

    `cells_of` returns the cells of a line that should hold its answer.
    """
    if (named := _named_header(lines, search)) or search.has_header is False:
        return named
    return find_header(
        lines,
        columns,
        search.width,
        cells_of,
        search.is_legal,
        search.file,
        certain=bool(search.has_header),
    )


def _with_rows(layout: SheetLayout, lines: list[Line], file: str) -> SheetLayout:
    """Set the layout's rows to the lines below the header or the titles, and return it."""

    def has_numbers(line: Line) -> bool:
        unsaved = any(column in layout.columns for column in line.unsaved)
        return unsaved or any(number(cell) is not None for cell in layout.cells(line))

    def could_be_an_entry(line: Line) -> bool:
        answered = sum(line.cell(column) != "" for column in layout.columns)
        return line.filled() > 1 and 2 * answered > len(layout.columns)

    if layout.header:
        start = lines.index(layout.header) + 1
        for line in lines[: start - 1]:
            if has_numbers(line) or could_be_an_entry(line) or len(layout.header.cells) == 1:
                note_about_file(
                    file,
                    f"Row {line.position} is above the header, and was left out. "
                    "If it is an answer, move it below the header.",
                )
    else:
        entries = (
            at for at, line in enumerate(lines) if has_numbers(line) or could_be_an_entry(line)
        )
        start = next(entries, len(lines))
        for line in lines[:start]:
            note_about_file(
                file,
                f"Row {line.position} was read as a title, and was left out. "
                "If it is an answer, fill in its numbers.",
            )
    layout.rows = [line for line in lines[start:] if line.cells or has_numbers(line)]
    if not layout.rows:
        raise UnclearSheet(NO_NUMBERS)
    return layout
