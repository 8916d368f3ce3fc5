"""Prints tables so that they read well in a terminal of 80 columns."""

from collections.abc import Collection, Iterator
from itertools import groupby, islice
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

_MOST_ROWS_UNCUT, _ROWS_WHEN_CUT = 60, 20
_MOST_STRIPS = 4  # A summary that is too wide continues below, in at most this many strips.
_ROWS_PER_PAGE = 1000  # This many rows are laid out at once.
_RANKED_TABLES = ("leaderboard", "ratings", "evolution", "timing", "head-to-head")
_TABLES_THAT_MERGE_SETTINGS = ("leaderboard", "ratings", "evolution", "timing", "summary")
_WRAPPING_COLUMNS = (
    *("player", "opponent", "forfeit", "cause", "reason"),
    *("action", "allocation", "winner", "remarks"),
)
_LEFT_ALIGNED_COLUMNS = {*display.TEXT_COLUMNS, "rank", "opponent_rank"}
_OMITTED_COLUMNS = ("opponent_feedback", "traceback", "setting")


def plain_console(**options: Any) -> Console:
    """Return a console that prints text as it is, without reading markup or emoji codes in it."""
    return Console(markup=False, emoji=False, highlight=False, **options)


def print_table(
    console: Console,
    table: Table,
    swept: list[str],
    top: int | None,
    more: str,
    hidden: Collection[str] = (),
) -> None:
    """Print a table in titled parts, such as one for each role, and then its footnotes.

    `swept` names the swept keys. `top` limits the rows of each part, as in `rows_shown`, and `more`
    is the command that shows the rest. The `hidden` columns are left out.
    """
    footnotes: dict[str, None] = {}  # A dict serves as a set that keeps its order.
    swept = [key for key in swept if key in table.column_names]
    # The settings of a sweep share one table. Each stage or group has its own.
    is_sweep = table.name in _TABLES_THAT_MERGE_SETTINGS and bool(set(swept) - {"stage", "group"})
    title_keys = [*swept, "role"] if table.name in _RANKED_TABLES and not is_sweep else []
    if table.name == "summary":
        title_keys.append("role")
    sections: dict[str, list[Table]] = {}
    cut_notes: dict[str, None] = {}
    for title, part in _titled_parts(table, swept):
        top_rows, scope = part[: rows_shown(len(part), top)], ""
        if is_sweep and table.name in _RANKED_TABLES:
            title, scope = table.name.capitalize(), " of each setting"
        sections.setdefault(title, []).append(top_rows)
        if len(top_rows) < len(part):
            cut_notes[
                f"The top {len(top_rows):,} of {len(part):,} rows{scope}. For all: {more}"
            ] = None
    for title, parts in sections.items():
        console.print()
        console.print(Text(printable(title), "bold"))
        if not any(parts):
            console.print("(no rows)")
        opponents = _opponents_that_fit(parts[0][:_MOST_ROWS_UNCUT], console.width, footnotes)
        rows = (_with_numbered_opponents(row, opponents) for part in parts for row in part)
        settings: dict[str, int] = {}
        while page := list(islice(rows, _ROWS_PER_PAGE)):
            cells = [_cells(row, table.name, hidden, footnotes) for row in page]
            cells = [{key: row[key] for key in row if key not in title_keys} for row in cells]
            sizes = _column_widths(cells)
            is_wide = sum(sizes.values()) + len(sizes) > console.width
            if is_sweep and (settings or (is_wide and len(swept) > 1)):
                cells = [_with_setting_number(row, swept, settings, footnotes) for row in cells]
            for strip in _split_into_strips(cells, console.width, footnotes):
                console.print(_grid(strip, console.width))
    for footnote in footnotes | cut_notes:
        # A command must stay on one line to be pasted.
        console.print(Text(printable(footnote), "dim"), soft_wrap=footnote.endswith(more or "\0"))


def _with_setting_number(
    row: dict[str, str], swept: list[str], numbers: dict[str, int], footnotes: dict[str, None]
) -> dict[str, str]:
    """Replace a row's swept keys by the number of its setting, and explain that in a footnote."""
    label = display.setting_label({key: row[key] or None for key in swept})
    # Settings arrive in order, so this is also the number that `--setting` takes.
    number = numbers.setdefault(label, len(numbers))
    footnotes[f"Setting {number}: {label}"] = None
    return {"setting": str(number)} | {key: row[key] for key in row if key not in swept}


def rows_shown(count: int, top: int | None) -> int:
    """Return how many of `count` rows to print: `top`, all for 0, or a default for None."""
    if top is None:
        return count if count <= _MOST_ROWS_UNCUT else _ROWS_WHEN_CUT
    return min(top, count) or count


def print_cells(console: Console, title: str, rows: list[dict[str, str]]) -> None:
    """Print rows of already printable cells under a title. Print nothing if there are no rows."""
    if rows:
        console.print()
        console.print(Text(printable(title), "bold"))
        console.print(_grid(rows, console.width))


def lined_up(headings: list[str], rows: list[list[str]], room: int) -> tuple[str, list[str]]:
    """Join the numbers for all places into one aligned column, and return its heading and cells.

    A row may be empty. If the column is wider than `room`, the words that begin every heading move
    to a line above, and then the headings are shortened.
    """
    names = [printable(heading) for heading in headings]
    prefix = names[0].rpartition(" ")[0] + " "
    prefix = prefix if all(name.startswith(prefix) for name in names) else ""
    sizes = [max(map(len, column)) for column in zip(*filter(None, rows), strict=True)]
    ends = [name.removeprefix(prefix) for name in names]
    for top, words in [
        ("", names),
        (prefix, ends),
        *((prefix, [e[:n] for e in ends]) for n in (6, 4, 3, 2)),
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


def _titled_parts(table: Table, swept: list[str]) -> Iterator[tuple[str, Table]]:
    """Split a table into titled parts, one for each role and setting that is ranked separately."""
    title = table.name[0].upper() + table.name[1:]
    if table.name == "summary" and any(roles := columns_of(table)["role"]):
        for role in dict.fromkeys(roles.tolist()):
            yield f"{title}: {plural(role)}", table[roles == role]
        return
    if table.name not in _RANKED_TABLES:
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
    """Return the words for a key's value in a title, such as "group A" or "troops = 6"."""
    if key in ("stage", "group"):
        return "" if value is None else f"{key} {value}"
    return f"{key} = {value}"


def _opponents_that_fit(table: Table, width: int, footnotes: dict[str, None]) -> list[str] | None:
    """Return the head-to-head table's columns that fit, and list their opponents in a footnote.

    Return None for any other table.
    """
    if table.name != "head-to-head" or not table:
        return None
    met = {key for row in table for key, score in row.items() if score is not None}
    opponents = [key for key in table.column_names if key.startswith("vs ") and key in met]
    # The rank, name and feedback take about 32 characters, and each score takes 7.
    shown = opponents[: max(1, (width - 32) // 7)]
    names = (column.removeprefix("vs ") for column in shown)
    key = ", ".join(f"{number} {name}" for number, name in enumerate(names, 1))
    footnote = f"The columns are mean scores against {key}."
    if shown != opponents:
        footnote += " Use --format csv to see every opponent."
    footnotes[footnote] = None
    return shown


def _with_numbered_opponents(row: Row, opponents: list[str] | None) -> Row:
    """Rename a head-to-head row's columns to "vs 1", "vs 2" and so on, keeping only `opponents`."""
    if opponents is None:
        return row
    return {key: row[key] for key in ("rank", "player", "feedback")} | {
        f"vs {number}": row[name] for number, name in enumerate(opponents, 1)
    }


def _cells(
    row: Row, table: str, hidden: Collection[str], footnotes: dict[str, None]
) -> dict[str, str]:
    """Format a row's values as text, and add a footnote for each mark that they use."""
    formatted = display.cells(row, hidden, dash="-")
    cells = {key: str(cell) for key, cell in formatted.items()}
    if table == "record" and row.get("forfeits"):
        footnotes["Forfeits (forf.) count in score and W-D-L, but not in regret or places."] = None
    for mark in (cell.mark for cell in formatted.values() if cell.mark):
        footnotes[f"{mark} {display.MARKS[mark]}"] = None
    if table == "matches" and cells["feedback"]:
        cells["player"] += f" ({cells.pop('feedback')})"
        cells["opponent"] += f" ({cells['opponent_feedback']})"
    return {key: cell for key, cell in cells.items() if key not in _OMITTED_COLUMNS}


def _split_into_strips(
    rows: list[dict[str, str]], width: int, footnotes: dict[str, None]
) -> Iterator[list[dict[str, str]]]:
    """Split the summary into strips that fit `width`, each with some of the opponents' columns.

    Any other table is yielded whole.
    """
    sizes = _column_widths(rows)
    opponents = [key for key in sizes if key.startswith(display.REGRET_AGAINST)]
    common = [key for key in sizes if not key.startswith(display.REGRET_AGAINST)]
    room = width - sum(sizes[key] + 1 for key in common)
    groups: list[list[str]] = [[]]
    for key in opponents:
        if groups[-1] and sum(sizes[column] + 1 for column in (*groups[-1], key)) > room:
            groups.append([])
        groups[-1].append(key)
    for group in groups[:_MOST_STRIPS]:
        yield [{key: row[key] for key in (*common, *group)} for row in rows]
    if (shown_count := sum(map(len, groups[:_MOST_STRIPS]))) < len(opponents):
        count = f"{shown_count} of {len(opponents):,}"
        footnotes[f"Only {count} opponents are shown. Use --format csv to see them all."] = None


def _heading(key: str) -> str:
    return printable(display.short_heading(key), lines=True).lstrip("\n")


def _column_widths(rows: list[dict[str, str]]) -> dict[str, int]:
    """Return the width of each column that is not empty."""
    return {
        key: max(map(cell_len, [*_heading(key).split("\n"), *(row[key] for row in rows)]))
        for key in rows[0]
        if any(row[key] for row in rows)
    }


def _grid(rows: list[dict[str, str]], width: int) -> RichTable:
    """Lay out rows of cells as a Rich table that fits `width`."""
    sizes = _column_widths(rows)
    keys = list(sizes)
    roomy = sum(sizes.values()) + 2 * len(keys) <= width
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, int(roomy), 0, 0)
    )
    # Names wrap first. Numbers wrap only if the terminal is far too narrow, and are never cut.
    rigid = (
        sum(8 if key in _WRAPPING_COLUMNS else size for key, size in sizes.items()) + len(keys)
        <= width
    )
    for key in keys:
        no_wrap = rigid and key not in _WRAPPING_COLUMNS
        grid.add_column(
            Text(_heading(key)),
            justify="left" if key in _LEFT_ALIGNED_COLUMNS else "right",
            overflow="fold",
            no_wrap=no_wrap,
        )
    for row in rows:
        grid.add_row(*(Text(row[key]) for key in keys))
    return grid
