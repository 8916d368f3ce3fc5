"""Tables that read well at 80 columns."""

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

_SHOWN_WHOLE, _SHOWN_OF_MORE = 60, 20
_MOST_WIDTHS = 4  # that the summary's opponents may fill
_PAGE = 1000  # rows laid out at once
_RANKED = ("leaderboard", "ratings", "evolution", "timing", "head-to-head")
_MERGED = ("leaderboard", "ratings", "evolution", "timing", "summary")
_FOLDED = (
    *("player", "opponent", "forfeit", "cause", "reason"),
    *("action", "allocation", "winner", "remarks"),
)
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
    # The settings of a sweep share one table. Each stage or group has its own.
    is_sweep = table.name in _MERGED and bool(set(swept) - {"stage", "group"})
    titled = [*swept, "role"] if table.name in _RANKED and not is_sweep else []
    titled += ["role"] * (table.name == "summary")
    sections: dict[str, list[Table]] = {}
    cut: dict[str, None] = {}
    for title, part in _parts(table, swept):
        shown, each = part[: rows_shown(len(part), top)], ""
        if is_sweep and table.name in _RANKED:
            title, each = table.name.capitalize(), " of each setting"
        sections.setdefault(title, []).append(shown)
        if len(shown) < len(part):
            cut[f"The top {len(shown):,} of {len(part):,} rows{each}. For all: {more}"] = None
    for title, parts in sections.items():
        console.print()
        console.print(Text(printable(title), "bold"))
        if not any(parts):
            console.print("(no rows)")
        opponents = _opponents(parts[0][:_SHOWN_WHOLE], console.width, footnotes)
        rows = (_numbered(row, opponents) for part in parts for row in part)
        settings: dict[str, int] = {}
        while page := list(islice(rows, _PAGE)):
            cells = [_cells(row, table.name, hidden, footnotes) for row in page]
            cells = [{key: row[key] for key in row if key not in titled} for row in cells]
            sizes = _sizes(cells)
            is_wide = sum(sizes.values()) + len(sizes) > console.width
            if is_sweep and (settings or (is_wide and len(swept) > 1)):
                cells = [_with_setting(row, swept, settings, footnotes) for row in cells]
            for across in _in_widths(cells, console.width, footnotes):
                console.print(_grid(across, console.width))
    for footnote in footnotes | cut:
        # A command must stay on one line to be pasted.
        console.print(Text(printable(footnote), "dim"), soft_wrap=footnote.endswith(more or "\0"))


def _with_setting(
    row: dict[str, str], swept: list[str], numbers: dict[str, int], footnotes: dict[str, None]
) -> dict[str, str]:
    """One number in place of the swept keys. Settings come in order, so it is `--setting`'s."""
    label = display.setting_label({key: row[key] or None for key in swept})
    number = numbers.setdefault(label, len(numbers))
    footnotes[f"Setting {number}: {label}"] = None
    return {"setting": str(number)} | {key: row[key] for key in row if key not in swept}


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
    if table.name == "summary" and any(roles := columns_of(table)["role"]):
        for role in dict.fromkeys(roles.tolist()):
            yield f"{title}: {plural(role)}", table[roles == role]
        return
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


def _in_widths(
    rows: list[dict[str, str]], width: int, footnotes: dict[str, None]
) -> Iterator[list[dict[str, str]]]:
    """The summary's opponents, as many at a time as fit beside the other columns."""
    sizes = _sizes(rows)
    opponents = [key for key in sizes if key.startswith(display.REGRET_AGAINST)]
    common = [key for key in sizes if not key.startswith(display.REGRET_AGAINST)]
    room = width - sum(sizes[key] + 1 for key in common)
    groups: list[list[str]] = [[]]
    for key in opponents:
        if groups[-1] and sum(sizes[each] + 1 for each in (*groups[-1], key)) > room:
            groups.append([])
        groups[-1].append(key)
    for group in groups[:_MOST_WIDTHS]:
        yield [{key: row[key] for key in (*common, *group)} for row in rows]
    if (shown := sum(map(len, groups[:_MOST_WIDTHS]))) < len(opponents):
        footnotes[f"Only {shown} of {len(opponents):,} opponents (--format csv has all)"] = None


def _heading(key: str) -> str:
    return printable(display.short_heading(key), lines=True).lstrip("\n")


def _sizes(rows: list[dict[str, str]]) -> dict[str, int]:
    """The width of each column that is not empty."""
    return {
        key: max(map(cell_len, [*_heading(key).split("\n"), *(row[key] for row in rows)]))
        for key in rows[0]
        if any(row[key] for row in rows)
    }


def _grid(rows: list[dict[str, str]], width: int) -> RichTable:
    sizes = _sizes(rows)
    keys = list(sizes)
    roomy = sum(sizes.values()) + 2 * len(keys) <= width
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, int(roomy), 0, 0)
    )
    # Names give way first; numbers are folded, never cut, only if the terminal is far too narrow.
    rigid = sum(8 if key in _FOLDED else size for key, size in sizes.items()) + len(keys) <= width
    for key in keys:
        no_wrap = rigid and key not in _FOLDED
        grid.add_column(
            Text(_heading(key)),
            justify="left" if key in _LEFT else "right",
            overflow="fold",
            no_wrap=no_wrap,
        )
    for row in rows:
        grid.add_row(*(Text(row[key]) for key in keys))
    return grid
