"""What all pages share: the templates' environment, fitting and quoting text, and writing files."""

import shlex
from pathlib import Path

import jinja2

from arena.errors import ArenaError, counted, plural
from arena.results.display import TEXT_COLUMNS
from arena.results.privacy import Privacy
from arena.text import printable

ANALYSIS_COLUMNS = "regret", "exploitability", "elo", "nash", "feedback"
"""The columns that a page hides until the reader asks for regret and ratings."""
HEADINGS = {"points": "league points"}
"""The headings that only pages use, since a page also speaks of the battlefields' points."""


def environment() -> jinja2.Environment:
    """Return a new Jinja environment that escapes text and has the filters common to all pages."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("arena.report.page"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.globals |= {"text_columns": TEXT_COLUMNS, "analysis_columns": ANALYSIS_COLUMNS}
    templates.filters |= {
        "text": printable,
        "plural": plural,
        "counted": counted,
        "grouped": "{:,}".format,
    }
    return templates


def fitted(text: str, most_bytes: int, privacy: Privacy) -> str:
    """Remove private details from text, and cut out its middle until it fits into `most_bytes`."""
    most_characters = most_bytes
    while True:
        short = text
        if len(text) > most_characters:
            # Cut between lines, as half of a path or address would not be recognised as private.
            lines = text.split("\n")
            head = text[: most_characters // 2].split("\n")[:-1] or [
                lines[0][:300].rpartition(" ")[0]
            ]
            tail = text[len(text) - most_characters // 2 :].split("\n")[1:]
            gap = len(text) - len("\n".join([*head, *tail]))
            short = "\n".join([*head, f"[{gap:,} characters are left out here]", *tail])
        short = privacy(short)
        # Markup takes up to six bytes a character once it is escaped.
        size = len(short.encode()) + 5 * sum(map(short.count, "<>&'\"\\"))
        if size <= most_bytes or most_characters < 200:
            return short
        most_characters = int(min(most_characters, len(text)) * 0.95 * most_bytes / size)


def shell_word(text: str) -> str:
    """Quote text as one word of a shell command."""
    if text.isprintable():
        return shlex.quote(text)
    # Invisible characters would not survive being copied, so spell the text out in bytes.
    data = text.encode(errors="surrogateescape")
    return "$'" + "".join(chr(b) if bytes([b]).isalnum() else f"\\x{b:02x}" for b in data) + "'"


def write_file(path: Path, content: bytes, flag: str) -> None:
    """Write a file and create its folder. If that fails, the error suggests changing `flag`."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise ArenaError(
            f"{path}: This file cannot be written ({error.strerror}). "
            f"Choose another place with {flag}."
        ) from None
