"""Checks on labels beside the numbers, as in "B 10, C 9, A 1".

Numbers are read by position, so every row must have its labels in the same order.
"""

from collections import Counter
from itertools import pairwise

from arena.loading.sheets import words
from arena.loading.sheets.addresses import masked, note_about_file
from arena.loading.sheets.answers import Answers, any_legal
from arena.loading.sheets.columns import counted_order
from arena.loading.sheets.layout import Search, SheetLayout
from arena.loading.sheets.lines import Line
from arena.loading.sheets.repeats import rows_listed

Labels = tuple[str, ...]

_ROWS_TRIED = 200
_MAX_DISTANCE = 3  # A label is at most this many cells from its number.
_PUNCTUATION = " \"'“”()[]{}:=,;.-–"


def check_labels(layout: SheetLayout, answers: dict[int, Answers], search: Search) -> None:
    """Mark an answer as illegal if its labels are not in the same order as in other rows.

    If the user chose the columns of a sheet with a header, only issue a note.
    """
    for index, group in enumerate(layout.groups()):
        if not (columns := _label_columns(group)):
            continue
        layout.reserved |= {*columns}
        faults = {
            position: fault
            for position, fault in _mislabelled(group, columns, search.file).items()
            if index in (row_answers := answers.get(position, {}))
            and any_legal({index: row_answers[index]})
        }
        if not (layout.header and search.columns):
            hint = " (if those cells are not labels, set `columns`)" if layout.header else ""
            for position, fault in faults.items():
                answers[position][index] = ValueError(fault + hint)
        elif faults:
            rows = rows_listed(faults)
            note_about_file(
                search.file,
                f"The labels beside the numbers differ in {rows}. They were ignored, since "
                "`columns` is set.",
            )


def _label_columns(layout: SheetLayout) -> list[int]:
    """Return the columns that hold a label for each number, or [] if there are none.

    Labels are all at the same offset from their numbers, and most rows use the same set of them.
    """
    gap = min((b - a - 1 for a, b in pairwise(sorted(layout.columns))), default=0)
    rows, best, best_count = layout.rows[:_ROWS_TRIED], [], 0
    for distance in range(1, min(gap, _MAX_DISTANCE) + 1):
        for offset in (-distance, distance):
            columns = [at + offset for at in layout.columns]
            if min(columns) < 0 or {*columns} & layout.reserved:
                continue
            sets = Counter(frozenset(_labels(line, columns)) - {""} for line in rows)
            labels, count = sets.most_common(1)[0]
            # Under a header, numbers beside the numbers are ratings or the like.
            worded = not layout.header or all(map(words.words_in, labels))
            if len(labels) == len(columns) and worded and count > best_count:
                best, best_count = columns, count
    return best if 2 * best_count > len(rows) else []


def _mislabelled(layout: SheetLayout, columns: list[int], file: str) -> dict[int, str]:
    """Describe each row whose labels are not in the usual order, keyed by its position."""
    row_labels = {line.position: _labels(line, columns) for line in layout.rows}
    orders = Counter(order for order in row_labels.values() if len({*order} - {""}) == len(columns))
    usual_order = max(orders, key=lambda labels: (_are_consecutive(labels), orders[labels]))
    first = next(line for line in layout.rows if row_labels[line.position] == usual_order)
    usual_text = masked(", ".join(first.text(at).strip(_PUNCTUATION)[:40] for at in columns))
    if not _are_consecutive(usual_order):
        note_about_file(
            file,
            f"The numbers were taken in the order of row {first.position}: {usual_text}. "
            "Check that this is the order that the game uses.",
        )
    return {
        position: f"its labels are not in the order {usual_text}, as in row {first.position}"
        for position, order in row_labels.items()
        if any(label not in ("", wanted) for label, wanted in zip(order, usual_order, strict=True))
    }


def _labels(line: Line, columns: list[int]) -> Labels:
    return tuple(line.text(at).strip(_PUNCTUATION).casefold() for at in columns)


def _are_consecutive(labels: Labels) -> bool:
    """Return whether the labels are consecutive, like "a", "b" or "castle 1", "castle 2"."""
    if all(len(label) == 1 for label in labels):
        return all(ord(after) == ord(before) + 1 for before, after in pairwise(labels))
    return counted_order(list(labels[::-1])) == list(range(len(labels)))[::-1]
