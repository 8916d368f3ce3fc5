"""Finds the files that a plugin needs by reading its source, and hashes them."""

import ast
import hashlib
import os
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from arena import limits
from arena.errors import InputError
from arena.loading.plugins.importer import is_beside
from arena.loading.plugins.source import syntax_tree
from arena.platforms.paths import relative_name

_WRITING_MODES = {"w", "a", "x", "wb", "ab", "xb", "wt", "at", "w+", "a+"}
_WRITING_METHODS = {"write_text", "write_bytes", "touch"}
_MOST_NODES = 100  # No path has more, and without a bound a long sum takes quadratic time.


def located(path: str | Path, folder: Path) -> Path:
    """Resolve a path that a user wrote against `folder`, accepting `~` and backslashes."""
    return Path(os.path.normpath(folder / os.path.expanduser(str(path).replace("\\", "/"))))


def needed_files(
    folder: Path, module: list[str], cwd: Path, shared: Path | None = None
) -> set[Path]:
    """Return a module's source file, the modules that it imports, and the data files they name.

    Imports are followed in `folder` and in `shared`. A data file is looked for beside the module
    that names it, and in `cwd`.
    """
    files: set[Path] = set()
    waiting = list(_module_files(folder, module))
    while waiting:
        if (file := waiting.pop()) in files:
            continue
        files.add(file)
        if file.suffix == ".py":
            waiting += set(_mentioned(file, [folder, shared or folder], cwd)) - files
    return files


def imported_from_elsewhere(files: Iterable[Path], folder: Path) -> set[str]:
    """Return the dotted names that these files import from outside `folder`, with their parents.

    A name's last part may be a member of a module rather than a module.
    """
    nodes = (node for file in files if file.suffix == ".py" for node in _nodes(file))
    absolute = (node for node in nodes if not getattr(node, "level", 0))
    return {
        ".".join(parts[:length])
        for parts in (name.split(".") for node in absolute for name in _imported(node))
        if not is_beside(folder, parts[0])
        for length in range(1, len(parts) + 1)
    }


def files_under(path: Path) -> list[Path]:
    """Return the files in a folder at any depth, except hidden ones. A file gives itself."""
    if not path.is_dir():
        return [path]
    inside = (file for file in path.rglob("*") if file.is_file())
    return [file for file in inside if not _is_hidden(file.relative_to(path))]


def smallest_within(files: Iterable[Path], most_bytes: int) -> list[Path]:
    """Return as many of the smallest files as together take at most `most_bytes`."""
    chosen = []
    for size, file in sorted((file.stat().st_size, file) for file in files):
        if (most_bytes := most_bytes - size) < 0:
            break
        chosen.append(file)
    return chosen


def named_file(folder: Path, text: str) -> Path | None:
    """Return the file that `text` names as a relative path, or None. A log file does not count."""
    if not 0 < len(text) < 256 or os.path.isabs(text) or text.endswith(".log"):
        return None
    path = os.path.normpath(folder / text)
    return Path(path) if os.path.isfile(path) else None


def digest_of(files: Iterable[Path], folder: Path) -> str:
    """Hash files' contents and their names relative to `folder`, so that it can be moved."""
    digest = hashlib.sha256()
    for file in sorted(files, key=lambda file: file.parts):  # On Windows, paths sort without case.
        try:
            if file.stat().st_size > limits.BUNDLE_BYTES:
                raise InputError(
                    f"{file}: The file is over the limit of {limits.BUNDLE_BYTES // 2**20} MB. "
                    "Make the file smaller, or stop using it."
                )
            with file.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
        except OSError as error:
            raise InputError(
                f"{file}: The file cannot be read ({error.strerror}). "
                "Check its path and permissions."
            ) from None
        digest.update(os.fsencode(relative_name(file, folder)))
    return digest.hexdigest()


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") or part == "__pycache__" for part in path.parts)


def _module_files(folder: Path, module: list[str]) -> Iterator[Path]:
    """Yield the files that importing a module runs: each package's `__init__.py`, then its own."""
    for part in module:
        folder /= part
        for file in (folder / "__init__.py", Path(f"{folder}.py")):
            if os.path.isfile(file):
                yield file
                break


def _nodes(file: Path) -> list[ast.AST]:
    """Return all the nodes of a file's syntax tree, or none if it cannot be parsed."""
    tree = syntax_tree(file)
    return list(ast.walk(tree)) if tree else []  # Importing the file will report the error.


def _imported(node: ast.AST) -> list[str]:
    """Return the dotted names that a node imports. The last part may be a member of a module."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
    if isinstance(node, ast.Call) and _called_name(node).endswith("import_module"):
        return _strings(node)
    return []


def _mentioned(file: Path, folders: list[Path], cwd: Path) -> Iterator[Path]:
    """Yield the modules in `folders` that a file imports, and the data files that it names."""
    nodes = _nodes(file)
    # Output must not count as data, or a bot that writes notes would be replayed on every run.
    written = {text for node in nodes if _writes(node) for text in _strings(node)}
    for node in nodes:
        modules = _imported(node)
        if isinstance(node, ast.ImportFrom) and node.level:
            if node.level <= len(file.parents):
                for name in modules:
                    yield from _module_files(file.parents[node.level - 1], name.split("."))
            continue
        if not modules and isinstance(node, ast.Constant | ast.BinOp | ast.Call):
            # This finds "data/a.csv", folder / "data" / "a.csv" and join(folder, "data", "a.csv").
            parts = [text for text in _strings(node) if text not in written]
            if 0 < len(parts) < 8:
                yield from filter(
                    None, (named_file(at, "/".join(parts)) for at in {file.parent, cwd})
                )
        for name in modules:
            for folder in folders:
                if is_beside(folder, name.partition(".")[0]):
                    yield from _module_files(folder, name.split("."))
                    break


def _strings(node: ast.AST) -> list[str]:
    """Return the string literals inside a node, in the order of the source."""
    parts = islice(ast.walk(node), _MOST_NODES)
    constants = [part for part in parts if isinstance(part, ast.Constant)]
    constants.sort(key=lambda part: (part.lineno, part.col_offset))
    return [part.value for part in constants if isinstance(part.value, str)]


def _called_name(call: ast.Call) -> str:
    """Return the name of the function or method that is called, or "" if it has none."""
    match call.func:
        case ast.Name(name) | ast.Attribute(_, name):
            return name
    return ""


def _writes(node: ast.AST) -> bool:
    """Return whether a node is a call that writes a file."""
    if not isinstance(node, ast.Call):
        return False
    name = _called_name(node)
    return name in _WRITING_METHODS or (name == "open" and bool(_WRITING_MODES & {*_strings(node)}))
