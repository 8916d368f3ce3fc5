"""Tables that read well at 80 columns."""

from collections.abc import Collection, Iterator
from itertools import groupby
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from arena.errors import plural
from arena.results import display
from arena.results.table import Row, Table, columns_of
from arena.text import printable

_SHOWN_WHOLE, _SHOWN_OF_MORE = 60, 20
_PAGE = 1000  # rows laid out at once
_RANKED = ("leaderboard", "ratings", "evolution", "timing", "head-to-head")
_FOLDED = ("player", "opponent", "forfeit", "cause", "action", "allocation", "winner", "remarks")
_LEFT = {*display.TEXT_COLUMNS, "rank", "opponent_rank"}
_OMITTED = ("opponent_feedback", "traceback", "setting")


def plain_console(**options: Any) -> Console:
    return Console(markup=False, emoji=False, highlight=False, **options)


def print_table(
    console: Console,
    table: Table,
    swept: list[str],
    top: int | None,
    more: str,
    hidden: Collection[str] = (),
) -> None:
    """`top` limits the rows of each part, 0 to none; `more` says how to see the rest."""
    footnotes: dict[str, None] = {}
    swept = [key for key in swept if key in table.column_names]
    titled = [*swept, "role"] if table.name in _RANKED else []
    for title, part in _parts(table, swept):
        shown = part[: rows_shown(len(part), top)]
        console.print()
        console.print(Text(printable(title), "bold"))
        if not shown:
            console.print("(no rows)")
        opponents = _opponents(shown[:_SHOWN_WHOLE], console.width, footnotes)
        for start in range(0, len(shown), _PAGE):
            rows = (_numbered(row, opponents) for row in shown[start : start + _PAGE])
            cells = [_cells(row, table.name, hidden, footnotes) for row in rows]
            cells = [{key: row[key] for key in row if key not in titled} for row in cells]
            console.print(_grid(cells, console.width))
        if len(shown) < len(part):
            footnotes[f"The top {len(shown):,} of {len(part):,} rows. For all: {more}"] = None
    for footnote in footnotes:
        # A command must stay on one line to be pasted.
        console.print(Text(printable(footnote), "dim"), soft_wrap=footnote.endswith(more or "\0"))


def rows_shown(count: int, top: int | None) -> int:
    if top is None:
        return count if count <= _SHOWN_WHOLE else _SHOWN_OF_MORE
    return min(top, count) or count


def print_cells(console: Console, title: str, rows: list[dict[str, str]]) -> None:
    """Cells that are printable already. With no rows there is no title either."""
    if rows:
        console.print()
        console.print(Text(printable(title), "bold"))
        console.print(_grid(rows, console.width))


def lined_up(headings: list[str], rows: list[list[str]], room: int) -> tuple[str, list[str]]:
    """Numbers for each place as one column: its heading, and its cells. A row may be empty.

    Short of room, words that all headings begin with are said once, and then they are cut short.
    """
    names = [printable(heading) for heading in headings]
    stem = names[0].rpartition(" ")[0] + " "
    stem = stem if all(name.startswith(stem) for name in names) else ""
    sizes = [max(map(len, column)) for column in zip(*filter(None, rows), strict=True)]
    ends = [name.removeprefix(stem) for name in names]
    for top, words in [
        ("", names),
        (stem, ends),
        *((stem, [e[:n] for e in ends]) for n in (6, 4, 3, 2)),
    ]:
        widths = [max(size, cell_len(word)) for size, word in zip(sizes, words, strict=True)]
        if sum(widths) + len(widths) <= room and len(set(words)) == len(set(names)):
            heading, *lines = (
                " ".join(
                    " " * (w - cell_len(cell)) + cell for cell, w in zip(row, widths, strict=False)
                )
                for row in [words, *rows]
            )
            return f"{top.strip()}\n{heading}", lines
    return "allocation", [" ".join(row) for row in rows]


def _parts(table: Table, swept: list[str]) -> Iterator[tuple[str, Table]]:
    """Each side, and each setting of a sweep, is ranked by itself."""
    title = table.name[0].upper() + table.name[1:]
    if table.name not in _RANKED:
        yield title, table
        return
    keys, start = [*swept, "role"], 0
    for values, rows in groupby(
        zip(*(columns_of(table)[key].tolist() for key in keys), strict=True)
    ):
        words = [_in_title(key, value) for key, value in zip(swept, values, strict=False)]
        words = list(filter(None, words))
        words += [plural(values[-1])] if values[-1] else []
        count = len(list(rows))
        yield f"{title}: {', '.join(words)}" if words else title, table[start : start + count]
        start += count


def _in_title(key: str, value: Any) -> str:
    if key in ("stage", "group"):
        return "" if value is None else f"{key} {value}"
    return f"{key} = {value}"


def _opponents(table: Table, width: int, footnotes: dict[str, None]) -> list[str] | None:
    """The columns of the head-to-head table that there is room for."""
    if table.name != "head-to-head" or not table:
        return None
    met = {key for row in table for key, score in row.items() if score is not None}
    opponents = [key for key in table.column_names if key.startswith("vs ") and key in met]
    shown = opponents[: max(1, (width - 32) // 7)]
    key = ", ".join(f"{number} {name[3:]}" for number, name in enumerate(shown, 1))
    footnotes[
        f"Mean score against: {key}" + (" (--format csv has all)" if shown != opponents else "")
    ] = None
    return shown


def _numbered(row: Row, opponents: list[str] | None) -> Row:
    if opponents is None:
        return row
    return {key: row[key] for key in ("rank", "player", "feedback")} | {
        f"vs {number}": row[name] for number, name in enumerate(opponents, 1)
    }


def _cells(
    row: Row, table: str, hidden: Collection[str], footnotes: dict[str, None]
) -> dict[str, str]:
    shown = display.cells(row, hidden, dash="-")
    cells = {key: str(cell) for key, cell in shown.items()}
    if table == "record" and row.get("forfeits"):
        footnotes["forf.: forfeits count in score and W-D-L, but not in regret or places"] = None
    for mark in (cell.mark for cell in shown.values() if cell.mark):
        footnotes[f"{mark} {display.MARKS[mark]}"] = None
    if table == "matches" and cells["feedback"]:
        cells["player"] += f" ({cells.pop('feedback')})"
        cells["opponent"] += f" ({cells['opponent_feedback']})"
    return {key: cell for key, cell in cells.items() if key not in _OMITTED}


def _grid(rows: list[dict[str, str]], width: int) -> RichTable:
    keys = [key for key in rows[0] if any(row[key] for row in rows)]
    headings = {key: printable(display.short_heading(key), lines=True).lstrip("\n") for key in keys}
    sizes = {
        key: max(
            Text(line).cell_len
            for line in [*headings[key].split("\n"), *(row[key] for row in rows)]
        )
        for key in keys
    }
    roomy = sum(sizes.values()) + 2 * len(keys) <= width
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, int(roomy), 0, 0)
    )
    # Names give way first; numbers are folded, never cut, only if the terminal is far too narrow.
    rigid = sum(8 if key in _FOLDED else size for key, size in sizes.items()) + len(keys) <= width
    for key in keys:
        no_wrap = rigid and key not in _FOLDED
        grid.add_column(
            Text(headings[key]),
            justify="left" if key in _LEFT else "right",
            overflow="fold",
            no_wrap=no_wrap,
        )
    for row in rows:
        grid.add_row(*(Text(row[key]) for key in keys))
    return grid
