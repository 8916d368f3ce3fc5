"""The keys of an entry that is a program."""

import re
import shlex
from pathlib import Path
from typing import Any, Self

from pydantic import Field, JsonValue, field_validator

from arena.errors import fixed_word
from arena.loading.plugins import registry
from arena.models import Model, respelled

PROGRAM = "program"
"""The entry's `type`."""
_SHELL_SYNTAX = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d)?")


def is_program(type: object) -> bool:
    """An installed player of that name keeps it."""
    is_named = isinstance(type, str) and fixed_word(type) == PROGRAM
    return is_named and PROGRAM not in registry.installed(registry.PLAYERS)


class ProgramKeys(Model):
    command: str = Field(description="Split as a shell would, but no shell runs.")
    folder: Path | None = Field(
        default=None, description="Its own files and working folder; by default the tournament's."
    )
    files: tuple[str, ...] | None = Field(
        default=None, description="Patterns, from its folder, for whatever else it reads."
    )
    options: dict[str, JsonValue] = Field(default={}, description="Sent in the start message.")
    reacts: bool | None = Field(default=None, description="Whether it answers react messages.")
    observed: bool = Field(default=False, description="Whether it is sent the table of losses.")

    @classmethod
    def taken_from(cls, table: dict[str, Any]) -> tuple[Self, dict[str, Any]]:
        """These keys, and the rest of the table. Raises pydantic's ValidationError."""
        rest = respelled(table, cls.file_keys())
        own = {key: rest.pop(key) for key in cls.file_keys() if key in rest}
        return cls.model_validate(own), rest

    @property
    def words(self) -> list[str]:
        return shlex.split(self.command)

    @field_validator("command", mode="before")
    @classmethod
    def _check_command(cls, command: Any) -> Any:
        if not isinstance(command, str) or not command.strip() or "\0" in command:
            raise ValueError('should be one line of text, as in "node bot.js"')
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise ValueError(f"cannot be split into words ({str(error).lower()})") from None
        shell = [word for word in words if _SHELL_SYNTAX.fullmatch(word) and f" {word} " in command]
        if shell := shell or re.findall(r"^\w+=", words[0]):
            raise ValueError(
                f'no shell runs it, so "{shell[0]}" would not work. '
                'Put the line in a script, and give "sh run.sh"'
            )
        return command

    @field_validator("files", mode="before", json_schema_input_type=str | tuple[str, ...])
    @classmethod
    def _allow_one(cls, files: Any) -> Any:
        return [files] if isinstance(files, str) else files
