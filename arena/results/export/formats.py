"""Write tables as text. In every format a name stays text, and is never a formula or markup."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from arena.errors import InputError, fixed_word, suggestion
from arena.loading.sheets.exported import escaped
from arena.results.display import TEXT_COLUMNS, readable
from arena.results.export.booktabs import LATEX_ESCAPES, booktabs
from arena.text import printable

Rows = Iterable[dict[str, Any]]
_MARKDOWN = {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {c: f"\\{c}" for c in "\\`*_[]|$~"}


def lines(format: str, columns: list[str], rows: Rows) -> Iterator[str]:
    """Return a table's text in the named format, in pieces. Raise InputError if it is unknown."""
    if fixed_word(format) not in WRITERS:
        raise InputError(f'"{format}" is not a format. {suggestion(format, WRITERS)}')
    return WRITERS[fixed_word(format)](columns, rows)


class _Echo:
    """A stand-in for a file, which makes `csv.writer(...).writerow` return the line."""

    write = str


def csv_line(values: Iterable[Any]) -> str:
    """Format values as one line of CSV, escaping text that a spreadsheet would run as a formula."""
    return next(_csv_lines([values]))


def _csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    line = csv.writer(_Echo(), lineterminator="\n").writerow
    return (line([_not_a_formula(v) if type(v) is str else v for v in row]) for row in rows)


@lru_cache(maxsize=2**14)  # A long table repeats its names.
def _not_a_formula(text: str) -> str:
    return escaped(printable(text, lines=True))


def _csv(columns: list[str], rows: Rows) -> Iterator[str]:
    yield csv_line(columns)
    yield from _csv_lines(row.values() for row in rows)


def _json(columns: list[str], rows: Rows) -> Iterator[str]:
    yield "["
    for index, row in enumerate(rows):
        text = json.dumps(row, ensure_ascii=False)
        comma = "," if index else ""
        yield f"{comma}\n  {text if text.isprintable() else json.dumps(row)}"
    yield "\n]\n"


def _cells(columns: list[str], rows: Rows, escapes: dict[str, str]) -> Iterator[list[str]]:
    """Yield the headings and then each row, as rounded text with `escapes` applied."""
    table = str.maketrans(escapes)
    yield [printable(column).translate(table) for column in columns]
    for row in rows:
        yield [readable(column, value).translate(table) for column, value in row.items()]


def _markdown(columns: list[str], rows: Rows) -> Iterator[str]:
    for index, cells in enumerate(_cells(columns, rows, _MARKDOWN)):
        yield f"| {' | '.join(cells)} |\n"
        if not index:
            yield f"|{' --- |' * len(columns)}\n"


def _latex(columns: list[str], rows: Rows) -> Iterator[str]:
    alignment = "".join("l" if column in TEXT_COLUMNS else "r" for column in columns)
    yield f"\\begin{{tabular}}{{{alignment}}}\n\\hline\n"
    for index, cells in enumerate(_cells(columns, rows, LATEX_ESCAPES)):
        yield f"{' & '.join(cells)} \\\\\n" + ("" if index else "\\hline\n")
    yield "\\hline\n\\end{tabular}\n"


WRITERS: dict[str, Callable[[list[str], Rows], Iterator[str]]] = {
    "csv": _csv,
    "json": _json,
    "markdown": _markdown,
    "latex": _latex,
    "booktabs": booktabs,
}
