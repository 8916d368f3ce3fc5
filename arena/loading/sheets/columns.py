"""Choice of the columns that hold an answer's numbers, and of their order."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable

from arena.errors import counted
from arena.loading.sheets import words
from arena.loading.sheets.addresses import note_about_file
from arena.loading.sheets.header import UnclearSheet
from arena.loading.sheets.lines import Line
from arena.loading.sheets.numbers import number

_ROWS_TRIED = 200
_NOT_NUMBERS = words.BOOKKEEPING | words.NAME


def numeric_columns(lines: list[Line], width: int) -> list[int]:
    """Return the columns that hold a number in most of the rows that look like data."""
    row_counts = Counter(tuple(line.numeric_columns()) for line in lines)
    expected_count = min(width, max(map(len, row_counts)))
    data = {
        columns: rows for columns, rows in row_counts.items() if 2 * len(columns) > expected_count
    }
    counts: Counter[int] = Counter()
    for columns, rows in data.items():
        counts.update(dict.fromkeys(columns, rows))
    total = sum(data.values())
    usual = [column for column, count in counts.items() if 2 * count > total]
    # With few rows, the illegal ones may be the majority.
    return sorted(usual if len(usual) >= width else counts)


def choose_columns(
    numeric: list[int],
    header: Line | None,
    rows: list[Line],
    width: int,
    is_legal: Callable[[list[float]], bool],
    file: str,
    *,
    blanks: bool,
) -> list[int]:
    """Choose the `width` columns that hold the answers, in the order of the battlefields.

    `numeric` lists the columns that mostly hold numbers. If `blanks` is true, an empty cell stands
    for a number, so a mostly empty column can be chosen too. A note reports any guess.
    """
    sparse, empty = _sparse_and_empty_columns(numeric, header, rows)
    if blanks:
        numeric, sparse = sorted(numeric + sparse), []
    if header is None:
        span = list(range(numeric[0], numeric[-1] + 1))
        gapless = len(span) == width and {*span} <= {*numeric, *sparse, *empty}
        return span if gapless else _require_width(numeric, header, width)
    plain = _without_bookkeeping(numeric, header, width)
    mostly_empty = [at for at in sparse + empty if not _is_about_the_entrant(header.text(at))]
    families = _related_columns(header, numeric, sparse, empty, width)
    # The choices are listed best first, and the first one that gives a legal row is used.
    choices = [family for family in families if {*family} & {*numeric}]
    if len(choices) > 1:
        choices = [family for family in choices if {*family} <= {*numeric}]
        choices = choices if len(choices) == 1 else []
    choices += [plain, *(family for family in families if not {*family} & {*numeric})]
    if len(plain) > width:
        choices.append([at for at in plain if not _is_about_the_entrant(header.text(at))])
    elif plain and len(plain) < width:
        between = [at for at in mostly_empty if plain[0] < at < plain[-1]]
        choices += [sorted(plain + between), sorted(plain + mostly_empty)]
    choices = [choice for choice in choices if len(choice) == width]
    working = (choice for choice in choices if _count_legal_rows(choice, rows, is_legal))
    chosen = _require_width(next(working, choices[0] if choices else plain), header, width)
    if blanks and chosen not in families:
        _check_empty_neighbours(chosen, mostly_empty, header, rows, is_legal)
    ordered = in_battlefield_order(chosen, header, file)
    overlooked = chosen not in families and any(
        min(chosen) - 1 <= at <= max(chosen) + 1 for at in mostly_empty
    )
    if ordered == chosen and (chosen != numeric or overlooked):
        titles = _titles(chosen, header)
        note_about_file(
            file, f"The numbers were taken from {titles}. Set `columns` to choose others."
        )
    return ordered


def _sparse_and_empty_columns(
    numeric: list[int], header: Line | None, rows: list[Line]
) -> tuple[list[int], list[int]]:
    """Return the sparse columns and the empty columns, among those not in `numeric`.

    A sparse column is seldom filled, but mostly holds a number where it is filled.
    """
    sparse, empty = [], []
    extent = len(header.cells) if header else max(len(row.cells) for row in rows)
    for column in range(extent):
        if column not in numeric:
            filled = [cell for row in rows if (cell := row.cell(column)) != ""]
            tried = filled[:_ROWS_TRIED]
            if not filled:
                empty.append(column)
            elif 2 * sum(number(cell) is not None for cell in tried) > len(tried):
                sparse.append(column)
    return sparse, empty


def _is_about_the_entrant(title: str) -> bool:
    """Return whether a heading asks for something other than an answer, such as an age."""
    personal = words.HEADING - {"castle", "battlefield", "allocation"} | words.PERSONAL
    known = words.plain(title) in words.BOOKKEEPING | words.FORM_FIELDS
    return known or bool(words.words_in(title) & personal)


def _without_bookkeeping(numeric: list[int], header: Line, width: int) -> list[int]:
    """Drop the numeric columns whose headings show ids, totals, names or a form's own fields."""
    titles = {column: header.text(column).lower().rstrip(".") for column in numeric}
    unused = _NOT_NUMBERS - ({""} if len(numeric) == width else set())
    remaining = [column for column in numeric if titles[column] not in unused]
    if len(remaining) > width:
        remaining = [column for column in remaining if not _is_form_field(titles[column])]
    return remaining


def is_bookkeeping(title: str) -> bool:
    """Return whether a heading marks a column that the form fills in, not the entrant."""
    return words.plain(title) in words.BOOKKEEPING or _is_form_field(title.lower())


def _is_form_field(title: str) -> bool:
    return title in words.FORM_FIELDS or title.startswith("points - ") or title.endswith(" - total")


def _related_columns(
    header: Line, numeric: list[int], sparse: list[int], empty: list[int], width: int
) -> list[list[int]]:
    """Find the sets of `width` columns whose headings belong together.

    Such headings differ only in a number ("Castle 1", "Castle 2"), or repeat one question.
    """
    families: list[list[int]] = []
    for columns in (numeric, sorted(numeric + sparse + empty)):
        groups = defaultdict(list)
        for column in columns:
            title = header.text(column).lower()
            if _is_form_field(title):
                continue
            if "#" in words.pattern(title):
                groups["numbered", words.pattern(title)].append(column)
            if question := re.match(r"(.+)( \[.+\]$| - .)", title):
                groups["question", question[1]].append(column)
        for group in groups.values():
            if len(group) == width and group not in families and not {*group} <= {*empty}:
                families.append(group)
    return families


def _check_empty_neighbours(
    chosen: list[int],
    empty: list[int],
    header: Line,
    rows: list[Line],
    is_legal: Callable[[list[float]], bool],
) -> None:
    """Raise if shifting the chosen columns onto an empty column reads as many legal rows.

    A column that everyone left empty may be a battlefield to which nobody sent troops. One of the
    chosen columns would then not be a battlefield.
    """
    needed = max(1, _count_legal_rows(chosen, rows, is_legal))
    alternatives = []
    for start in sorted({*chosen, *empty}):
        alternative = list(range(start, start + len(chosen)))
        added = {*alternative} - {*chosen}
        shifted = added and added <= {*empty} and len(added) < len(alternative)
        if shifted and _count_legal_rows(alternative, rows, is_legal) >= needed:
            alternatives.append(alternative)
    if alternatives:
        title = header.text(min({*alternatives[0]} - {*chosen}))
        labels = (
            [header.text(at) or at for at in columns] for columns in (*alternatives[:3], chosen)
        )
        keys = " or ".join(
            f"columns = {json.dumps(label_list, ensure_ascii=False)}" for label_list in labels
        )
        raise UnclearSheet(
            f'The column "{title}" is empty in every row, which could mean 0. Choose the columns '
            f"with {keys}."
        )


def _count_legal_rows(
    columns: list[int], rows: list[Line], is_legal: Callable[[list[float]], bool]
) -> int:
    """Count how many of the first rows are legal when read from these columns."""
    return sum(
        is_legal([number(row.cell(column)) or 0.0 for column in columns])
        for row in rows[:_ROWS_TRIED]
    )


def in_battlefield_order(columns: list[int], header: Line, file: str) -> list[int]:
    """Sort columns by the numbers in their headings, if those numbers are consecutive.

    Only these columns' headings are used, so adding another column cannot change the order.
    """
    titles = [header.text(at) for at in columns]
    ordered = [columns[at] for at in counted_order(titles)]
    numbers = _numbers_in(titles)
    if ordered != columns:
        how = "the order of their headings' numbers"
    elif numbers != sorted(numbers) and not words.pattern(titles[0]).startswith("#"):
        how = "the file's order"
    else:
        return columns
    note_about_file(
        file,
        f"The numbers were taken in {how}: {_titles(ordered, header)}. Set `columns` to choose "
        "another order.",
    )
    return ordered


def counted_order(titles: list[str]) -> list[int]:
    """Return the indices of the titles, sorted by their numbers if those are consecutive.

    For example, ["Castle 2", "Castle 1"] gives [1, 0]. Other titles keep their order.
    """
    numbers, positions = _numbers_in(titles), list(range(len(titles)))
    if not numbers:
        return positions
    # A leading number may be a battlefield's value, so such numbers must count from 1.
    start = 1 if titles[0][:1].isdigit() else min(numbers)
    are_consecutive = sorted(numbers) == [start + at for at in positions]
    return sorted(positions, key=numbers.__getitem__) if are_consecutive else positions


def _numbers_in(titles: list[str]) -> list[int]:
    """Return the number that distinguishes each title, such as the 2 of "Castle 2".

    Return [] if the titles differ in more than numbers, or if the numbers are battlefields' values.
    """
    pattern, *others = {words.pattern(title) for title in titles}
    priced = pattern.count("#") == 1 and (words.words_in(pattern) & words.WORTH or "$" in pattern)
    if others or priced:
        return []
    places = zip(*(re.findall(r"\d{1,9}", title) for title in titles), strict=False)
    return next(([*map(int, place)] for place in places if len({*place}) > 1), [])


def _titles(columns: list[int], header: Line) -> str:
    return ", ".join(header.text(column) or f"column {column}" for column in columns)


def _require_width(chosen: list[int], header: Line | None, width: int) -> list[int]:
    """Return `chosen` if it has exactly `width` columns, and otherwise raise."""
    if len(chosen) == width:
        return chosen
    labels = [header.text(column) or column if header else column for column in chosen]
    problem = (
        f"A row needs {width} numbers, but the file has {counted(len(chosen), 'numeric column')}"
    )
    if len(chosen) < width:
        raise UnclearSheet(f"{problem}. Check the game's size, or list the columns in `columns`.")
    example = json.dumps(labels[:width], ensure_ascii=False)
    raise UnclearSheet(
        f"{problem}: {', '.join(map(str, labels))}. Choose which to use, as in columns = {example}."
    )
