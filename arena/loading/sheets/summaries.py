"""Rows among the entries that are none: totals, statistics, values, or the header again."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence

from arena.loading.sheets import words
from arena.loading.sheets.addresses import remark
from arena.loading.sheets.layout import SheetLayout
from arena.loading.sheets.lines import Line
from arena.loading.sheets.numbers import number

_FOOTER_ROWS = 4
_LONGEST_FOOTER = 12  # if its rows are labelled
_FEW_ROWS = 200  # the total of more would not be legal
_TRIAL_MARKS = ("Survey Preview", "Survey Test", "Spam", "preview")  # as Qualtrics has them
_SUMMARY = words.TOTAL | words.AVERAGE
_PERSONS = ({"max"}, {"min"})  # usual names too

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
    """Their positions. Each gets a note."""
    if layout.exported:
        return set()
    rows, header = layout.rows, layout.header

    def numbers(row: Line) -> list[float]:
        return [number(cell, decimal) or 0.0 for cell in layout.cells(row)]

    kinds = {
        row.position: "the header again" for row in rows if header and row.cells == header.cells
    }
    if len(rows) > 1 and (kind := _top_kind(layout, numbers, is_legal(rows[0]), file)):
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
                    remark(file, f"row {row.position} totals those above, but was read as data.")
            elif _summarises(numbers(row), above, [math.fsum]):
                kinds[row.position] = "a row of totals"
        elif (label <= _SUMMARY and not is_legal(row)) or _is_as_labelled(
            label, numbers(row), list(above)
        ):
            kinds[row.position] = "a row of " + ("totals" if label <= words.TOTAL else "statistics")
        elif is_legal(row) and (label not in _PERSONS or kinds):
            name = " ".join(sorted(label)).title()
            remark(file, f'row {row.position}, "{name}", was read as an entry, as it is legal.')
    for position, kind in sorted(kinds.items()):
        remark(file, f"row {position} was left out, as it is {kind}.")
    if header and header.parts:
        for row in rows:
            if mark := next((mark for mark in _TRIAL_MARKS if mark in row.cells), None):
                remark(file, f'row {row.position} is marked "{mark}". Delete it if it is no entry.')
    return set(kinds)


def _top_kind(
    layout: SheetLayout, numbers: Callable[[Line], list[float]], legal: bool, file: str
) -> str | None:
    """What the first row is, if it is no entry. Where that is in doubt it plays, with a note."""
    top, *others = layout.rows[:_FEW_ROWS]
    label = _label(top, layout)
    if label and label <= _SUMMARY and not legal:
        return "a summary of the others"
    if not layout.header:
        return None
    if label & words.WORTH and label <= words.WORTH | words.OF_WORTH:
        return "the battlefields' values"
    own = numbers(top)
    if not legal or len(own) < 2:
        return None

    def is_bare(row: Line) -> bool:
        return not any(row.text(at) for at in layout.other_columns())

    bare = is_bare(top) and 2 * sum(map(is_bare, others)) < len(others)
    counts = own == list(range(1, len(own) + 1))
    if bare and counts and all(sum(own) < sum(numbers(row)) for row in others):
        return "the battlefields' numbers or values"
    worth = label & words.WORTH and not _label(others[0], layout) & words.WORTH
    if bare or worth or (_is_statistic(label) and label not in _PERSONS):
        remark(
            file,
            f"row {top.position} was read as an entry. "
            "Delete it if it holds headings, values or a summary.",
        )
    return None


def _label(row: Line, layout: SheetLayout) -> set[str]:
    """The words of the row's only text, but for those that say nothing in "Grand total"."""
    texts = [text for at in layout.other_columns() if words.words_in(text := row.text(at))]
    found = words.words_in(texts[0]) if len(texts) == 1 else set()
    return found - words.FILLER


def _is_statistic(label: set[str]) -> bool:
    """Not so "Total War" and "Mean Machine", who are entrants."""
    return bool(label) and label <= _STATISTICS.keys()


def _is_as_labelled(label: set[str], own: list[float], above: list[list[float]]) -> bool:
    """Whether the numbers are the statistic that is named, to as many decimals as they have."""
    if label in _PERSONS and own in above:
        return False
    decimals = next((n for n in (0, 1) if all(round(value, n) == value for value in own)), 2)
    named = [statistic for word in label for statistic in _STATISTICS[word]]
    return _summarises(own, above, named, 0.5 / 10**decimals)


def _summarises(
    own: list[float],
    above: Iterable[list[float]],
    candidates: list[Statistic],
    tolerance: float = 0.005,
) -> bool:
    others = [values for values in above if len(values) == len(own) and math.isfinite(sum(values))]
    if len(own) < 2 or len(others) < 2:
        return False
    columns = list(zip(*others, strict=True))
    return (any(own) or min in candidates) and any(
        all(abs(a - statistic(b)) <= tolerance for a, b in zip(own, columns, strict=True))
        for statistic in candidates
    )
