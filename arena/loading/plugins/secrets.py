"""Recognises secrets among the environment variables, and hides them in what plugins print."""

import os
import re
import reprlib
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

_SECRET_NAME = re.compile(
    r"(^|_)(KEY|TOKEN|PASS|PAT|AUTH|CREDENTIALS?)(_?\d+)?$|SECRET|PASSWORD|PASSWD|API_?(KEY|TOKEN)",
    re.IGNORECASE,
)
# A value of this form is no secret, as in MAX_TOKEN=100.
_SETTING = re.compile(r"[\d.]{0,7}|true|false|yes|no|on|off", re.IGNORECASE)
_PASSWORD_IN_ADDRESS = re.compile(r"(://[^/:@\s]*:)([^/\s]+)(?=@)")
_SHORTEST_HIDDEN = 6  # Hiding shorter values would garble ordinary words.
_sent_variables: dict[str, str] = {}


def has_secret_name(name: str) -> bool:
    """Return whether a variable is named like a key, a token or a password."""
    return bool(_SECRET_NAME.search(name))


def is_secret(name: str, value: str) -> bool:
    """Return whether a variable is named like a secret, and its value is not a plain setting."""
    return has_secret_name(name) and not _SETTING.fullmatch(value)


def without_password(value: str) -> str:
    """Remove the password from a URL such as https://user:password@host."""
    return _PASSWORD_IN_ADDRESS.sub(r"\1", value)


def also_hide(variables: Mapping[str, str | None]) -> None:
    """From now on, also hide the secrets among these variables, which this process has not set."""
    _sent_variables.update((name, value) for name, value in variables.items() if value)


def hide_secrets(text: str) -> str:
    """Replace each secret that this process knows with the name of its variable."""
    return _hider(_secrets())(text) if text else text


def _secrets() -> dict[str, str]:
    """Map each form in which a secret may be printed to the name of its variable."""
    variable_names: dict[str, str] = {}
    for name, value in [*os.environ.copy().items(), *_sent_variables.items()]:
        if is_secret(name, value):
            # Arena's messages shorten an illegal action with reprlib, so hide that form too.
            variable_names |= dict.fromkeys(
                [value.strip(), repr(value)[1:-1], reprlib.repr(value)[1:-1]], name
            )
        elif address := _PASSWORD_IN_ADDRESS.search(value):
            variable_names[address[2]] = name
    return {value: name for value, name in variable_names.items() if len(value) >= _SHORTEST_HIDDEN}


def _hider(secrets: dict[str, str]) -> Callable[[str], str]:
    """Return a function that replaces each of these secrets in a text with its variable's name."""
    if not secrets:
        return str
    pattern = re.compile("|".join(map(re.escape, sorted(secrets, key=len, reverse=True))))
    return lambda text: pattern.sub(lambda found: f"[hidden {secrets[found[0]]}]", text)


@contextmanager
def plugin_prints() -> Iterator[None]:
    """Redirect what a plugin prints in this process to standard error, with secrets hidden."""
    secrets = _secrets()
    stream: Any = _HidingStream(sys.stderr, _hider(secrets)) if secrets else sys.stderr
    with redirect_stdout(stream), redirect_stderr(stream):
        yield


class _HidingStream:
    """Wraps a text stream, and hides secrets in what is written to it."""

    def __init__(self, stream: Any, hide: Callable[[str], str]) -> None:
        self._stream, self._hide = stream, hide

    def write(self, text: str) -> int:
        self._stream.write(self._hide(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def is_variables_name(name: object) -> bool:
    return isinstance(name, str) and name.isascii() and name.isidentifier()
