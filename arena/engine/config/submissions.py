"""The keys of a [[players]] table that enters all the submissions in a class's download."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator

from arena.errors import fixed_word
from arena.loading.downloads.layouts import layout_from
from arena.loading.plugins import registry
from arena.models import Model, respelled

SUBMISSIONS = "submissions"
"""The `type` of such a table."""


def is_download(type: object) -> bool:
    """Return whether a table's `type` is "submissions", and no installed player has that name."""
    is_named = isinstance(type, str) and fixed_word(type) == SUBMISSIONS
    return is_named and SUBMISSIONS not in registry.installed(registry.PLAYERS)


class SubmissionsKeys(Model):
    """The keys that locate the submissions. The table's other keys apply to each student's bot."""

    from_: Path = Field(alias="from", description="The zip file or folder of submissions.")
    prefer: str | tuple[str, ...] = Field(
        default=(),
        description=(
            'The file to use when a submission has several bots, such as "bot.py" or '
            '"Ann Lee/final.py".'
        ),
    )

    same_luck: bool = Field(
        default=False,
        description="Whether all students get the same random numbers, whatever their names.",
    )

    layout: str | None = Field(
        default=None,
        description=(
            "How a platform that Arena does not know names its files, such as "
            '"{id} - {person}/{version}/{file}".'
        ),
    )

    @field_validator("layout")
    @classmethod
    def _check_layout(cls, layout: str) -> str:
        layout_from(layout)
        return layout

    @classmethod
    def taken_from(cls, table: dict[str, Any]) -> tuple[Self, dict[str, Any]]:
        """Split a table into these keys and the rest, or raise pydantic's ValidationError."""
        rest = respelled(table, cls.file_keys())
        # Without a part in braces, `layout` is left for bots that have an option of that name.
        is_layout = isinstance(rest.get("layout"), str) and "{" in rest["layout"]
        own_keys = [key for key in cls.file_keys() if key != "layout" or is_layout]
        download_keys = {key: rest.pop(key) for key in own_keys if key in rest}
        keys = cls.model_validate(download_keys)
        if "same_luck" in download_keys:  # A bot's class may have an option of this name.
            rest["same_luck"] = keys.same_luck
        return keys, rest
