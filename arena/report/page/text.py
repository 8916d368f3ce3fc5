"""Users' text made fit for a page: short enough, and safe to paste."""

import shlex

from arena.results.privacy import Privacy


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
