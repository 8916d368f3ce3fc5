"""Reads users' Python source in a bounded amount of memory, however large or dense it is."""

import ast
import hashlib
import re
import string
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import decode_source
from itertools import islice
from pathlib import Path

from arena import limits

MOST_TOKENS = 100_000
"""The most tokens that are parsed at once. A syntax tree takes up to 1 kB for each."""
_BLOCK_BYTES = 2**20
_TOKEN = re.compile(r"\w+|[^ \t]")
_COMMENT_OR_BLANK_LINE = re.compile(rb"^(?:#.*)?\n", re.MULTILINE)
_PUNCTUATION = string.punctuation.replace("_", "").encode()

# These find the lines that matter in a file that is too large to parse.
_IMPORT = re.compile(
    rb"[\n;:][ \t]*+((?:from [\w. ]{1,200})?import\b(?: *\([^()]{0,2000}\)|[^\n;]{1,200}))"
)
_DEFINITION = re.compile(
    rb"\n(?:(?P<header>class \w{1,200} *\([^():]{0,200}\))"
    rb"|(?P<indent>[ \t]++)?(?:async )?def act\b|act(?= *=[^=]))"
)
_FILE_NAME = re.compile(rb"""["'][\w ./-]{1,200}\.[A-Za-z]\w{0,9}["']|import_module\(""")
_LONGEST_LINE = 300


def is_small(source: str, most_tokens: int = MOST_TOKENS) -> bool:
    """Return whether source is small enough to be parsed."""
    if len(source) <= most_tokens:
        return True
    beyond = islice(_TOKEN.finditer(source), most_tokens, None)
    return len(source) < _BLOCK_BYTES and next(beyond, None) is None


def parsed(source: str) -> ast.Module | None:
    """Parse Python source, or return None if it is invalid or too large."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source) if is_small(source) else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def small_source(file: Path, most_tokens: int = MOST_TOKENS) -> str | None:
    """Return a file's source, or None if it is too large to parse or cannot be decoded."""
    with suppress(OSError, SyntaxError, ValueError, LookupError):
        if file.stat().st_size < _BLOCK_BYTES:
            source = decode_source(file.read_bytes())
            return source if is_small(source, most_tokens) else None
    return None


def syntax_tree(file: Path, most_tokens: int = MOST_TOKENS) -> ast.Module | None:
    """Parse a file, or return None if it is invalid.

    The tree of a file with too many tokens holds only its imports, the names and bases of its
    classes, its function `act`, and the lines that name files.
    """
    if (source := small_source(file, most_tokens)) is not None:
        return parsed(source)
    body: list[ast.stmt] = []
    for find in (_imports, _definitions, _lines_with_file_names):
        lines = (line for block in blocks(file) for line in find(b"\n" + block))
        for line in _first_distinct(lines, most_tokens // 2):
            if tree := parsed(line.decode(errors="replace")):
                body += tree.body
    return ast.Module(body, [])


def blocks(file: Path) -> Iterator[bytes]:
    """Yield a file's content in blocks, which end with a line unless the line is very long."""
    with suppress(OSError), file.open("rb") as opened:  # Importing the file will report an error.
        while block := opened.read(_BLOCK_BYTES):
            yield block + opened.readline(_BLOCK_BYTES)


def code_digest(file: Path) -> bytes:
    """Hash a file's code without its comments, its layout and the statements that do nothing."""
    digest = hashlib.sha256()
    if tree := parsed(source) if (source := small_source(file)) else None:
        with suppress(RecursionError, ValueError):
            for statement in tree.body:
                match statement:
                    case ast.Expr(ast.Constant() | ast.Tuple([])):
                        continue
                digest.update(ast.dump(statement).encode())
            return digest.digest()
    for block in blocks(file):
        digest.update(_COMMENT_OR_BLANK_LINE.sub(b"", block))
    return digest.digest()


def check_size(name: str, content: Iterable[bytes], most_bytes: int = limits.CODE_BYTES) -> None:
    """Raise ValueError if code would take too long, or too much memory, to load."""
    size = marks = 0
    for block in content:
        size += len(block)
        if size > most_bytes:
            excess = f"{most_bytes // 2**20} MB"
            break
        marks += len(block) - len(block.translate(None, _PUNCTUATION))
        if marks > limits.CODE_PUNCTUATION:
            excess = f"{limits.CODE_PUNCTUATION:,} punctuation marks"
            break
    else:
        return
    raise ValueError(
        f"{name} is over the limit of {excess} for code. "
        "Move its data into a file that the bot reads, such as a .npy or .json file."
    )


def _imports(block: bytes) -> Iterator[bytes]:
    return (found[1] for found in _IMPORT.finditer(block))


def _definitions(block: bytes) -> Iterator[bytes]:
    """Yield a statement without a body for each top-level class, and for each `act`."""
    for found in _DEFINITION.finditer(block):
        if found["header"]:
            yield found["header"] + b": pass"
        else:
            yield b"class _:\n def act(): pass" if found["indent"] else b"def act(): pass"


def _lines_with_file_names(block: bytes) -> Iterator[bytes]:
    """Yield each line that names a file, or only the name if the line is no statement."""
    for found in _FILE_NAME.finditer(block):
        before = block[max(0, found.start() - _LONGEST_LINE) : found.start()].rpartition(b"\n")[2]
        after = block[found.start() : found.start() + _LONGEST_LINE].partition(b"\n")[0]
        line = (before + after).strip()
        if line.endswith(b":"):
            line += b" pass"
        yield line if parsed(line.decode(errors="replace")) else found[0]


def _first_distinct(lines: Iterable[bytes], most_bytes: int) -> list[bytes]:
    """Return the distinct lines among the first that together take about `most_bytes`."""
    distinct: dict[bytes, None] = {}
    for line in lines:
        distinct[line] = None
        if (most_bytes := most_bytes - len(line)) < 0:
            break
    return list(distinct)
