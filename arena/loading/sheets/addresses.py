"""Removal of e-mail addresses from names and messages, because a report publishes both."""

import re

from arena.errors import note

_USER = r"""[^\s@<>()\[\],;:"]{1,64}"""
_AT = "[@＠]{1,2}"
_PROVIDER = "(gmail|googlemail|hotmail|outlook|yahoo|icloud|aol|gmx|protonmail)"
_ENDING = "(com|org|net|edu|gov|ac|co|ca|ch|de|fr|nl|uk)"
# A mistyped address must show some other sign of being one, such as a usual ending or provider,
# because "P@trick" and "Ann @ann" are names.
_SPELLINGS = (
    rf"{_USER} ?{_AT} ?[\w-]+(\.[\w-]+)*( ?[.,]+ ?{_ENDING}(?![\w-]))+(\.[\w-]+)*",
    rf"{_USER}{_AT}[\w-]+([.,]+[\w-]+)*[.,]+\w{{2,}}",
    rf"{_USER}{_AT} ?{_PROVIDER}( ?com)?\b",
    rf"{_USER}\.\w{{1,64}}{_AT}[\w-]{{2,}}",
)
_ADDRESS = re.compile("|".join(_SPELLINGS), re.IGNORECASE)
_LEFT_OVER = re.compile(r"(mailto:)?\0|[<(\[]\s*(mailto:)?\0\s*[>)\]]")


def address_in(text: str) -> str:
    """Return the first e-mail address in the text, in lower case, or "" if there is none."""
    found = ("@" in text or "＠" in text) and _ADDRESS.search(text)
    return found[0].lower() if found else ""


def without_addresses(name: str) -> str:
    """Remove e-mail addresses from a name, turning "Ann <ann@example.org>" into "Ann"."""
    if not address_in(name):
        return name
    return " ".join(_LEFT_OVER.sub("", _ADDRESS.sub("\0", name)).split()).strip(" ,;:-/|")


def masked(text: str) -> str:
    """Replace each e-mail address in the text with "[e-mail address]"."""
    return _ADDRESS.sub("[e-mail address]", text) if address_in(text) else text


def note_about_file(file: str, message: str) -> None:
    """Issue a note about a file, hiding any e-mail address that the message quotes."""
    note(f"{file}: {masked(message)}")
