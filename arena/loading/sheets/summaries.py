"""Detection of rows that are not entries: totals, statistics, values or a repeated header."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence

from arena.loading.sheets import words
from arena.loading.sheets.addresses import note_about_file
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.lines import Line
from arena.loading.sheets.numbers import number

_FOOTER_ROWS = 4
_LONGEST_FOOTER = 12  # A footer can be this long only if its rows are labelled.
_FEW_ROWS = 200  # The total of more rows than this would not be a legal answer.
_TRIAL_MARKS = ("Survey Preview", "Survey Test", "Spam", "preview")  # Qualtrics writes these.
_SUMMARY = words.TOTAL | words.AVERAGE
_ALSO_NAMES = ({"max"}, {"min"})  # Max and Min are also people's names.

Statistic = Callable[[Sequence[float]], float]
_SPREADS = ("sd", "std", "stdev", "stddev", "dev", "deviation")
_STATISTICS: dict[str, tuple[Statistic, ...]] = {
    **dict.fromkeys(words.TOTAL, (math.fsum,)),
    **dict.fromkeys(words.AVERAGE, (statistics.fmean,)),
    **dict.fromkeys(("min", "minimum", "lowest"), (min,)),
    **dict.fromkeys(("max", "maximum", "highest"), (max,)),
    **dict.fromkeys(_SPREADS, (statistics.stdev, statistics.pstdev)),
    **dict.fromkeys(("var", "variance"), (statistics.variance, statistics.pvariance)),
    **dict.fromkeys(("count", "n", "responses"), (len,)),
    "median": (statistics.median,),
    "mode": (statistics.mode,),
    "range": (lambda column: max(column) - min(column),),
}


def summary_lines(
    layout: SheetLayout, decimal: str, is_legal: Callable[[Line], bool], file: str
) -> set[int]:
    """Return the positions of the rows that are not entries, with a note for each."""
    if layout.exported:
        return set()
    rows, header = layout.rows, layout.header

    def numbers(row: Line) -> list[float]:
        return [number(cell, decimal) or 0.0 for cell in layout.cells(row)]

    kinds = {
        row.position: "a copy of the header" for row in rows if header and row.cells == header.cells
    }
    if len(rows) > 1 and (kind := _describe_first_row(layout, numbers, is_legal(rows[0]), file)):
        kinds[rows[0].position] = kind
    start = len(rows)
    while start > 1 and _is_statistic(_label(rows[start - 1], layout)):
        start -= 1
    start = max(1, min(start, len(rows) - _FOOTER_ROWS), len(rows) - _LONGEST_FOOTER)
    for index in range(start, len(rows)):
        row, label = rows[index], _label(rows[index], layout)
        above = (numbers(line) for line in rows[:index] if line.position not in kinds)
        if not _is_statistic(label):
            if is_legal(row):
                if len(rows) <= _FEW_ROWS and _summarises(numbers(row), above, [math.fsum]):
                    note_about_file(
                        file,
                        f"Row {row.position} is the sum of the rows above it, but was read as "
                        "data. Delete it if it is a total.",
                    )
            elif _summarises(numbers(row), above, [math.fsum]):
                kinds[row.position] = "a row of totals"
        elif (label <= _SUMMARY and not is_legal(row)) or _matches_label(
            label, numbers(row), list(above)
        ):
            kinds[row.position] = "a row of " + ("totals" if label <= words.TOTAL else "statistics")
        elif is_legal(row) and (label not in _ALSO_NAMES or kinds):
            name = " ".join(sorted(label)).title()
            note_about_file(
                file,
                f'Row {row.position}, "{name}", was read as an entry, because it is legal. Delete '
                "it if it is a summary.",
            )
    for position, kind in sorted(kinds.items()):
        note_about_file(file, f"Row {position} was left out, because it is {kind}.")
    if header and header.parts:
        for row in rows:
            if mark := next((mark for mark in _TRIAL_MARKS if mark in row.cells), None):
                note_about_file(
                    file,
                    f'Row {row.position} is marked "{mark}". Delete it if it is not a real entry.',
                )
    return set(kinds)


def _describe_first_row(
    layout: SheetLayout, numbers: Callable[[Line], list[float]], legal: bool, file: str
) -> str | None:
    """Return what the first row is, such as "the battlefields' values", or None for an entry.

    If that is unclear, the row stays an entry and a note says so. `numbers` reads a row's numbers,
    and `legal` is true if the first row is a legal answer.
    """
    top, *others = layout.rows[:_FEW_ROWS]
    label = _label(top, layout)
    if label and label <= _SUMMARY and not legal:
        return "a summary of the others"
    if not layout.header:
        return None
    if label & words.WORTH and label <= words.WORTH | words.OF_WORTH:
        return "the battlefields' values"
    row_values = numbers(top)
    if not legal or len(row_values) < 2:
        return None

    def is_bare(row: Line) -> bool:
        return not any(row.text(at) for at in layout.other_columns())

    bare = is_bare(top) and 2 * sum(map(is_bare, others)) < len(others)
    counts_from_one = row_values == list(range(1, len(row_values) + 1))
    if bare and counts_from_one and all(sum(row_values) < sum(numbers(row)) for row in others):
        return "the battlefields' numbers or values"
    worth = label & words.WORTH and not _label(others[0], layout) & words.WORTH
    if bare or worth or (_is_statistic(label) and label not in _ALSO_NAMES):
        note_about_file(
            file,
            f"Row {top.position} was read as an entry. "
            "Delete it if it holds headings, values or a summary.",
        )
    return None


def _label(row: Line, layout: SheetLayout) -> set[str]:
    """Return the words of a row's only text cell, without fillers such as "grand"."""
    texts = [text for at in layout.other_columns() if words.words_in(text := row.text(at))]
    found = words.words_in(texts[0]) if len(texts) == 1 else set()
    return found - words.FILLER


def _is_statistic(label: set[str]) -> bool:
    """Return whether every word names a statistic, which "Total War" does not."""
    return bool(label) and label <= _STATISTICS.keys()


def _matches_label(label: set[str], row_values: list[float], above: list[list[float]]) -> bool:
    """Return whether a row is the statistic that its label names, allowing for rounding."""
    if label in _ALSO_NAMES and row_values in above:
        return False
    decimals = next((n for n in (0, 1) if all(round(value, n) == value for value in row_values)), 2)
    named = [statistic for word in label for statistic in _STATISTICS[word]]
    return _summarises(row_values, above, named, 0.5 / 10**decimals)


def _summarises(
    row_values: list[float],
    above: Iterable[list[float]],
    candidates: list[Statistic],
    tolerance: float = 0.005,
) -> bool:
    """Return whether one of the `candidates`, applied to each column above, gives this row."""
    others = [
        values for values in above if len(values) == len(row_values) and math.isfinite(sum(values))
    ]
    if len(row_values) < 2 or len(others) < 2:
        return False
    columns = list(zip(*others, strict=True))
    return (any(row_values) or min in candidates) and any(
        all(abs(a - statistic(b)) <= tolerance for a, b in zip(row_values, columns, strict=True))
        for statistic in candidates
    )
