"""Detection of a sheet's header row. A note reports the guess if the row could be an entry."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from arena.errors import fixed_word, suggestion
from arena.loading.sheets import words
from arena.loading.sheets.addresses import address_in, masked, note_about_file
from arena.loading.sheets.lines import Line
from arena.loading.sheets.numbers import Cell, number

Column = int | str

_LINES_SEARCHED = 100
_LONGEST_HEADING = 40
_NO_SUBHEADING = ("", "Response", "Open-Ended Response")  # SurveyMonkey writes these.


class UnclearSheet(ValueError):
    """The sheet can be read in several ways, or in none. The message says what to change."""


def with_one_header(lines: list[Line]) -> list[Line]:
    """Join a header of several rows, as survey tools export it, into a single line."""
    for index, (upper, lower) in enumerate(pairwise(lines[:10])):
        numbers = [number(lower.cell(at)) for at in lower.numeric_columns()]
        if upper.numeric_columns() or numbers != list(range(1, len(numbers) + 1)):
            continue
        below = lines[index + 2 :]
        if _is_import_ids(lower):
            return [*lines[:index], upper, *below]
        qualtrics = bool(below) and _is_import_ids(below[0])
        if qualtrics or _has_subheadings(upper, lower):
            cells = [
                upper.cell(at) if lower.cell(at) in _NO_SUBHEADING else lower.cell(at)
                for at in range(max(len(upper.cells), len(lower.cells)))
            ]
            joined = Line(upper.position, cells, parts=(upper, lower))
            return [*lines[:index], joined, *below[qualtrics:]]
    return lines


def _is_import_ids(line: Line) -> bool:
    """Return whether this is the row of internal ids that Qualtrics adds to its header."""
    return line.text(0).replace("'", '"').startswith('{"ImportId"')


def _has_subheadings(upper: Line, lower: Line) -> bool:
    """Return whether `lower` names the separate columns of a question in `upper`."""
    if upper.filled() < 2 or any(map(_has_address_or_timestamp, (upper, lower))):
        return False
    if "Open-Ended Response" in lower.cells or upper.texts()[:2] == ["StartDate", "EndDate"]:
        return lower.cell(0) in (*_NO_SUBHEADING, "Start Date")
    alone = [title for at, title in enumerate(upper.texts()) if lower.cell(at) == ""]
    spanned = any(cell != "" and upper.cell(at) == "" for at, cell in enumerate(lower.cells))
    return spanned and any(words.plain(title) in words.HEADING for title in alone)


def line_with_headings(titles: list[str], lines: list[Line]) -> Line:
    """Return the line near the top that contains the most of these headings."""
    wanted = set(map(fixed_word, titles))

    def matches(line: Line) -> tuple[int, int]:
        present_titles = {
            fixed_word(title) for part in (line, *line.parts) for title in part.texts()
        }
        return len(wanted & present_titles), len(line.cells)

    return max(lines[:_LINES_SEARCHED], key=matches)


def column_number(column: Column, header: Line | None) -> int:
    """Return the index of a column that the user gave by its index or by its heading."""
    if isinstance(column, int):
        if column < 0:
            raise UnclearSheet(f"There is no column {column}. Columns are numbered from 0.")
        return column
    for part in (header, *header.parts) if header else ():
        matching_columns = [
            at for at, text in enumerate(part.texts()) if fixed_word(text) == fixed_word(column)
        ]
        if len(matching_columns) > 1:
            raise UnclearSheet(
                f'Columns {matching_columns} are all headed "{column}". Give a number instead.'
            )
        if matching_columns:
            return matching_columns[0]
    titles = header.texts() if header else []
    raise UnclearSheet(f'No column is headed "{column}". {suggestion(column, titles)}')


def find_header(
    lines: list[Line],
    columns: list[int],
    width: int,
    cells_of: Callable[[Line], Sequence[Cell]],
    is_legal: Callable[[list[float]], bool],
    file: str,
    *,
    certain: bool,
) -> Line | None:
    """Return the line that is the header, or None if the sheet seems to have none.

    `cells_of` returns a line's cells in the numeric `columns`. `certain` is true if the user said
    that there is a header.
    """
    needed = min(width, max(len(cells_of(line)) for line in lines[:_LINES_SEARCHED]))
    candidates: list[Line] = []
    first: tuple[Line, list[float]] | None = None  # This is the first line of mostly numbers.
    for line in lines:
        values = [value for cell in cells_of(line) if (value := number(cell)) is not None]
        if first is None and 2 * (len(values) + len(line.unsaved)) > needed:
            first = line, values
        if len(values) >= needed:
            break
        if not values and _could_be_header(line, columns, min(width, len(columns)), first is None):
            candidates.append(line)
    if candidates:
        if len(columns) == 1 and all(line.filled() == 1 for line in candidates):
            candidates.reverse()  # Prefer the last line, since a title comes before a header.
        head = max(candidates, key=lambda line: (_is_plainly_header(line, columns), line.filled()))
        if not certain and not _is_plainly_header(head, columns):
            note_header_guess(head, file, header=True)
        return head
    if certain:
        return first[0] if first else lines[0]
    return _numbers_as_header(*first, lines, width, is_legal, file) if first else None


def _could_be_header(line: Line, columns: list[int], needed: int, above_all_numbers: bool) -> bool:
    """Return whether a line that has no numbers could be the header of these columns.

    `needed` is how many headings a full header has. `above_all_numbers` is true if no row of
    numbers comes before the line.
    """
    if 2 * sum(line.cell(at) != "" for at in columns) <= needed:
        # A list that was not quoted spills beyond its heading.
        return above_all_numbers and line.cell(columns[0]) != "" and _has_usual_heading(line)
    if _is_plainly_header(line, columns):
        return True
    titles = [line.text(at).lower() for at in columns]
    numbers_in_words = {*titles} <= words.NUMBERS and titles[:2] != ["one", "two"]
    return (
        above_all_numbers and not numbers_in_words and not _has_address_or_timestamp(line, columns)
    )


def _has_usual_heading(line: Line) -> bool:
    return any(words.plain(title) in words.HEADING for title in line.texts())


def _has_address_or_timestamp(line: Line, ignored: Sequence[int] = ()) -> bool:
    """Return whether a cell is an e-mail address or a timestamp, which no header has."""
    texts = [text for at, text in enumerate(line.texts()) if text and at not in ignored]
    return any(address_in(t) == t.lower() or words.DATE_OR_TIME.match(t) for t in texts)


def _is_plainly_header(line: Line, columns: list[int]) -> bool:
    """Return whether the line is so clearly a header that no note is needed."""
    titles = [title for at in columns if (title := line.text(at).lower())]
    if line.parts or (_has_usual_heading(line) and len(set(titles)) == len(titles)):
        return True
    if len(titles) == 1:
        return bool(words.words_in(titles[0]) & words.LOCATION)
    if not titles or len(set(titles)) < len(titles) or any(t[0].isdigit() for t in titles):
        return False
    lettered = titles == [chr(ord("a") + at) for at in range(len(titles))]
    return lettered or len(set(map(words.pattern, titles))) == 1


def _numbers_as_header(
    line: Line,
    values: list[float],
    lines: list[Line],
    width: int,
    is_legal: Callable[[list[float]], bool],
    file: str,
) -> Line | None:
    """Return the first line of numbers if it is really a header, and otherwise None.

    Such a header holds the battlefields' numbers or values. `values` are the line's numbers.
    """
    below = lines[lines.index(line) + 1 :][:_LINES_SEARCHED]
    labels = {
        at: words.plain(text)
        for at, text in enumerate(line.texts())
        if words.words_in(text) and number(text) is None
    }
    if line.parts or any(label in words.NAME | {"timestamp"} for label in labels.values()):
        if is_legal(values):
            note_header_guess(line, file, header=True)
        return line
    if _has_address_or_timestamp(line) or not below:
        return None
    start = min(line.numeric_columns(), default=1)
    if any(
        at < start
        and label in words.HEADING
        and all(row.cell(at) != line.cell(at) for row in below)
        for at, label in labels.items()
    ):
        note_header_guess(line, file, header=True)
        return line
    if width > 1 and values in (list(range(width)), list(range(1, width + 1))):
        note_header_guess(line, file, header=not is_legal(values))
        return None if is_legal(values) else line
    steps = {after - before for before, after in pairwise(values)}
    evenly_spaced = len(values) > 2 and len(steps) == 1 and steps != {0}
    lacks_a_name = line.cell(0) == "" and all(row.cell(0) != "" for row in below)
    if width > 1 and (labels or evenly_spaced or lacks_a_name):
        note_header_guess(line, file, header=False)
    return None


def note_header_guess(line: Line, file: str, *, header: bool) -> None:
    """Note that a line was read as the header or as data, and how to change that."""
    note_about_file(
        file,
        f"Row {line.position} was read as {'the header' if header else 'data'}. "
        f"If it is not, set header = {'false' if header else 'true'}.",
    )


def headings(header: Line | None, columns: list[int]) -> list[str] | None:
    """Return a short heading for each column, or None if any is missing or repeated."""
    titles = [masked(header.text(column)) for column in columns] if header else []
    # Forms repeat the question: "Your troops [North]", "Your troops - North".
    question = re.match(r".+( \[| - )", titles[0]) if len(titles) > 1 else None
    if question and all(title.startswith(question[0]) for title in titles):
        closing = "]" if question[1] == " [" else ""
        titles = [title[question.end() :].removesuffix(closing) for title in titles]
    titles = [
        title if len(title) <= _LONGEST_HEADING else title[: _LONGEST_HEADING - 1] + "…"
        for title in titles
    ]
    return titles if titles and all(titles) and len(set(titles)) == len(titles) else None
