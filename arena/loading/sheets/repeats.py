"""Entrants who answered more than once."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import Literal

from arena.errors import listed, note
from arena.loading.sheets.addresses import address_in
from arena.loading.sheets.answers import Refused, note_skipped, row_label
from arena.loading.sheets.header import Unclear
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.timestamps import Moment, timelines

Keep = Literal["all", "first", "last"]

_ROWS_TRIED = 200


def replaced_rows(
    layout: SheetLayout, names: dict[int, str], legal: Collection[int], keep: Keep, file: str
) -> tuple[set[int], set[int]]:
    """The rows that give way to another, and all but one row of each entrant, legal or not.

    `names` has every row's. Rows go by their positions.
    """
    lines = {line.position: line for line in layout.rows if line.position in names}
    if layout.ids:
        column, addresses = None, {}
        keys = {row: _id_key(layout.ids[row]) for row in names}
        groups = _groups(keys)
        if missing := [row for row, key in keys.items() if not key]:
            rows = rows_listed(missing)
            note(f"{file}: `id_column` is empty in {rows}. Such a row is an entrant of its own.")
    else:
        column = _address_column(layout)
        addresses = (
            {} if column is None else {at: address_in(lines[at].text(column)) for at in lines}
        )
        if keep != "all" and not any(names.values()) and not any(addresses.values()):
            raise Unclear(f'keep = "{keep}" needs names. Say where they are with `name_column`.')
        groups = _groups({row: name_key(name) for row, name in names.items()})
        # A row without a name is known by its address.
        groups += _groups({row: address for row, address in addresses.items() if not names[row]})
    replaced, spare = set[int](), set[int]()
    if keep != "all" and groups:
        readings = timelines(lines)
        for group in groups:
            if standing := [row for row in group if row in legal]:
                replaced.update(_give_way(group, standing, names, keep, file))
                _check_order(group, readings, file)
            spare |= {*group} - {(standing or group)[0 if keep == "first" else -1]}
    elif groups:
        told = (f"{names[own[0]] or 'no name'} (rows {listed(own)})" for own in groups)
        note(
            f"{file}: answered more than once: {listed(told)}. Every legal row plays; "
            'keep = "last" or keep = "first" leaves one each.'
        )
    if column is not None:
        key = layout.label(column) if layout.header and layout.header.text(column) else column
        fix = f"To tell entrants apart by their address, set id_column = {key}."
        _check_addresses(groups if keep != "all" else [], names, addresses, fix, file)
    elif replaced and not layout.ids:
        note(
            f"{file}: rows with the same name count as one entrant. "
            "If two people may share a name, `id_column` tells them apart."
        )
    return replaced, spare


def _give_way(
    rows: list[int], legal: list[int], names: dict[int, str], keep: Keep, file: str
) -> list[int]:
    kept = legal[0 if keep == "first" else -1]
    # An illegal row that would have been the one to count is still reported as illegal.
    gone = [row for row in rows if (row > kept if keep == "first" else row < kept)]
    reason = ValueError(f'keep = "{keep}" chose {row_label(kept, names[kept])}')
    note_skipped([Refused(row, names[row], reason) for row in gone], file, set(gone))
    return gone


def _check_addresses(
    merged: list[list[int]], names: dict[int, str], addresses: dict[int, str], fix: str, file: str
) -> None:
    for rows in merged:
        if len({addresses[row] for row in rows} - {""}) > 1:
            note(
                f"{file}: rows {listed(rows)} count as one entrant, {names[rows[0]]}, "
                f"but their e-mail addresses differ. {fix}"
            )
    shared = [rows for rows in _groups(addresses) if len({name_key(names[at]) for at in rows}) > 1]
    if shared:
        told = listed(f"rows {' and '.join(map(str, rows))}" for rows in shared)
        note(f"{file}: one e-mail address has entries under different names: {told}. {fix}")


def name_key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _id_key(texts: tuple[str, ...]) -> str:
    """Empty for a row with no id. An address stands for its own cell, and not for the others."""
    return "\0".join(address_in(text) or name_key(text) for text in texts).rstrip("\0")


def _groups(keys: dict[int, str]) -> list[list[int]]:
    uses, groups = Counter(keys.values()), defaultdict(list)
    for row, key in keys.items():
        if key and uses[key] > 1:
            groups[key].append(row)
    return list(groups.values())


def _address_column(layout: SheetLayout) -> int | None:
    tried = layout.rows[:_ROWS_TRIED]
    for column in layout.other_columns():
        if 2 * sum(bool(address_in(line.text(column))) for line in tried) > len(tried):
            return column
    return None


def rows_listed(positions: Collection[int]) -> str:
    return f"row{'s' * (len(positions) > 1)} {listed(positions)}"


def _check_order(rows: list[int], readings: list[dict[int, Moment]], file: str) -> None:
    backwards = [
        any(a > b for a, b in pairwise(timestamps[row] for row in rows if row in timestamps))
        for timestamps in readings
    ]
    if any(backwards):
        verdict = "are not" if all(backwards) else "may not be"
        doubt = "" if all(backwards) else " (the day or the month could come first)"
        note(
            f"{file}: rows {listed(rows)} {verdict} in order of time{doubt}, and `keep` goes by "
            "the order of rows. Sort the file, oldest first."
        )
