"""Converts a Jupyter notebook to a script that can be imported."""

import ast
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from arena.loading.downloads.copies import CELL_MARK
from arena.loading.plugins.candidates import parsed

_COMMAND = re.compile(r"(\s*)(?:\w+\s*=\s*)?(?:[%!][A-Za-z./]|\?\w|[\w.]+\?+\s*$|pip3? install )")
_TIMED = re.compile(r"(\s*)%time +")
_CELL_MAGIC = re.compile(r"\s*%%(\w+)(.*)")
_STILL_PYTHON = ("time", "capture", "prun")
_NOTEBOOK_ONLY = {"display", "get_ipython"}
_TRIAL_FUNCTIONS = {
    "run",
    "replay",
    "compare",
    "open_results",
    "write_report",
    "Tournament",
    "testing",
}
_DEFINITIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef


def script_of(notebook: Path) -> str:
    """Return a notebook's code cells as one script, keeping the line numbers within each cell.

    Raises ValueError if the file is not a notebook.
    """
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ValueError(
            f"{notebook.name} is damaged, or is not a notebook. Save it again from Jupyter."
        ) from None
    lines = []
    for number, source in enumerate(sources, 1):
        lines += [f"{CELL_MARK}{number}", *_python_lines(source, notebook.parent)]
    if tree := parsed("\n".join(lines)):
        for statement in _trials(tree):
            for at in range(statement.lineno - 1, statement.end_lineno or 0):
                lines[at] = lines[at] if lines[at].startswith(CELL_MARK) else f"# {lines[at]}"
    return "\n".join(lines) + "\n"


def _python_lines(cell: str, folder: Path) -> list[str]:
    """Return a cell's lines without IPython's own commands, or none if the cell is not Python."""
    if magic := _CELL_MAGIC.match(cell):
        written = magic[2].split()[-1:] if magic[1] in ("writefile", "file") else []
        # A cell that writes a Python file counts as code, unless that file was handed in too.
        is_code = any(n.endswith(".py") and not os.path.exists(folder / n) for n in written)
        if not (is_code or magic[1] in _STILL_PYTHON):
            return []
        cell = re.sub(r"%%.*", "", cell, count=1)
    lines = re.split(r"\r\n?|\n", cell)
    if parsed(cell):
        return lines
    lines = [_TIMED.sub(r"\1", line) for line in lines]
    return [f"{found[1]}pass" if (found := _COMMAND.match(line)) else line for line in lines]


def _trials(tree: ast.Module) -> Iterator[ast.stmt]:
    """Yield the statements that try the bot out in the notebook, or that use such a trial's result.

    Importing the bot must not run a tournament, or call a function that exists only in a notebook.
    """
    undefined = set(_NOTEBOOK_ONLY)
    for statement in tree.body:
        nodes = list(ast.walk(statement))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        bound = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        if isinstance(statement, ast.ImportFrom):
            module = statement.module or ""
            if module.startswith(("IPython", "google.colab", "arena.testing")):
                undefined |= {alias.asname or alias.name for alias in statement.names}
                yield statement
            elif module == "arena":
                undefined |= {
                    a.asname or a.name for a in statement.names if a.name in _TRIAL_FUNCTIONS
                }
        elif isinstance(statement, _DEFINITIONS):
            if any(map(_tries_out, nodes)):
                undefined |= {statement.name} - {"act"}
            else:
                undefined.discard(statement.name)
        elif any(map(_tries_out, nodes)) or undefined & ({name.id for name in names} - bound):
            undefined |= bound
            yield statement
        else:
            undefined -= bound


def _tries_out(node: ast.AST) -> bool:
    """Return whether a node names a function that tries a bot out, such as `arena.run`."""
    if not isinstance(node, ast.Attribute) or not isinstance(node.value, ast.Name):
        return False
    return node.value.id == "arena" and node.attr in _TRIAL_FUNCTIONS
