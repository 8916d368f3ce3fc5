"""The keys of an entry that stands for a class's download."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field

from arena.errors import fixed_word
from arena.loading.plugins import registry
from arena.models import Model, respelled

SUBMISSIONS = "submissions"
"""The entry's `type`."""


def is_download(type: object) -> bool:
    """An installed player of that name keeps it."""
    is_named = isinstance(type, str) and fixed_word(type) == SUBMISSIONS
    return is_named and SUBMISSIONS not in registry.installed(registry.PLAYERS)


class SubmissionsKeys(Model):
    """Its other keys hold for each student's bot."""

    from_: Path = Field(alias="from", description="The download: a zip or a folder.")
    prefer: str | tuple[str, ...] = Field(
        default=(),
        description='Which file plays where several could: "bot.py", or "Ann Lee/final.py".',
    )

    @classmethod
    def taken_from(cls, table: dict[str, Any]) -> tuple[Self, dict[str, Any]]:
        """These keys, and the rest of the table. Raises pydantic's ValidationError."""
        rest = respelled(table, cls.file_keys())
        own = {key: rest.pop(key) for key in cls.file_keys() if key in rest}
        return cls.model_validate(own), rest
