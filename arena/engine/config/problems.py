"""Collects the mistakes in a tournament, and reports each with its file, line and key."""

import re
import reprlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arena.errors import InputError, fixed_word, nearest, suggestion
from arena.loading.sheets.rows import Sheet

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead to a value, such as ("players", 0, "name")."""
_MOST_LISTED = 10
_TOML_TERMS = {
    "a valid integer": "an integer",
    "a valid boolean": "true or false",
    "valid ": "",
    "tuple": "list",
    "dictionary": "table",
}


class Problems:
    """Collects mistakes, so that one run can report several of them."""

    def __init__(self, file: Path | None = None, text: str = "") -> None:
        self._file, self._text = file, text
        self._found: dict[str, None] = {}
        self._moves: Mapping[KeyPath, KeyPath] = {}

    def redirected(self, moves: Mapping[KeyPath, KeyPath]) -> "Problems":
        """Return a view of this collection that reports some places as others.

        `moves` maps the place that a check assumes to the place where the user wrote the table.
        """
        redirected = copy(self)
        redirected._moves = moves
        return redirected

    def add(self, place: KeyPath, message: str) -> None:
        """Record a mistake at a place in the file.

        A message that starts with "key: " is placed at that key, inside `place`.
        """
        for assumed, real in self._moves.items():
            if place[: len(assumed)] == assumed:
                place = (*real, *place[len(assumed) :])
        if match := re.match(r"(\w+): ", message):
            place, message = (*place, match[1]), message[match.end() :]
        if not message.endswith((".", "?")) and "\n" not in message:
            message += "."
        self._found[self._prefix(place) + message] = None

    def _prefix(self, place: KeyPath) -> str:
        """Return the start of a message, such as "t.toml, line 9: players[0].name: "."""
        parts = []
        if self._file:
            line = _line_of(place, self._text)
            parts.append(f"{self._file}, line {line}" if line else str(self._file))
        if key := "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in place).lstrip("."):
            parts.append(key)
        return "".join(f"{part}: " for part in parts)

    @contextmanager
    def at(
        self,
        *place: str | int,
        keys: Iterable[str] = (),
        inherited: Mapping[Any, KeyPath] | None = None,
    ) -> Iterator[None]:
        """Catch a ValueError or InputError from the block, and record it as a mistake at `place`.

        `keys` are the valid keys of that table, which are used to suggest spellings. `inherited`
        maps each key that the user wrote in another table to the place of that table.
        """
        try:
            yield
        except ValidationError as error:
            for key, message in _validation_messages(error, list(keys)):
                table = inherited.get(key[0], place) if inherited and key else place
                self.add((*table, *key), message)
        except (ValueError, InputError) as error:
            self.add(place, str(error))

    @property
    def found(self) -> list[str]:
        return list(self._found)

    def stop_if_any(self) -> None:
        """Raise an InputError that lists the mistakes, if any have been recorded."""
        found = self.found
        if len(found) > _MOST_LISTED:
            found[_MOST_LISTED:] = [f"This list leaves out {len(found) - _MOST_LISTED:,} more."]
        if found:
            raise InputError("\n".join(found))


def _validation_messages(error: ValidationError, keys: list[str]) -> Iterator[tuple[KeyPath, str]]:
    """Yield a place and a plain message for each key that pydantic rejected."""
    by_key: dict[KeyPath, list[Any]] = {}
    for detail in error.errors():
        by_key.setdefault(detail["loc"][:1], []).append(detail)
    misspelt = [
        nearest(key[0], keys)
        for key, details in by_key.items()
        if key and details[0]["type"] == "extra_forbidden"
    ]
    for key, details in by_key.items():
        # Pydantic complains once for each member of a union. Take the most specific complaint.
        detail = max(details, key=lambda d: (not d["type"].endswith("_type"), len(d["loc"])))
        kind, given, place = detail["type"], detail["input"], detail["loc"]
        # The location also names the union's member, which the user never wrote.
        within = tuple(
            part for part in place[1:] if isinstance(part, int) or part in Sheet.file_keys()
        )
        if kind == "extra_forbidden":
            valid = keys if len(place) == 1 else Sheet.file_keys()
            yield (*key, *place[1:][-1:]), f"This key is unknown. {suggestion(place[-1], valid)}"
        elif kind == "missing":
            if key[0] not in misspelt:
                yield (*key, *within), "This key is missing. Add it."
        elif kind == "value_error":
            yield key, str(detail["ctx"]["error"])
        elif kind == "literal_error" and isinstance(given, str):
            words = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
            yield (*key, *within), f'"{given}" is unknown. {suggestion(given, words)}'
        else:
            yield (*key, *within), _bad_value_message(detail)


def _bad_value_message(detail: Mapping[str, Any]) -> str:
    """Reword pydantic's complaint about a value's type, range or length in the terms of TOML."""
    kind, given = detail["type"], reprlib.repr(detail["input"])
    if kind == "less_than_equal" and (limit := detail["ctx"]["le"]) > 1:
        return f"The value {given} is too large: the limit is {limit:,.0f}."
    if kind == "path_type":
        return f"The value should be a path in quotes, not {given}."
    complaint = re.split(", unable|, got| after validation", detail["msg"])[0]
    if not (requirement := complaint.partition(" should ")[2]):
        return f"The value {given} is not accepted. {complaint}."
    for theirs, ours in _TOML_TERMS.items():
        requirement = requirement.replace(theirs, ours)
    return f"The value should {requirement}, not {given}."


def _line_of(place: KeyPath, text: str) -> int | None:
    """Return the line number of a key, or of its table if the key is not written there.

    This searches the text, because tomllib does not record positions.
    """
    table: KeyPath = ()
    table_line, header_counts = None, Counter[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[(\[?)\s*([A-Za-z][\w-]*)\s*\]", line):
            name = header[2].lower()
            table = (name, header_counts[name]) if header[1] else (name,)
            header_counts[name] += 1
            if place[: len(table)] == table:
                table_line = number
        elif inner := re.match(r"\s*\[\s*([\w-]+)\.([\w-]+)\s*\]", line):
            name = inner[1].lower()
            parent: KeyPath = (name, header_counts[name] - 1) if name in header_counts else (name,)
            table = (*parent, inner[2].lower())
            if place[: len(table)] == table:
                table_line = number
        elif key := re.match(r"""\s*["']?([\w-]+)["']?\s*=""", line):
            start, rest = place[: len(table)], place[len(table) :]
            if start == table and rest and fixed_word(str(rest[0])) == fixed_word(key[1]):
                return number
    return table_line
