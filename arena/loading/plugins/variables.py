"""The environment variables that can decide a plugin's play, and what is kept of their values."""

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
_SETTING = re.compile(r"[\d.]{0,7}|true|false|yes|no|on|off", re.IGNORECASE)  # as in MAX_TOKEN=100
_PASSWORD_IN_ADDRESS = re.compile(r"(://[^/:@\s]*:)([^/\s]+)(?=@)")
_SHORTEST_HIDDEN = 6  # hiding less would garble ordinary words
_sent_variables: dict[str, str] = {}


def has_secret_name(name: str) -> bool:
    return bool(_SECRET_NAME.search(name))


def is_secret(name: str, value: str) -> bool:
    return has_secret_name(name) and not _SETTING.fullmatch(value)


def without_password(value: str) -> str:
    """Of an address such as https://user:password@host."""
    return _PASSWORD_IN_ADDRESS.sub(r"\1", value)


def also_hide(variables: Mapping[str, str | None]) -> None:
    """From now on, hide the secrets among these too, which are not in the environment here."""
    _sent_variables.update((name, value) for name, value in variables.items() if value)


def hide_secrets(text: str) -> str:
    """With the name of each secret that this process knows in place of its value."""
    return _hider(_secrets())(text) if text else text


def _secrets() -> dict[str, str]:
    """Each value's variable."""
    found: dict[str, str] = {}
    for name, value in [*os.environ.copy().items(), *_sent_variables.items()]:
        if is_secret(name, value):
            # Arena's own messages quote an illegal action shortened, as reprlib does.
            found |= dict.fromkeys(
                [value.strip(), repr(value)[1:-1], reprlib.repr(value)[1:-1]], name
            )
        elif address := _PASSWORD_IN_ADDRESS.search(value):
            found[address[2]] = name
    return {value: name for value, name in found.items() if len(value) >= _SHORTEST_HIDDEN}


def _hider(secrets: dict[str, str]) -> Callable[[str], str]:
    if not secrets:
        return str
    pattern = re.compile("|".join(map(re.escape, sorted(secrets, key=len, reverse=True))))
    return lambda text: pattern.sub(lambda found: f"[hidden {secrets[found[0]]}]", text)


@contextmanager
def plugin_prints() -> Iterator[None]:
    """What a plugin prints in this process goes to standard error, less any secret."""
    secrets = _secrets()
    stream: Any = _HidingStream(sys.stderr, _hider(secrets)) if secrets else sys.stderr
    with redirect_stdout(stream), redirect_stderr(stream):
        yield


class _HidingStream:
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
