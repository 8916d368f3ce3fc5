"""Handling of entrants who answered more than once, as the `keep` key directs."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import Literal

from arena.errors import listed, note
from arena.loading.sheets.addresses import address_in
from arena.loading.sheets.answers import RejectedRow, note_skipped, row_label
from arena.loading.sheets.header import UnclearSheet
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.timestamps import Moment, timelines

Keep = Literal["all", "first", "last"]

_ROWS_TRIED = 200


def replaced_rows(
    layout: SheetLayout, names: dict[int, str], legal: Collection[int], keep: Keep, file: str
) -> tuple[set[int], set[int]]:
    """Find the rows that `keep` drops because the same entrant has another row.

    Return two sets of row positions. The first has the rows that a legal row replaces. The second
    has all but one row of each entrant, even if none is legal. `names` maps every row's position to
    its name, and `legal` holds the positions of the legal rows.
    """
    lines = {line.position: line for line in layout.rows if line.position in names}
    if layout.ids:
        column, addresses = None, {}
        keys = {row: _id_key(layout.ids[row]) for row in names}
        groups = _rows_sharing_a_key(keys)
        if missing := [row for row, key in keys.items() if not key]:
            rows = rows_listed(missing)
            note(
                f"{file}: `id_column` is empty in {rows}. Each row without an id counts as a "
                "separate entrant."
            )
    else:
        column = _address_column(layout)
        addresses = (
            {} if column is None else {at: address_in(lines[at].text(column)) for at in lines}
        )
        if keep != "all" and not any(names.values()) and not any(addresses.values()):
            raise UnclearSheet(
                f'keep = "{keep}" needs names. Set `name_column` to the column that has them.'
            )
        groups = _rows_sharing_a_key({row: name_key(name) for row, name in names.items()})
        # A row without a name is known by its address.
        groups += _rows_sharing_a_key(
            {row: address for row, address in addresses.items() if not names[row]}
        )
    replaced, spare = set[int](), set[int]()
    if keep != "all" and groups:
        readings = timelines(lines)
        for group in groups:
            if legal_rows := [row for row in group if row in legal]:
                replaced.update(_drop_replaced(group, legal_rows, names, keep, file))
                _check_order(group, readings, file)
            spare |= {*group} - {(legal_rows or group)[0 if keep == "first" else -1]}
    elif groups:
        descriptions = (
            f"{names[group_rows[0]] or 'no name'} (rows {listed(group_rows)})"
            for group_rows in groups
        )
        note(
            f"{file}: Some entrants answered more than once: {listed(descriptions)}. "
            "Every legal row plays. "
            'To play one row for each entrant, set keep = "last" or keep = "first".'
        )
    if column is not None:
        key = layout.label(column) if layout.header and layout.header.text(column) else column
        fix = f"To tell entrants apart by their address, set id_column = {key}."
        _check_addresses(groups if keep != "all" else [], names, addresses, fix, file)
    elif replaced and not layout.ids:
        note(
            f"{file}: Rows with the same name count as one entrant. "
            "If two people may share a name, set `id_column` to tell them apart."
        )
    return replaced, spare


def _drop_replaced(
    rows: list[int], legal: list[int], names: dict[int, str], keep: Keep, file: str
) -> list[int]:
    """Return the rows of one entrant that the chosen row replaces, with a note for each."""
    chosen = legal[0 if keep == "first" else -1]
    # An illegal row that `keep` would have preferred stays, so that it is reported as illegal.
    dropped = [row for row in rows if (row > chosen if keep == "first" else row < chosen)]
    reason = ValueError(f'keep = "{keep}" chose {row_label(chosen, names[chosen])}')
    note_skipped([RejectedRow(row, names[row], reason) for row in dropped], file, set(dropped))
    return dropped


def _check_addresses(
    merged: list[list[int]], names: dict[int, str], addresses: dict[int, str], fix: str, file: str
) -> None:
    """Issue notes where the names and the e-mail addresses disagree about who is who.

    `merged` holds the groups of rows that were counted as one entrant.
    """
    for rows in merged:
        if len({addresses[row] for row in rows} - {""}) > 1:
            note(
                f"{file}: Rows {listed(rows)} count as one entrant, {names[rows[0]]}, "
                f"but their e-mail addresses differ. {fix}"
            )
    shared = [
        rows
        for rows in _rows_sharing_a_key(addresses)
        if len({name_key(names[at]) for at in rows}) > 1
    ]
    if shared:
        descriptions = listed(f"rows {' and '.join(map(str, rows))}" for rows in shared)
        note(f"{file}: One e-mail address has entries under different names: {descriptions}. {fix}")


def name_key(name: str) -> str:
    """Return the form in which names are compared, which ignores case and spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _id_key(texts: tuple[str, ...]) -> str:
    """Return the form in which ids are compared, or "" for a row with no id.

    A cell that contains an e-mail address is compared by that address alone.
    """
    return "\0".join(address_in(text) or name_key(text) for text in texts).rstrip("\0")


def _rows_sharing_a_key(keys: dict[int, str]) -> list[list[int]]:
    """Return the groups of rows that share a key, ignoring empty keys and single rows."""
    uses, groups = Counter(keys.values()), defaultdict(list)
    for row, key in keys.items():
        if key and uses[key] > 1:
            groups[key].append(row)
    return list(groups.values())


def _address_column(layout: SheetLayout) -> int | None:
    """Return the first column that mostly holds e-mail addresses, or None."""
    tried = layout.rows[:_ROWS_TRIED]
    for column in layout.other_columns():
        if 2 * sum(bool(address_in(line.text(column))) for line in tried) > len(tried):
            return column
    return None


def rows_listed(positions: Collection[int]) -> str:
    """Format row positions as "row 2" or "rows 2 and 5"."""
    noun = "rows" if len(positions) > 1 else "row"
    return f"{noun} {listed(positions)}"


def _check_order(rows: list[int], readings: list[dict[int, Moment]], file: str) -> None:
    """Issue a note if the timestamps of one entrant's rows do not increase down the file."""
    backwards = [
        any(a > b for a, b in pairwise(timestamps[row] for row in rows if row in timestamps))
        for timestamps in readings
    ]
    if any(backwards):
        verdict = "are not" if all(backwards) else "may not be"
        caveat = "" if all(backwards) else " (the day or the month could come first)"
        note(
            f"{file}: Rows {listed(rows)} {verdict} in order of time{caveat}, and `keep` goes by "
            "the order of rows. Sort the file, oldest first."
        )
