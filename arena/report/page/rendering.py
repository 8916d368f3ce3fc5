"""The templates' environment, which every page shares."""

import shlex
from pathlib import Path

import jinja2

from arena.errors import ArenaError, counted, plural
from arena.results.display import TEXT_COLUMNS
from arena.results.privacy import Privacy
from arena.text import printable

ANALYSIS_COLUMNS = "regret", "exploitability", "elo", "nash", "feedback"
"""Those that a page keeps from the first screen."""


def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("arena.report.page"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    made.globals |= {"text_columns": TEXT_COLUMNS, "analysis_columns": ANALYSIS_COLUMNS}
    made.filters |= {
        "text": printable,
        "plural": plural,
        "counted": counted,
        "grouped": "{:,}".format,
    }
    return made


def fitted(text: str, most_bytes: int, privacy: Privacy) -> str:
    """Cut between lines, as half a path or address would not be known for one."""
    kept = most_bytes
    while True:
        short = text
        if len(text) > kept:
            lines = text.split("\n")
            head = text[: kept // 2].split("\n")[:-1] or [lines[0][:300].rpartition(" ")[0]]
            tail = text[len(text) - kept // 2 :].split("\n")[1:]
            gap = len(text) - len("\n".join([*head, *tail]))
            short = "\n".join([*head, f"[{gap:,} characters are left out here]", *tail])
        short = privacy(short)
        # Markup takes up to six bytes a character once it is escaped.
        size = len(short.encode()) + 5 * sum(map(short.count, "<>&'\"\\"))
        if size <= most_bytes or kept < 200:
            return short
        kept = int(min(kept, len(text)) * 0.95 * most_bytes / size)


def shell_word(text: str) -> str:
    """Characters that cannot be seen would not survive being copied, and are spelt in bytes."""
    if text.isprintable():
        return shlex.quote(text)
    data = text.encode(errors="surrogateescape")
    return "$'" + "".join(chr(b) if bytes([b]).isalnum() else f"\\x{b:02x}" for b in data) + "'"


def write_file(path: Path, content: bytes, flag: str) -> None:
    """`flag` is the one that chooses another place."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise ArenaError(
            f"{path}: cannot be written ({error.strerror}). Choose another {flag}."
        ) from None
