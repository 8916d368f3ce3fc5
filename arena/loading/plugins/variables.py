"""The environment variables that can decide a plugin's play, and what is kept of their values."""

import hashlib
import os
import re
import reprlib
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from typing import Any, Self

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


UNSET, SECRET = "unset", "secret"
_OF_THE_MACHINE = re.compile(
    r"""
    _|(OLD)?PWD|PATH(EXT)?|HOME(DRIVE|PATH)?|HOSTNAME|USER(NAME|PROFILE)?|LOGNAME|LNAME|SHELL|SHLVL
    |COMSPEC|SYSTEMROOT|(LOCAL)?APPDATA|TMP(DIR)?|TEMP|LANG(UAGE)?|VIRTUAL_ENV|ARENA_COMMAND
    |(COLOR)?TERM|COLUMNS|LINES|DISPLAY|(NO|FORCE)_COLOR|MPLBACKEND
    |\w+_(NUM|MAXIMUM)_THREADS|\w+_VISIBLE_\w+|\w+_PROXY|\w+_CA_BUNDLE|PYTHON\w*
    |(LC|LD|DYLD|XDG|SSH|SSL|TERM|CONDA|CUDA|ONEAPI|KMP|NUMBA|RAY|GRPC|SLURM|PYTEST)_\w+
    """,
    re.IGNORECASE | re.VERBOSE,
)


def is_variables_name(name: object) -> bool:
    return isinstance(name, str) and name.isascii() and name.isidentifier()


def is_of_the_machine(name: str) -> bool:
    """Libraries read these unasked, and they differ between terminals and between nodes."""
    return bool(_OF_THE_MACHINE.fullmatch(name))


def state_of(name: str, value: str | None) -> str:
    """All that is stored of a value. Of a secret, that is only that there is one."""
    if value is None:
        return UNSET
    if is_secret(name, value):
        return SECRET
    return hashlib.sha256(os.fsencode(f"{name}={without_password(value)}")).hexdigest()


@dataclass(frozen=True)
class Variables:
    """An entry's, as far as they are known before it plays, with the driver's values."""

    declared: dict[str, str | None] = field(default_factory=dict, repr=False)
    """Those that its `environment` key names. It gets these wherever it plays."""
    mentioned: dict[str, str] = field(default_factory=dict, repr=False)
    """Those that are set and that its source names, but for secrets. A node's own come first."""

    @classmethod
    def of(cls, declared: Any, code: Iterable[bytes] = ()) -> Self:
        """`declared` may be wrong, or an option of the player's own: that is judged later."""
        names = declared if isinstance(declared, list | tuple) else ()
        words = _words(code)
        # Libraries for settings fill a field `model_name` from MODEL_NAME.
        words |= {word.upper() for word in words if "_" in word}
        return cls(
            {name: os.environ.get(name) for name in names if is_variables_name(name)},
            sendable(words),
        )

    def undeclared(self, code: Iterable[bytes]) -> list[str]:
        """Those that are set and that the code names, which a sandbox would keep from it."""
        # A compiled file holds its runtime's names too, and short ones by chance.
        texts = (content for content in code if b"\0" not in content)
        names = (_words(texts) & os.environ.copy().keys()) - self.declared.keys()
        return sorted(name for name in names if not is_of_the_machine(name))

    def states(self) -> list[tuple[str, str]]:
        values: Mapping[str, str | None] = {**self.mentioned, **self.declared}
        return sorted((name, state_of(name, value)) for name, value in values.items())

    def export(self) -> None:
        """Into this process's environment."""
        for name, value in self.mentioned.items():
            os.environ.setdefault(name, value)
        for name, declared in self.declared.items():
            if declared is not None:
                os.environ[name] = declared
            elif not has_secret_name(name):  # a secret may be kept on the nodes alone
                os.environ.pop(name, None)


def _words(code: Iterable[bytes]) -> set[str]:
    return {word.decode() for text in code for word in re.findall(rb"\w+", text)}


def sendable(names: set[str]) -> dict[str, str]:
    """Those that are set here, and can go to other machines unasked."""
    return {
        name: value
        for name, value in os.environ.copy().items()
        if name in names and not is_of_the_machine(name)
        if not is_secret(name, value) and without_password(value) == value
    }
