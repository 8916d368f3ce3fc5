"""What tells entrants apart. It is taken out of the rows first, so that nothing can quote it."""

from collections.abc import Sequence
from typing import NamedTuple

from arena.errors import counted
from arena.loading.sheets import words
from arena.loading.sheets.addresses import remark
from arena.loading.sheets.header import Column, Unclear, column_number, line_naming
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.lines import Line

_PLACEHOLDER = "[id]"


class Ids(NamedTuple):
    columns: list[int]
    by_position: dict[int, tuple[str, ...]]
    """A text for each of the columns."""


def take_ids(lines: list[Line], given: Sequence[Column]) -> tuple[list[Line], Ids]:
    """The lines without their ids, and the ids."""
    titles = [column for column in given if isinstance(column, str)]
    header = line_naming(titles, lines) if titles and lines else None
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
    layout.ids = {line.position: ids.by_position[line.position] for line in layout.rows}
    layout.reserved |= {*ids.columns}
    if not any(map(any, layout.ids.values())):
        raise Unclear("`id_column` is empty in every row. Name the column that has the ids.")


def refuse_published(ids: Ids, columns: Sequence[int], key: str) -> None:
    if {*ids.columns} & {*columns}:
        raise Unclear(
            f"`id_column` is never published, so `{key}` cannot have the same column. "
            "Remove one of them."
        )


def without_ids(names: list[str], layout: SheetLayout, file: str) -> list[str]:
    """The rows' names, but for those that only repeat their id."""
    kept = [
        "" if [name] == list(filter(None, layout.ids[line.position])) else name
        for line, name in zip(layout.rows, names, strict=True)
    ]
    if lost := kept.count("") - names.count(""):
        remark(file, f"left out {counted(lost, 'name')} that only repeated `id_column`.")
    return kept
