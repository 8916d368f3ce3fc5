"""Reading of a file's bytes, and decoding of them as text."""

import codecs
from pathlib import Path

from arena.errors import InputError, note, suggestion

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content. Raise InputError if it is unreadable or over `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(missing_file(path)) from None
    except OSError as error:
        raise InputError(
            f"{path}: The file cannot be read ({error.strerror}). Check its path and permissions."
        ) from None
    if len(content) > limit:
        raise InputError(
            f"{path}: The file is larger than the limit of {limit // 2**20} MB. "
            "Remove what is not needed, or split the file."
        )
    return content


def missing_file(path: Path) -> str:
    """Return the message for a missing file, suggesting a similar name in its folder."""
    beside = [file.name for file in path.parent.glob(f"*{path.suffix}") if file.is_file()]
    return (
        f"{path}: There is no such file. {suggestion(path.name, beside) if beside else ''}".strip()
    )


def decode(content: bytes, path: Path, encoding: str | None, fix: str) -> str:
    """Decode a file's content, and convert its line ends to newlines.

    If the encoding is wrong or has to be guessed, the error or note ends with the advice in `fix`,
    which is a clause such as "save it as UTF-8".
    """
    chosen = _marked_encoding(content) or encoding
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f'{path}: "{chosen}" is not an encoding. Try "cp1250".') from None
    except UnicodeDecodeError as error:
        if chosen:
            raise InputError(
                f"{path}: The file is not valid {chosen} at byte {error.start}. To read it, {fix}."
            ) from None
        line = content.count(b"\n", 0, error.start) + 1
        text, reading = content.decode(errors="replace"), "its invalid bytes were replaced"
        # Text in a code page seldom holds a valid UTF-8 sequence by chance.
        if 2 * text.count("\ufffd") > sum(not character.isascii() for character in text):
            text, reading = content.decode("cp1252", errors="replace"), "was read as Windows-1252"
        note(f"{path.name} is not UTF-8 (line {line}), and {reading}. If names look wrong, {fix}.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{path}: This is not a text file. Check the path, or save it as UTF-8 text."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte order mark or a pattern of zero bytes shows, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside each digit and separator.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > len(content[:2000]) // 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
