"""Reading of Arena's own exported `allocations` table as the entries of another tournament."""

from arena.loading.sheets.columns import in_battlefield_order
from arena.loading.sheets.header import UnclearSheet
from arena.loading.sheets.layout import Search, SheetLayout
from arena.loading.sheets.lines import Line
from arena.loading.sheets.numbers import Cell, number

_FIRST_HEADINGS = ["rank", "player"]


def escaped(text: str) -> str:
    """Put an apostrophe in front of text that a spreadsheet would take for a formula."""
    return f"'{text}" if _needs_escape(text) else text


def _needs_escape(text: str) -> bool:
    # Text that only looks escaped is escaped too, so that reading it back is exact.
    return text.lstrip("'").lstrip().startswith(("=", "+", "-", "@"))


def unescaped(lines: list[Line]) -> list[Line]:
    """Undo `escaped` in every cell, if the lines are a table that Arena exported."""

    def plain(cell: Cell) -> Cell:
        return cell.removeprefix("'") if isinstance(cell, str) and _needs_escape(cell) else cell

    if not _is_exported(lines):
        return lines
    return [line._replace(cells=list(map(plain, line.cells))) for line in lines]


def exported_layout(lines: list[Line], search: Search) -> SheetLayout | None:
    """Return the layout of a table that Arena exported, or None for any other sheet.

    Nothing is guessed in such a table, so an entry may be called "Total" or "007".
    """
    if search.columns is not None or search.has_header is False or not _is_exported(lines):
        return None
    header, *rows = lines
    extent = len(header.cells)
    if {"feedback", "score", "score_ci"} <= {*header.cells}:
        raise UnclearSheet(
            "The file is a leaderboard, which has no allocations. "
            "Export the allocations with `show DIR --table allocations --format csv`."
        )
    if extent != len(_FIRST_HEADINGS) + search.width:
        return None
    columns = in_battlefield_order(list(range(len(_FIRST_HEADINGS), extent)), header, search.file)
    return SheetLayout(header, rows, columns, extent, exported=True)


def _is_exported(lines: list[Line]) -> bool:
    headed = len(lines) > 1 and lines[0].cells[:2] == _FIRST_HEADINGS
    return headed and all(number(line.cell(0)) is not None for line in lines[1:])
