"""A program's keys in the tournament file, and the lines of JSON that Arena sends to it.

docs/reference/programs.md specifies both.
"""

import json
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import Field, JsonValue, field_validator
from pydantic_core import to_json

from arena.errors import fixed_word
from arena.games.feedback import Feedback
from arena.loading.plugins import registry
from arena.models import Model, respelled
from arena.platforms import IS_POSIX
from arena.player import Seat

PROGRAM = "program"
"""The value of `type` that makes an entry a program."""
_SHELL_SYNTAX = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d)?")


def is_program(type: object) -> bool:
    """Return whether an entry's `type` means a program, and not an installed player so named."""
    is_named = isinstance(type, str) and fixed_word(type) == PROGRAM
    return is_named and PROGRAM not in registry.installed(registry.PLAYERS)


def _split(command: str) -> list[str]:
    """Split a command as a POSIX shell would, except that Windows keeps its backslashes."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if not IS_POSIX:
        lexer.escape = ""
    return list(lexer)


class ProgramKeys(Model):
    command: str = Field(
        description="The command that starts the program. It is split into words as a POSIX shell"
        " would split it, but no shell runs it."
    )
    folder: Path | None = Field(
        default=None,
        description="The folder that holds the program's own files, and in which it runs. By "
        "default, it runs in the tournament's folder.",
    )
    files: tuple[str, ...] | None = Field(
        default=None,
        description="Glob patterns for any other files that the program reads, relative to the "
        "folder in which it runs.",
    )
    options: dict[str, JsonValue] = Field(
        default={}, description="A table of options that the program receives in the start message."
    )
    reacts: bool | None = Field(
        default=None,
        description="Whether the program, as a hider, answers react messages between the seeker's"
        " moves.",
    )
    observed: bool = Field(
        default=False, description="Whether the program's feedback includes the table of losses."
    )

    @classmethod
    def taken_from(cls, table: dict[str, Any]) -> tuple[Self, dict[str, Any]]:
        """Split an entry's table into validated program keys and the remaining keys.

        Raise pydantic's ValidationError if a program key is invalid.
        """
        rest = respelled(table, cls.file_keys())
        program_keys = {key: rest.pop(key) for key in cls.file_keys() if key in rest}
        return cls.model_validate(program_keys), rest

    @property
    def words(self) -> list[str]:
        """Return the command, split into words."""
        return _split(self.command)

    @field_validator("command", mode="before")
    @classmethod
    def _check_command(cls, command: Any) -> Any:
        if not isinstance(command, str) or not command.strip() or "\0" in command:
            raise ValueError('The command should be one line of text, as in "node bot.js".')
        try:
            words = _split(command)
        except ValueError as error:
            raise ValueError(
                f"The command cannot be split into words ({str(error).lower()}). "
                "Close every quotation, and do not end the command with a backslash."
            ) from None
        shell = [word for word in words if _SHELL_SYNTAX.fullmatch(word) and f" {word} " in command]
        if shell := shell or re.findall(r"^\w+=", words[0]):
            raise ValueError(
                f'The command runs directly and no shell runs it, so "{shell[0]}" would not work. '
                'Put the line in a script, and use a command such as "sh run.sh".'
            )
        return command

    @field_validator("files", mode="before", json_schema_input_type=str | tuple[str, ...])
    @classmethod
    def _accept_single_pattern(cls, files: Any) -> Any:
        return [files] if isinstance(files, str) else files


VERSION = 1
_FEEDBACK = ("action", "loss", "losses", "outcomes", "opponent_action", "values")
_RULES_BESIDES_KEYS = ("opponent_troops", "values_vary")


def start_line(seat: Seat, options: Mapping[str, Any]) -> bytes:
    """Return the "start" message. It uses only the seat, so it reveals no more than that does."""
    rules = {"kind": seat.rules.kind, **dict(seat.rules)}
    rules |= {
        key: getattr(seat.rules, key) for key in _RULES_BESIDES_KEYS if hasattr(seat.rules, key)
    }
    message = {
        "type": "start",
        "protocol": VERSION,
        "seed": int(seat.rng.integers(2**31)),
        "rounds": seat.rounds,
        "role": seat.role,
        "feedback": seat.feedback,
        "rules": rules,
        "options": options,
    }
    return _line(json.loads(_encoded(message)))


def react_line(round: int, searched: tuple[int, ...]) -> bytes:
    """Return the "react" message, which lists the locations searched so far."""
    return _line({"type": "react", "round": round, "searched": list(map(int, searched))})


class ActLines:
    """Builds the "act" messages of one match, whose feedback has the same fields every round."""

    def __init__(self, *, with_table: bool) -> None:
        self._wanted = (*_FEEDBACK, "observed") if with_table else _FEEDBACK
        self._field_names: list[str] | None = None

    def line(self, round: int, feedback: Feedback | None) -> bytes:
        """Return the "act" message for a round, with the previous round's feedback."""
        last = None
        if feedback is not None:
            if self._field_names is None:
                self._field_names = [name for name in self._wanted if _has_field(feedback, name)]
            last = {name: getattr(feedback, name) for name in self._field_names}
            if isinstance(last.get("action"), str):  # A name may contain a comma or a colon.
                return _line({"type": "act", "round": round, "last": json.loads(_encoded(last))})
        # This is several times faster than `json`. The only strings are the keys, so it is safe to
        # add spaces by replacement.
        spaced = _encoded(last).replace(b",", b", ").replace(b":", b": ")
        return b'{"type": "act", "round": %d, "last": %b}\n' % (round, spaced)


def _has_field(feedback: Feedback, name: str) -> bool:
    with suppress(NotImplementedError):
        return hasattr(feedback, name)
    return False


def _line(message: Any) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _encoded(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null", bytes_mode="hex", fallback=_json_fallback)


def _json_fallback(value: Any) -> Any:
    """Convert a NumPy value to plain Python, and anything else that JSON lacks to None."""
    return value.tolist() if hasattr(value, "tolist") else None
