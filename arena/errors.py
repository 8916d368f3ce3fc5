"""Errors whose message is meant for the user, and help in wording them."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

LEFT_OUT = "Left out "
"""How the note on an entry that cannot play begins."""


class ArenaError(Exception):
    """The job cannot go on, for a reason that needs no traceback."""


class InputError(ArenaError):
    """A file or an argument is wrong. The message names the place and the fix."""


class ImportFailure(ValueError):
    """A user's module raised, hung or crashed as it was imported."""


def fixed_word(text: str) -> str:
    """The spelling under which kinds, types and other fixed words are compared."""
    plain = unicodedata.normalize("NFKC", text)
    return plain.strip().lower().replace("_", "-").replace(" ", "-")


def nearest(wrong: object, valid: Iterable[str]) -> str | None:
    """The valid word that was probably meant, if any."""
    spellings = {fixed_word(word): word for word in valid}
    close = difflib.get_close_matches(fixed_word(str(wrong)), spellings, n=1)
    return spellings[close[0]] if close else None


def suggestion(wrong: object, valid: Iterable[str]) -> str:
    """A sentence with the nearest valid spelling, or else with the choices."""
    words = sorted({fixed_word(word): word for word in valid}.values())
    if (meant := nearest(wrong, words)) is not None:
        return f'Did you mean "{meant}"?'
    if not words:
        return "There are none."
    return f"Choose from: {', '.join(words[:30])}{', ...' if len(words) > 30 else '.'}"


def plural(noun: str) -> str:
    if noun.endswith("ry"):
        return noun[:-1] + "ies"
    return noun + ("es" if noun.endswith(("ch", "s")) else "s")


def counted(number: int, noun: str) -> str:
    """'1 match', '1,200 matches'."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


class Note(UserWarning):
    """Something the user should know about how their input was read."""


def note(message: str) -> None:
    warnings.warn(message, Note, stacklevel=2)


@contextmanager
def collected_notes(notes: list[str]) -> Iterator[None]:
    """Add the block's notes to a list, each once, in place of warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", Note)
        show = warnings.showwarning

        def collect(message: Warning | str, category: type[Warning], *where: Any) -> None:
            if category is not Note:
                show(message, category, *where)
            elif str(message) not in notes:
                notes.append(str(message))

        warnings.showwarning = collect  # type: ignore[assignment]
        yield
