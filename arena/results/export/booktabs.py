"""Write a table for a paper: LaTeX with booktabs, mean ± interval, and the best in bold."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from arena.results.display import REGRET_AGAINST, TEXT_COLUMNS, Cell, displayed, heading
from arena.text import printable

Row = dict[str, Any]
LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}

# pdfLaTeX has Greek letters only in formulas, and these are common in the names of learners.
_GREEK = {
    letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") + "$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES = str.maketrans(LATEX_ESCAPES | _GREEK | {"µ": r"$\mu$", "`": "{`}"})
_HEADINGS = {"rank": "Rank", "opponent_rank": "Opponent's rank", "microseconds": "µs per round"}
_SPANS = {REGRET_AGAINST: "Regret against", "vs ": "Score against"}
_MARKS = {
    "~": (r"$^\dagger$", "Not distinguishable from the next row."),
    "*": (r"$^\ast$", "Above the largest possible regret."),
}
_HIGHEST_IS_BEST = ("score", "points", "elo", "nash")
_LOWEST_IS_BEST = ("regret", "exploitability", "microseconds")
_CIRCUMSTANCES = ("role", "stage", "group", "opponent", "round")


def booktabs(columns: list[str], rows: Iterable[Row]) -> Iterator[str]:
    """Yield the lines of a table in LaTeX.

    If there is a column for each opponent, as in the summary, each role gets its own tabular.
    """
    by_role = defaultdict(list)
    has_opponent_columns = any(column.startswith(tuple(_SPANS)) for column in columns)
    for row in rows:
        by_role[row.get("role") if has_opponent_columns else None].append(row)
    yield "% Needs \\usepackage{booktabs}.\n"
    for index, part in enumerate(list(by_role.values()) or [[]]):
        if index:
            yield "\n\\medskip\n"
        yield from _tabular(columns, part)


def _tabular(columns: list[str], rows: list[Row]) -> Iterator[str]:
    """Yield the lines of one tabular environment, including its footnotes."""
    has_roles = len({row.get("role") for row in rows}) > 1
    table = displayed(rows, {"traceback"} if has_roles else {"traceback", "role"})
    keys = table.keys or columns[:1]
    first = min((columns.index(key) for key in ("rank", "player") if key in columns), default=0)
    swept = columns[:first]
    circumstances = [repr([row.get(key) for key in (*swept, *_CIRCUMSTANCES)]) for row in rows]
    bold = set() if "repetition" in columns else set(_best(keys, table.rows, circumstances, swept))
    alignment = "".join("l" if key in TEXT_COLUMNS else "r" for key in keys)
    yield f"\\begin{{tabular}}{{{alignment}}}\n\\toprule\n"
    yield from _headings(keys)
    for index, cells in enumerate(table.rows):
        if not index or (
            "opponent" not in columns and circumstances[index] != circumstances[index - 1]
        ):
            yield "\\midrule\n"
        yield _line(
            "0"
            if key == "forfeits" and rows[index][key] == 0
            else _cell(cell, is_best=(index, key) in bold)
            for key, cell in zip(keys, cells, strict=True)
        )
    yield "\\bottomrule\n"
    used = {cell.mark for cells in table.rows for cell in cells}
    footnotes = ["".join(_MARKS[mark]) for mark in _MARKS if mark in used]
    has_regret = any(key == "regret" or key.startswith(REGRET_AGAINST) for key in keys)
    if has_regret and "forfeits" in keys:
        footnotes.append("Regrets leave out forfeited matches.")
    for footnote in footnotes:
        yield _line([f"\\multicolumn{{{len(keys)}}}{{l}}{{\\footnotesize {footnote}}}"])
    yield "\\end{tabular}\n"


def _best(
    keys: list[str], rows: list[list[Cell]], circumstances: list[str], swept: list[str]
) -> Iterator[tuple[int, str]]:
    """Yield the (row, column name) of each cell that should be bold.

    Rows are compared only with others in the same `circumstances`, and a row with no rival is never
    bold. Every cell that rounds to the same text as the best value is included.
    """
    for column, key in enumerate(keys):
        highest_is_best = key in _HIGHEST_IS_BEST or key.startswith("vs ")
        if key in swept or not (
            highest_is_best or key in _LOWEST_IS_BEST or key.startswith(REGRET_AGAINST)
        ):
            continue
        rivals = defaultdict(list)
        for index, cells in enumerate(rows):
            if (value := cells[column].value) is not None:
                rivals[circumstances[index]].append((-value if highest_is_best else value, index))
        for values in rivals.values():
            best = rows[min(values)[1]][column].text
            if len(values) > 1:
                yield from ((index, key) for _, index in values if rows[index][column].text == best)


def _headings(keys: Sequence[str]) -> Iterator[str]:
    """Yield the heading rows, with one heading that spans all the opponents' columns."""
    above, rules, names = [], [], list[str]()
    for prefix, group in groupby(keys, lambda key: next(filter(key.startswith, _SPANS), "")):
        start = len(names) + 1
        names += (key.removeprefix(prefix) if prefix else _heading(key) for key in group)
        if prefix:
            above.append(f"\\multicolumn{{{len(names) - start + 1}}}{{c}}{{{_SPANS[prefix]}}}")
            rules.append(f"\\cmidrule(lr){{{start}-{len(names)}}}\n")
        else:
            above += [""] * (len(names) - start + 1)
    if rules:
        yield _line(above)
        yield from rules
    yield _line(map(_text, names))


def _heading(key: str) -> str:
    words = _HEADINGS.get(key, heading(key))
    return words[0].upper() + words[1:] if words[:1].isascii() and words else words


def _cell(cell: Cell, *, is_best: bool) -> str:
    """Format a cell in LaTeX, with its interval and its footnote mark."""
    text = _text(cell.text) or "--"
    if cell.value is not None and text.startswith("-"):
        text = "$-$" + text[1:]
    if is_best:
        text = f"\\textbf{{{text}}}"
    if cell.interval:
        text += f" $\\pm$ {cell.interval}"
    return text + (_MARKS[cell.mark][0] if cell.mark else "")


def _text(text: str) -> str:
    """Escape text for LaTeX, so that even a run of hyphens is printed as it is."""
    escaped = printable(text).translate(_ESCAPES)
    return escaped.replace("--", "-{}-").replace("--", "-{}-").replace("–", "--")


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + " \\\\\n"
