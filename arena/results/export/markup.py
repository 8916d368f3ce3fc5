"""Write HTML for notebooks. Users' text is never read as markup or as mathematics."""

import html
from collections.abc import Sequence
from typing import Any

from arena.results.display import TEXT_COLUMNS, Cell, DisplayTable, readable
from arena.text import printable

_MOST_COLUMNS = 30


def element(tag: str, text: str, style: str = "") -> str:
    """Return an HTML element that contains `text`, escaped."""
    attribute = style and f' style="{style}"'
    return f"<{tag}{attribute}>{html.escape(printable(text, lines=True))}</{tag}>"


def block(*parts: str) -> str:
    """Wrap HTML in a block in which MathJax does not look for formulas."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def table(columns: list[str], rows: Sequence[dict[str, Any]], total: int) -> str:
    """Return HTML for the first `rows` of a table of `total` rows, headed by its column names."""
    cells = [[Cell(readable(key, row[key])) for key in columns[:_MOST_COLUMNS]] for row in rows]
    return display_table(DisplayTable(columns, columns, cells), total)


def display_table(table: DisplayTable, total: int) -> str:
    """Return HTML for a formatted table, with a remark if rows or columns are left out.

    `total` is the number of rows in the whole table.
    """
    columns, rows = table.keys, table.rows
    styles = [
        f"text-align: {'left' if key in TEXT_COLUMNS else 'right'}"
        for key in columns[:_MOST_COLUMNS]
    ]

    def line(tag: str, cells: Sequence[object]) -> str:
        elements = (
            element(tag, str(cell), style) for cell, style in zip(cells, styles, strict=False)
        )
        return f"<tr>{''.join(elements)}</tr>"

    head, body = line("th", table.headings), "".join(line("td", row) for row in rows)
    remarks = [
        f"The first {count:,} of {full_count:,} {noun}."
        for count, full_count, noun in (
            (len(rows), total, "rows"),
            (len(styles), len(columns), "columns"),
        )
        if count < full_count
    ]
    grid = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    return grid + (element("p", " ".join(remarks)) if remarks else "")
