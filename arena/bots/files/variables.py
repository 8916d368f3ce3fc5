"""The environment variables that can decide a bot's play, and what is stored of their values."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from arena.loading.plugins.secrets import (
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
    """Return whether a variable describes the machine or the terminal, as PATH does.

    Libraries read these on their own, and they differ between machines, so they never count.
    """
    return bool(_OF_THE_MACHINE.fullmatch(name))


def state_of(name: str, value: str | None) -> str:
    """Return what is stored for a variable: a hash of its value, or else UNSET or SECRET."""
    if value is None:
        return UNSET
    if is_secret(name, value):
        return SECRET
    return hashlib.sha256(os.fsencode(f"{name}={without_password(value)}")).hexdigest()


@dataclass(frozen=True)
class Variables:
    """The environment variables that an entry is known to use, with the driver's values."""

    declared: dict[str, str | None] = field(default_factory=dict, repr=False)
    """The variables that its `environment` key names. It gets these wherever it plays."""
    mentioned: dict[str, str] = field(default_factory=dict, repr=False)
    """The variables that its source names, except secrets. A node's own value overrides these."""

    @classmethod
    def of(cls, declared: Any, code: Iterable[bytes] = ()) -> Self:
        """Collect the variables that an entry's `environment` key declares, or that its code names.

        `declared` may be invalid, or be one of the player's own options. That is checked later.
        """
        names = declared if isinstance(declared, list | tuple) else ()
        words = _words_like_variables(code)
        # Settings libraries fill a field `model_name` from MODEL_NAME.
        words |= {word.upper() for word in words if "_" in word}
        return cls(
            {name: os.environ.get(name) for name in names if is_variables_name(name)},
            sendable(words),
        )

    def undeclared(self, code: Iterable[bytes]) -> list[str]:
        """Return the variables that are set and that the code names, but that are not declared."""
        # A compiled file holds its runtime's names too, and short ones by chance.
        texts = (content for content in code if b"\0" not in content)
        names = (_words_like_variables(texts) & os.environ.copy().keys()) - self.declared.keys()
        return sorted(name for name in names if not is_of_the_machine(name))

    def states(self) -> list[tuple[str, str]]:
        """Return each variable's name and stored state, for the entry's digest."""
        values: Mapping[str, str | None] = {**self.mentioned, **self.declared}
        return sorted((name, state_of(name, value)) for name, value in values.items())

    def export(self) -> None:
        """Set the variables in this process's environment."""
        for name, value in self.mentioned.items():
            os.environ.setdefault(name, value)
        for name, declared in self.declared.items():
            if declared is not None:
                os.environ[name] = declared
            elif not has_secret_name(name):  # A secret may be set only on the nodes.
                os.environ.pop(name, None)


def _words_like_variables(code: Iterable[bytes]) -> set[str]:
    """Return the words in code that match the name of a variable that is set, ignoring case."""
    names = {os.fsencode(name).upper() for name in os.environ.copy()}
    # A list of all the words in a large file would take many times its size.
    pieces = (piece[0] for text in code for piece in re.finditer(rb"(?s).{1,65536}\w*", text))
    words = (word for piece in pieces for word in set(re.findall(rb"\w+", piece)))
    return {word.decode() for word in words if word.upper() in names}


def sendable(names: set[str]) -> dict[str, str]:
    """Return those of the named variables that are set, hold no secret, and may be uploaded."""
    return {
        name: value
        for name, value in os.environ.copy().items()
        if name in names and not is_of_the_machine(name)
        if not is_secret(name, value) and without_password(value) == value
    }
