"""The `id_column` key, which identifies entrants and is never published.

The ids are removed from the rows before anything else reads them, so no message can quote one.
"""

from collections.abc import Sequence
from typing import NamedTuple

from arena.errors import counted
from arena.loading.sheets import words
from arena.loading.sheets.addresses import note_about_file
from arena.loading.sheets.header import Column, UnclearSheet, column_number, line_with_headings
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.lines import Line

_PLACEHOLDER = "[id]"


class Ids(NamedTuple):
    """The columns that hold ids, and the ids that were removed from each row."""

    columns: list[int]
    by_position: dict[int, tuple[str, ...]]
    """The texts of the id columns, keyed by the row's position."""


def take_ids(lines: list[Line], given: Sequence[Column]) -> tuple[list[Line], Ids]:
    """Replace the ids in the `given` columns with a placeholder, and return the lines and ids."""
    titles = [column for column in given if isinstance(column, str)]
    header = line_with_headings(titles, lines) if titles and lines else None
    ids = Ids([column_number(column, header) for column in given], {})
    hidden = []
    for line in lines:
        ids.by_position[line.position] = tuple(map(line.text, ids.columns))
        texts = {at: text for at in ids.columns if (text := line.text(at))}
        cells = list(line.cells)
        for at, text in texts.items():
            if not (text == header.text(at) if header else words.plain(text) in words.HEADING):
                cells[at] = _PLACEHOLDER
        hidden.append(Line(line.position, cells, line.unsaved, line.parts))
    return hidden, ids


def set_ids(layout: SheetLayout, ids: Ids) -> None:
    """Record the ids in the layout, and raise if every one of them is empty."""
    layout.ids = {line.position: ids.by_position[line.position] for line in layout.rows}
    layout.reserved |= {*ids.columns}
    if not any(map(any, layout.ids.values())):
        raise UnclearSheet(
            "`id_column` is empty in every row. Set it to the column that has the ids."
        )


def check_not_published(ids: Ids, columns: Sequence[int], key: str) -> None:
    """Raise if an id column is among the `columns` that the setting `key` would publish."""
    if {*ids.columns} & {*columns}:
        raise UnclearSheet(
            f"`id_column` is never published, so `{key}` cannot use the same column. "
            "Change one of the two keys."
        )


def without_ids(names: list[str], layout: SheetLayout, file: str) -> list[str]:
    """Return the rows' names, blanking any name that only repeats its row's id."""
    safe_names = [
        "" if [name] == list(filter(None, layout.ids[line.position])) else name
        for line, name in zip(layout.rows, names, strict=True)
    ]
    if lost := safe_names.count("") - names.count(""):
        note_about_file(
            file,
            f"Arena left out {counted(lost, 'name')} that only repeated `id_column`. "
            "Ids are never published, so give those rows other names.",
        )
    return safe_names
