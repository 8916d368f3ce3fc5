"""The environment variables that can decide a bot's play, and what is stored of their values."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from arena.loading.plugins.variables import (
    has_secret_name,
    is_secret,
    is_variables_name,
    without_password,
)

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
