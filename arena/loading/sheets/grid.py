"""Splitting of CSV, TSV and xlsx files, and of freely typed lists, into lines of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from arena import limits
from arena.errors import InputError
from arena.loading.sheets import words
from arena.loading.sheets.lines import Line, line_of, trimmed_line
from arena.loading.sheets.lists import listed_numbers, looks_typed, rejoined, typed_cells
from arena.loading.sheets.numbers import number
from arena.loading.sheets.text import decode, read_bytes
from arena.loading.sheets.workbook import read_workbook

_DELIMITERS = "\t;,|"
_LINES_SAMPLED = 200
# This matches the first cell of "Ann [4,4,4]" after the line was split at its commas.
_CUT_LIST = re.compile(r"\s[\[({]\d+$")
_MARKDOWN = re.compile(r"```\w*|:?-{3,}:?")


class Grid(NamedTuple):
    """The lines of a file that are not empty, split into cells."""

    lines: list[Line]
    usual_decimal: str | None
    """The decimal mark that goes with this kind of file, if one does."""


def read_grid(
    path: Path, width: int, encoding: str | None, sheet: str | None, *, tabular: bool = False
) -> Grid:
    """Read a file and split it into lines of cells.

    `width` is how many numbers a row should have, which helps to choose the delimiter and the
    sheet. `tabular` is true if each number is known to have a column of its own.
    """
    content = read_bytes(path, limits.DATA_FILE_BYTES)
    csv.field_size_limit(limits.DATA_FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        lines = read_workbook(content, path, width, sheet)
        if width == 1 or not _is_pasted_text(lines):
            return Grid(lines, ".")
        pasted = {line.position: line.text(0) for line in lines}
        text = "\n".join(pasted.get(row, "") for row in range(1, lines[-1].position + 1))
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: This Excel file is in an old format or has a password. Save it as .xlsx or "
            "CSV."
        )
    else:
        text = decode(
            content,
            path,
            encoding,
            'save the file as UTF-8 or set `encoding`, for example to "cp1250"',
        )
    delimiter: str | None
    first_line = 1
    # A first line such as "sep=;" declares the delimiter. Excel does not show it as a row.
    if declared := re.match(r'"?sep=(.)"?.*\n?', text, re.IGNORECASE):
        text, delimiter, first_line = text[declared.end() :], declared[1], 2
    else:
        delimiter = _delimiter(text, width, tabular=tabular)
    if delimiter is None:
        typed = (line_of(n, typed_cells(s, width)) for n, s in enumerate(text.split("\n"), 1))
        return Grid([line for line in typed if line.cells], ".")
    return Grid(_split(text, delimiter, path, first_line), None if delimiter == ";" else ".")


def _is_pasted_text(lines: list[Line]) -> bool:
    """Return whether a worksheet holds lines of text that were pasted into one column."""
    return any(isinstance(line.cell(0), str) for line in lines[1:]) and all(
        len(line.cells) == 1 and not line.unsaved for line in lines
    )


def _delimiter(text: str, width: int, *, tabular: bool) -> str | None:
    """Guess the delimiter from the first lines, or return None if they were typed freely.

    Three readings compete: a table with a number in each cell, a table with a list of numbers in
    one cell, and lines such as "Ann: 4, 4, 4".
    """
    samples = {mark: _sample(text, mark) for mark in _DELIMITERS + " "}
    # Each fit is a pair: the count of usable rows, then a count of cells that breaks ties.
    fits = {mark: _table_fit(rows, width) for mark, rows in samples.items()}
    best = max(_DELIMITERS, key=fits.__getitem__)
    if not fits[best][1]:
        best = max(_DELIMITERS, key=lambda mark: sum(map(len, samples[mark])))
    # Spaces are a last resort, as they also pad cells and group digits.
    table_delimiter = " " if not fits[best][0] and fits[" "][0] else best
    if tabular or width == 1:
        return table_delimiter
    lists = {mark: _list_fit(samples[mark], width) for mark in _DELIMITERS}
    list_delimiter = max(_DELIMITERS, key=lists.__getitem__)
    list_row_count = lists[list_delimiter][0]
    if (
        list_row_count
        and _is_rectangular(samples[list_delimiter])
        and not _is_rectangular(samples[table_delimiter])
    ):
        # The other reading looks like a table only because it splits the lists themselves.
        return list_delimiter
    lines = [line for line in text.split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED] if line.strip()]
    typed = [line for line in lines if _is_typed_entry(line, width)]
    if (
        table_delimiter != " "
        and fits[table_delimiter][0]
        and 2 * fits[table_delimiter][0] >= max(list_row_count, len(typed))
    ):
        # Between semicolons, the commas of a long list cut it into cells that look like a table.
        return list_delimiter if list_row_count > fits[table_delimiter][0] else table_delimiter
    if table_delimiter == " " and any(' "' in line or '" ' in line for line in lines):
        return table_delimiter  # Quoted cells were written by a program, not typed.
    has_typing_marks = 2 * sum(map(looks_typed, typed)) > len(typed)
    if (
        table_delimiter == " "
        and not has_typing_marks
        and _is_aligned(samples[" "], width, max(list_row_count, len(typed)))
    ):
        return table_delimiter
    looks_exported = lists[list_delimiter][1] > 2 * list_row_count or any(
        f'{list_delimiter}"' in line for line in lines
    )
    if list_row_count and (
        list_row_count >= len(typed) or looks_exported or _has_header(samples[list_delimiter], 2)
    ):
        return list_delimiter
    if typed and (has_typing_marks or not _has_header(samples[best], max(width, 2))):
        return None
    only_spaces = not any(mark in line for line in lines[1:] for mark in _DELIMITERS)
    return " " if only_spaces and fits[" "][1] > fits[table_delimiter][1] else table_delimiter


def _sample(text: str, delimiter: str) -> list[list[str]]:
    """Split the first rows of the text at this delimiter."""
    rows = filter(None, _rows(_reader(text, delimiter, strict=False), text))
    return [[cell.strip() for cell in row] for row in islice(rows, _LINES_SAMPLED)]


def _numeric(row: list[str]) -> list[int]:
    return [column for column, cell in enumerate(row) if number(cell) is not None]


def _table_fit(rows: list[list[str]], width: int) -> tuple[int, int]:
    """Score rows as a table: return how many have `width` numbers, and the count of numbers."""
    counts = [len(_numeric(row)) for row in rows if not any(map(_CUT_LIST.search, row))]
    return sum(count >= width for count in counts), sum(min(count, width) for count in counts)


def _list_fit(rows: list[list[str]], width: int) -> tuple[int, int]:
    """Return how many rows list `width` numbers in one cell, and how many cells they have."""
    list_rows = [row for row in rows if any(listed_numbers(cell, width) for cell in row)]
    return len(list_rows), sum(map(len, list_rows))


def _is_typed_entry(line: str, width: int) -> bool:
    cells = typed_cells(line[:10_000], width)
    return bool(cells and listed_numbers(cells[1], width))


def _is_aligned(rows: list[list[str]], width: int, other_count: int) -> bool:
    """Return whether rows that were split at spaces form a table.

    `other_count` is how many usable rows the best other reading finds.
    """
    full = [row for row in rows if len(_numeric(row)) >= width]
    if rows[0] is full[0] and words.HEADING & {*map(words.plain, rows[0][:1])} - words.PERSON:
        return True
    starts = {_numeric(row)[0] for row in full}
    if len(full) < other_count or (len(starts) > 1 and 2 * other_count > len(full)):
        return False
    leading = [row[: _numeric(row)[0]] for row in full]
    if all(name and name[-1].endswith((",", ";", "|")) for name in leading):
        return not other_count
    full_names = all(len(name) > 1 and not any(map(str.isdigit, "".join(name))) for name in leading)
    return not (other_count and full_names and rows[0] is full[0])


def _is_rectangular(rows: list[list[str]]) -> bool:
    """Return whether the first row is a header and every row has as many cells as it has."""
    return _has_header(rows[:1], 2) and len({len(row) for row in rows}) == 1


def _has_header(rows: list[list[str]], size: int) -> bool:
    """Return whether a row with at least `size` filled cells comes before the first number."""
    above = takewhile(lambda row: not any(cell[:1].isdigit() for cell in row), rows)
    return any(sum(map(bool, row)) >= size for row in above)


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(reader: Any, text: str) -> Iterator[list[str]]:
    """Return the reader's rows, rejoining any bracketed list that the delimiter split."""
    if not re.search(r"[\[({]\s*[-.\d]", text):
        return reader
    return (rejoined(row, reader.dialect.delimiter) for row in reader)


def _split(
    text: str, delimiter: str, path: Path, first_line: int, *, strict: bool = True
) -> list[Line]:
    """Split text into lines of cells, dropping empty lines and Markdown's fences and rules.

    `first_line` is the line of the file on which the text starts, for use in errors.
    """
    text = text.replace("\u200b", "").replace("\ufeff", "")  # Doing this per cell is slower.
    reader = _reader(text, delimiter, strict=strict)
    lines, lines_read = [], 0  # A cell with line breaks makes a row span several lines.
    try:
        for position, row in enumerate(_rows(reader, text), 1):
            lines.append(trimmed_line(position, list(map(str.strip, row))))
            lines_read = reader.line_num
    except csv.Error:
        # A stray quote does no harm unless it swallows the rows that follow.
        source = text.split("\n")
        swallows = reader.line_num > lines_read + 1 or source[lines_read].count('"') % 2
        if strict and not swallows:
            return _split(text, delimiter, path, first_line, strict=False)
        raise InputError(
            f"{path}, line {first_line + lines_read}: A quotation mark opens a cell and is never "
            "closed. Close it or remove it."
        ) from None
    return [line for line in lines if line.cells and not _is_markdown(line)]


def _is_markdown(line: Line) -> bool:
    """Return whether a line is a Markdown code fence or the rule below a table's header."""
    return _MARKDOWN.fullmatch(str(line.cells[-1])) is not None and all(
        _MARKDOWN.fullmatch(text) for text in line.texts() if text
    )
