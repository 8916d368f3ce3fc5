"""Choosing the columns that hold the numbers."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable

from arena.errors import counted
from arena.loading.sheets import words
from arena.loading.sheets.addresses import remark
from arena.loading.sheets.header import Unclear
from arena.loading.sheets.lines import Line
from arena.loading.sheets.numbers import number

_ROWS_TRIED = 200
_NOT_NUMBERS = words.BOOKKEEPING | words.NAME


def numeric_columns(lines: list[Line], width: int) -> list[int]:
    """The columns that hold a number in most of the rows that look like data."""
    found = Counter(tuple(line.numeric_columns()) for line in lines)
    enough = min(width, max(map(len, found)))
    data = {columns: rows for columns, rows in found.items() if 2 * len(columns) > enough}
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
    """`blanks` says that empty cells are meant, so that a column of numbers may be mostly empty."""
    sparse, empty = _thin_columns(numeric, header, rows)
    if blanks:
        numeric, sparse = sorted(numeric + sparse), []
    if header is None:
        span = list(range(numeric[0], numeric[-1] + 1))
        gapless = len(span) == width and {*span} <= {*numeric, *sparse, *empty}
        return span if gapless else _all_of(numeric, header, width)
    plain = _without_bookkeeping(numeric, header, width)
    thin = [at for at in sparse + empty if not _is_about_the_entrant(header.text(at))]
    families = _families(header, numeric, sparse, empty, width)
    choices = [family for family in families if {*family} & {*numeric}]
    if len(choices) > 1:
        choices = [family for family in choices if {*family} <= {*numeric}]
        choices = choices if len(choices) == 1 else []
    choices += [plain, *(family for family in families if not {*family} & {*numeric})]
    if len(plain) > width:
        choices.append([at for at in plain if not _is_about_the_entrant(header.text(at))])
    elif plain and len(plain) < width:
        between = [at for at in thin if plain[0] < at < plain[-1]]
        choices += [sorted(plain + between), sorted(plain + thin)]
    choices = [choice for choice in choices if len(choice) == width]
    working = (choice for choice in choices if _legal_rows(choice, rows, is_legal))
    chosen = _all_of(next(working, choices[0] if choices else plain), header, width)
    if blanks and chosen not in families:
        _refuse_rivals(chosen, thin, header, rows, is_legal)
    ordered = in_battlefield_order(chosen, header, file)
    overlooked = chosen not in families and any(
        min(chosen) - 1 <= at <= max(chosen) + 1 for at in thin
    )
    if ordered == chosen and (chosen != numeric or overlooked):
        titles = _titles(chosen, header)
        remark(file, f"the numbers were taken from {titles}; `columns` picks others.")
    return ordered


def _thin_columns(
    numeric: list[int], header: Line | None, rows: list[Line]
) -> tuple[list[int], list[int]]:
    """The other columns: those that have numbers where they are filled, and those never filled."""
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
    personal = words.HEADING - {"castle", "battlefield", "allocation"} | words.PERSONAL
    known = words.plain(title) in words.BOOKKEEPING | words.FORM_FIELDS
    return known or bool(words.words_in(title) & personal)


def _without_bookkeeping(numeric: list[int], header: Line, width: int) -> list[int]:
    titles = {column: header.text(column).lower().rstrip(".") for column in numeric}
    unused = _NOT_NUMBERS - ({""} if len(numeric) == width else set())
    kept = [column for column in numeric if titles[column] not in unused]
    if len(kept) > width:
        kept = [column for column in kept if not _is_form_field(titles[column])]
    return kept


def is_bookkeeping(title: str) -> bool:
    """Whether a form or a spreadsheet fills the column, and no entrant."""
    return words.plain(title) in words.BOOKKEEPING or _is_form_field(title.lower())


def _is_form_field(title: str) -> bool:
    return title in words.FORM_FIELDS or title.startswith("points - ") or title.endswith(" - total")


def _families(
    header: Line, numeric: list[int], sparse: list[int], empty: list[int], width: int
) -> list[list[int]]:
    """Sets of `width` columns that belong together: "Castle 1", "Castle 2", or one question's."""
    found: list[list[int]] = []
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
            if len(group) == width and group not in found and not {*group} <= {*empty}:
                found.append(group)
    return found


def _refuse_rivals(
    chosen: list[int],
    empty: list[int],
    header: Line,
    rows: list[Line],
    is_legal: Callable[[list[float]], bool],
) -> None:
    """A column that all left empty may be a battlefield, and then a neighbour is none."""
    needed = max(1, _legal_rows(chosen, rows, is_legal))
    rivals = []
    for start in sorted({*chosen, *empty}):
        rival = list(range(start, start + len(chosen)))
        added = {*rival} - {*chosen}
        shifted = added and added <= {*empty} and len(added) < len(rival)
        if shifted and _legal_rows(rival, rows, is_legal) >= needed:
            rivals.append(rival)
    if rivals:
        title = header.text(min({*rivals[0]} - {*chosen}))
        labels = ([header.text(at) or at for at in columns] for columns in (*rivals[:3], chosen))
        keys = " or ".join(f"columns = {json.dumps(each, ensure_ascii=False)}" for each in labels)
        raise Unclear(f'"{title}" is empty in every row, and could mean 0. Choose with {keys}.')


def _legal_rows(
    columns: list[int], rows: list[Line], is_legal: Callable[[list[float]], bool]
) -> int:
    return sum(
        is_legal([number(row.cell(column)) or 0.0 for column in columns])
        for row in rows[:_ROWS_TRIED]
    )


def in_battlefield_order(columns: list[int], header: Line, file: str) -> list[int]:
    """Only their own headings decide it, so that no other column can change it."""
    titles = [header.text(at) for at in columns]
    ordered = [columns[at] for at in counted_order(titles)]
    numbers = _numbers_in(titles)
    if ordered != columns:
        how = "the order of their headings' numbers"
    elif numbers != sorted(numbers) and not words.pattern(titles[0]).startswith("#"):
        how = "the file's order"
    else:
        return columns
    remark(
        file,
        f"the numbers were taken in {how}: {_titles(ordered, header)}; `columns` sets another.",
    )
    return ordered


def counted_order(titles: list[str]) -> list[int]:
    """Their positions, sorted if they count up without a gap, as "Castle 2" and "Castle 1" do."""
    numbers, positions = _numbers_in(titles), list(range(len(titles)))
    if not numbers:
        return positions
    # A bare number may be what a battlefield is worth.
    start = 1 if titles[0][:1].isdigit() else min(numbers)
    counts = sorted(numbers) == [start + at for at in positions]
    return sorted(positions, key=numbers.__getitem__) if counts else positions


def _numbers_in(titles: list[str]) -> list[int]:
    """The first number in which titles that are otherwise alike differ, unless it is a price."""
    pattern, *others = {words.pattern(title) for title in titles}
    priced = pattern.count("#") == 1 and (words.words_in(pattern) & words.WORTH or "$" in pattern)
    if others or priced:
        return []
    places = zip(*(re.findall(r"\d{1,9}", title) for title in titles), strict=False)
    return next(([*map(int, place)] for place in places if len({*place}) > 1), [])


def _titles(columns: list[int], header: Line) -> str:
    return ", ".join(header.text(column) or f"column {column}" for column in columns)


def _all_of(chosen: list[int], header: Line | None, width: int) -> list[int]:
    if len(chosen) == width:
        return chosen
    labels = [header.text(column) or column if header else column for column in chosen]
    found = f"a row needs {width} numbers, and it has {counted(len(chosen), 'column')} of them"
    if len(chosen) < width:
        raise Unclear(f"{found}. Check the game's size, or name them with `columns`.")
    example = json.dumps(labels[:width], ensure_ascii=False)
    raise Unclear(
        f"{found}: {', '.join(map(str, labels))}. Say which to use, as in columns = {example}."
    )
