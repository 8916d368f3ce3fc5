"""Mistakes in a tournament, each with its place in the file."""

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

Place = tuple[str | int, ...]
_MOST_LISTED = 10


class Problems:
    """Collects mistakes, so that one run reports several."""

    def __init__(self, file: Path | None = None, text: str = "") -> None:
        self._file, self._text = file, text
        self._found: dict[str, None] = {}
        self._moves: Mapping[Place, Place] = {}

    def redirected(self, moves: Mapping[Place, Place]) -> "Problems":
        """The same collection, for a check that takes some tables to be where they are not."""
        redirected = copy(self)
        redirected._moves = moves
        return redirected

    def add(self, place: Place, message: str) -> None:
        for assumed, real in self._moves.items():
            if place[: len(assumed)] == assumed:
                place = (*real, *place[len(assumed) :])
        if match := re.match(r"(\w+): ", message):  # checks name the key at fault this way
            place, message = (*place, match[1]), message[match.end() :]
        line = _line_of(place, self._text)
        file = f"{self._file}{f', line {line}' if line else ''}: " if self._file else ""
        key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
        end = "" if message.endswith((".", "?")) or "\n" in message else "."
        self._found[file + (f"{key}: " if key else "") + message + end] = None

    @contextmanager
    def at(
        self,
        *place: str | int,
        keys: Iterable[str] = (),
        inherited: Mapping[Any, Place] | None = None,
    ) -> Iterator[None]:
        """Record the block's ValueError, if any, and go on.

        `keys` are those valid there. `inherited` has the table of each that was written elsewhere.
        """
        try:
            yield
        except ValidationError as error:
            for key, message in _explained(error, list(keys)):
                table = inherited.get(key[0], place) if inherited and key else place
                self.add((*table, *key), message)
        except (ValueError, InputError) as error:
            self.add(place, str(error))

    @property
    def found(self) -> list[str]:
        return list(self._found)

    def stop_if_any(self) -> None:
        found = self.found
        if len(found) > _MOST_LISTED:
            found[_MOST_LISTED:] = [f"and {len(found) - _MOST_LISTED:,} more."]
        if found:
            raise InputError("\n".join(found))


def _explained(error: ValidationError, keys: list[str]) -> Iterator[tuple[Place, str]]:
    """One message for each key: pydantic gives one for each member of a union."""
    by_key: dict[Place, list[Any]] = {}
    for detail in error.errors():
        by_key.setdefault(detail["loc"][:1], []).append(detail)
    misspelt = [
        nearest(key[0], keys)
        for key, details in by_key.items()
        if key and details[0]["type"] == "extra_forbidden"
    ]
    for key, details in by_key.items():
        detail = max(details, key=lambda d: (not d["type"].endswith("_type"), len(d["loc"])))
        kind, given, place = detail["type"], detail["input"], detail["loc"]
        within = tuple(
            part for part in place[1:] if isinstance(part, int) or part in Sheet.file_keys()
        )
        if kind == "extra_forbidden":
            valid = keys if len(place) == 1 else Sheet.file_keys()
            yield (*key, *place[1:][-1:]), f"unknown key. {suggestion(place[-1], valid)}"
        elif kind == "missing":
            if key[0] not in misspelt:
                yield (*key, *within), "is missing: add it"
        elif kind == "value_error":
            yield key, str(detail["ctx"]["error"])
        elif kind == "literal_error" and isinstance(given, str):
            words = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
            yield (*key, *within), f'"{given}" is unknown. {suggestion(given, words)}'
        else:
            wanted = (
                detail["msg"].removeprefix("Input ").partition(", unable")[0].partition(", got")[0]
            )
            wanted = (
                wanted.replace("valid ", "")
                .replace("tuple", "list")
                .replace("a integer", "an integer")
            )
            if kind == "less_than_equal" and (limit := detail["ctx"]["le"]) > 1:
                wanted = f"the limit is {limit:,.0f}"
            yield (*key, *within), f"{wanted}, not {reprlib.repr(given)}"


def _line_of(place: Place, text: str) -> int | None:
    """The line of a key, or else of its table. tomllib keeps no positions, so this looks for it."""
    table: Place = ()
    found, seen = None, Counter[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[(\[?)\s*([A-Za-z][\w-]*)\s*\]", line):
            name = header[2].lower()
            table = (name, seen[name]) if header[1] else (name,)
            seen[name] += 1
            if place[: len(table)] == table:
                found = number
        elif inner := re.match(r"\s*\[\s*([\w-]+)\.([\w-]+)\s*\]", line):
            name = inner[1].lower()
            table = (name, *[seen[name] - 1] * (name in seen), inner[2].lower())
            if place[: len(table)] == table:
                found = number
        elif (key := re.match(r"""\s*["']?([\w-]+)["']?\s*=""", line)) and place[
            : len(table)
        ] == table:
            rest = place[len(table) :]
            if rest and fixed_word(str(rest[0])) == fixed_word(key[1]):
                return number
    return found
