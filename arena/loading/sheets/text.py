"""The one place where bytes become text."""

import codecs
from pathlib import Path

from arena.errors import InputError, note, suggestion

_MARKS = (  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(missing_file(path)) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read as a file ({error.strerror}).") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 2**20} MB.")
    return content


def missing_file(path: Path) -> str:
    beside = [file.name for file in path.parent.glob(f"*{path.suffix}") if file.is_file()]
    return (
        f"{path}: there is no such file. {suggestion(path.name, beside) if beside else ''}".strip()
    )


def decode(content: bytes, path: Path, encoding: str | None, fix: str) -> str:
    """Text with plain line ends. Guessing a code page leaves a note that ends with `fix`."""
    chosen = _marked_encoding(content) or encoding
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f'{path}: "{chosen}" is not an encoding. Try "cp1250".') from None
    except UnicodeDecodeError as error:
        if chosen:
            raise InputError(f"{path}: byte {error.start} is not {chosen} text; {fix}.") from None
        line = content.count(b"\n", 0, error.start) + 1
        text, reading = content.decode(errors="replace"), "its bad bytes were replaced"
        # Text in a code page seldom holds a valid UTF-8 sequence by chance.
        if 2 * text.count("\ufffd") > sum(not character.isascii() for character in text):
            text, reading = content.decode("cp1252", errors="replace"), "was read as Windows-1252"
        note(f"{path.name} is not UTF-8 (line {line}), and {reading}. If names look wrong, {fix}.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside each digit and separator.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > len(content[:2000]) // 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
