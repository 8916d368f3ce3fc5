"""Keeping e-mail addresses out of names and messages, which a report publishes."""

import re

from arena.errors import note

_USER = r"""[^\s@<>()\[\],;:"]{1,64}"""
_AT = "[@＠]{1,2}"
_PROVIDER = "(gmail|googlemail|hotmail|outlook|yahoo|icloud|aol|gmx|protonmail)"
_ENDING = "(com|org|net|edu|gov|ac|co|ca|ch|de|fr|nl|uk)"
# The worse the typing, the more else must show an address: "P@trick" and "Ann @ann" are names.
_SPELLINGS = (
    rf"{_USER} ?{_AT} ?[\w-]+(\.[\w-]+)*( ?[.,]+ ?{_ENDING}(?![\w-]))+(\.[\w-]+)*",
    rf"{_USER}{_AT}[\w-]+([.,]+[\w-]+)*[.,]+\w{{2,}}",
    rf"{_USER}{_AT} ?{_PROVIDER}( ?com)?\b",
    rf"{_USER}\.\w{{1,64}}{_AT}[\w-]{{2,}}",
)
_ADDRESS = re.compile("|".join(_SPELLINGS), re.IGNORECASE)
_LEFT_OVER = re.compile(r"(mailto:)?\0|[<(\[]\s*(mailto:)?\0\s*[>)\]]")


def address_in(text: str) -> str:
    """The first address in lower case, or nothing."""
    found = ("@" in text or "＠" in text) and _ADDRESS.search(text)
    return found[0].lower() if found else ""


def without_addresses(name: str) -> str:
    """'Ann <ann@example.org>' as 'Ann'."""
    if not address_in(name):
        return name
    return " ".join(_LEFT_OVER.sub("", _ADDRESS.sub("\0", name)).split()).strip(" ,;:-/|")


def masked(text: str) -> str:
    return _ADDRESS.sub("[e-mail address]", text) if address_in(text) else text


def remark(file: str, message: str) -> None:
    """A note about a file, which may quote its cells."""
    note(f"{file}: {masked(message)}")
