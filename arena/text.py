"""Escapes users' text so that it is safe to display, and sorts it in natural order."""

import re
from typing import Any

_NUMBER = re.compile(r"((?:(?<==)-)?\d+(?:\.\d+)?(?:e[-+]\d+)?)", re.ASCII)

# This matches control characters, direction overrides, and the surrogates that stand for the
# undecodable bytes of a file name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, *, lines: bool = False) -> str:
    r"""Replace control characters with escapes such as \x1b. With `lines`, keep line breaks."""
    return _UNPRINTABLE.sub(lambda m: m[0] if lines and m[0] == "\n" else ascii(m[0])[1:-1], text)


def natural_order(value: object) -> tuple[Any, ...]:
    """Return a sort key for any value, under which "bot 2" comes before "bot 10"."""
    if isinstance(value, int | float):
        return 1, value
    if isinstance(value, list | tuple):
        return 2, [natural_order(item) for item in value]
    if value is None:
        return (0,)
    parts = _NUMBER.split(str(value))
    return 3, [float(part) if at % 2 else part for at, part in enumerate(parts)], str(value)
