"""Reading of an xlsx file, and choice of the worksheet that holds the numbers."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from arena import limits
from arena.errors import InputError, counted, suggestion
from arena.loading.sheets.addresses import note_about_file
from arena.loading.sheets.lines import Line, line_of
from arena.loading.sheets.lists import listed_numbers

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
SAVE_AGAIN = "Open the file in a spreadsheet program and save it"


class _Sheet(NamedTuple):
    lines: list[Line]
    hidden: bool
    hidden_rows: int


def read_workbook(content: bytes, path: Path, width: int, name: str | None) -> list[Line]:
    """Return the lines of the worksheet `name`, or else of the one with rows of numbers."""
    sheets = _sheets(content, path)
    if name is None:
        name = _choose(sheets, path, width)
    elif name not in sheets:
        raise InputError(f'{path}: The workbook has no sheet "{name}". {suggestion(name, sheets)}')
    sheet = sheets[name]
    if sheet.hidden_rows:
        rows = counted(sheet.hidden_rows, "hidden row")
        note_about_file(
            path.name,
            f"Arena read {rows} along with the visible rows. Delete a row to leave it out.",
        )
    if unsaved := unsaved_formulas(sheet.lines):
        note_about_file(path.name, f"Some {unsaved}")
    return sheet.lines


def unsaved_formulas(lines: list[Line]) -> str:
    """Describe the formulas that have no saved value, or return "" if there are none.

    The text starts in lower case, because callers put their own words in front of it.
    """
    cells = [(column, line.position) for line in lines for column in line.unsaved]
    if not cells:
        return ""
    from openpyxl.utils import get_column_letter

    named = ", ".join(f"{get_column_letter(column + 1)}{row}" for column, row in cells[:10])
    more = f" and {len(cells) - 10:,} more" if len(cells) > 10 else ""
    return f"formulas have no saved value in {named}{more}. {SAVE_AGAIN}."


def _choose(sheets: dict[str, _Sheet], path: Path, width: int) -> str:
    """Return the name of the visible worksheet that holds the answers, or raise if unclear."""
    visible = [name for name, sheet in sheets.items() if not sheet.hidden]
    hidden = [name for name, sheet in sheets.items() if sheet.hidden and sheet.lines]
    fitting = [name for name in sheets if any(_fits(line, width) for line in sheets[name].lines)]
    choices = [name for name in fitting if name in visible]
    if len(choices) > 1:
        # A single list in a cell may be just an example on a sheet of instructions.
        tables = [
            name
            for name in choices
            if sum(_fits(line, width) for line in sheets[name].lines) > 1
            or any(len(line.numeric_columns()) >= width for line in sheets[name].lines)
        ]
        choices = tables or choices
    if len(choices) > 1:
        raise InputError(
            f"{path}: Several sheets hold rows of numbers ({', '.join(choices)}). "
            f'Choose one with sheet = "{choices[0]}".'
        )
    if not visible:
        raise InputError(
            f"{path}: The workbook has no visible worksheet. Choose a hidden one with `sheet`."
        )
    chosen = choices[0] if choices else max(visible, key=lambda name: len(sheets[name].lines))
    if fitting and not choices and not any(map(Line.numeric_columns, sheets[chosen].lines)):
        raise InputError(
            f"{path}: Only a hidden sheet holds rows of numbers. "
            f'To read it, set sheet = "{fitting[0]}".'
        )
    for name in fitting:
        if name in visible and name != chosen:
            note_about_file(
                path.name,
                f'The numbers on the sheet "{name}" were not read. To read them, set `sheet`.',
            )
    for name in hidden:
        note_about_file(
            path.name, f'The hidden sheet "{name}" was left out. To read it, set `sheet`.'
        )
    return chosen


def _fits(line: Line, width: int) -> bool:
    """Return whether a line has enough numbers for an answer, in separate cells or a list."""
    return len(line.numeric_columns()) + len(line.unsaved) >= width or any(
        listed_numbers(cell, width) for cell in line.cells
    )


def _sheets(content: bytes, path: Path) -> dict[str, _Sheet]:
    """Read every worksheet of a workbook, keyed by its title."""
    sheets: dict[str, _Sheet] = {}
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles, which are not needed.
            for sheet in _open(content, formulas=False).worksheets:
                sheet.reset_dimensions()  # Some programs record the wrong dimensions.
                lines, empty_texts = {}, set()
                for position, row in enumerate(sheet.iter_rows(), 1):
                    cells += len(row)
                    if cells > limits.SHEET_CELLS:
                        raise InputError(
                            f"{path}: The workbook is over the limit of {limits.SHEET_CELLS:,} "
                            "cells. Copy the answers into a new workbook, or save them as CSV."
                        )
                    if (line := line_of(position, [cell.value for cell in row])).cells:
                        lines[position] = line
                    # A formula whose saved value is empty text has this type.
                    empty_texts |= {
                        (position, at) for at, cell in enumerate(row) if cell.data_type == "str"
                    }
                # A read-only sheet exposes neither formulas nor hidden rows, so search its XML.
                with sheet._get_source() as source:
                    markup = source.read(limits.BUNDLE_BYTES)
                if _FORMULA.search(markup):
                    _mark_unsaved(lines, empty_texts, content, sheet.title)
                sheets[sheet.title] = _Sheet(
                    [lines[position] for position in sorted(lines)],
                    sheet.sheet_state != "visible",
                    len(_HIDDEN_ROW.findall(markup)),
                )
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise almost anything.
        raise InputError(
            f"{path}: The file cannot be read as an .xlsx workbook ({error}). Save it as .xlsx or "
            "CSV."
        ) from None
    return sheets


def _open(content: bytes, *, formulas: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)


def _mark_unsaved(
    lines: dict[int, Line], empty_texts: set[tuple[int, int]], content: bytes, title: str
) -> None:
    """Record in `lines` which cells of the worksheet `title` are formulas with no value.

    `empty_texts` holds the cells whose formula really gave empty text.
    """
    sheet = _open(content, formulas=True)[title]
    sheet.reset_dimensions()
    saved = {
        (position, column): lines[position].cell(column) if position in lines else ""
        for position, row in enumerate(sheet.iter_rows(), 1)
        for column, cell in enumerate(row)
        if cell.data_type == "f" and (position, column) not in empty_texts
    }
    # Some libraries save 0 for every formula, and ask for the workbook to be calculated.
    placeholders = set(saved.values()) == {0.0} and _awaits_calculation(content)
    for (position, column), value in saved.items():
        if value == "" or placeholders:
            line = lines.get(position, Line(position, []))
            cells = ["" if at == column else cell for at, cell in enumerate(line.cells)]
            lines[position] = line_of(position, cells)._replace(unsaved=(*line.unsaved, column))


def _awaits_calculation(content: bytes) -> bool:
    """Return whether the workbook asks to have its formulas calculated when opened."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(_TO_BE_CALCULATED.search(archive.read(name)) for name in parts)
