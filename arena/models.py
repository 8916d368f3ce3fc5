"""The base class of all configuration. It rejects unknown keys, but forgives their spelling."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from arena.errors import fixed_word


class Model(BaseModel):
    """A frozen pydantic model that ignores case, `-` and `_` in keys and in fixed choices."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def file_keys(cls) -> dict[str, Any]:
        """Return the annotation of each field, keyed by its name in a tournament file."""
        return {field.alias or name: field.annotation for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        """Correct the spelling of keys and choices, and reject a boolean given for a number."""
        if not isinstance(given, Mapping):
            return given
        annotations = cls.file_keys()
        table = respelled(given, annotations)
        for key in table.keys() & annotations.keys():
            if not isinstance(value := table[key], str | bool):
                continue
            kinds = list(_parts(annotations[key]))
            if isinstance(value, str):
                words = {fixed_word(kind): kind for kind in kinds if isinstance(kind, str)}
                table[key] = words.get(fixed_word(value), value)
            elif bool not in kinds and (int in kinds or float in kinds):
                raise ValueError(f"{key}: The value should be a number, not {str(value).lower()}.")
        return table


def respelled(table: Mapping[Any, Any], keys: Iterable[str]) -> dict[Any, Any]:
    """Return a copy of a table whose keys are spelt as in `keys`.

    Only differences of case, `-`, `_` and spaces are corrected. Other keys stay as they are.
    """
    keys = list(keys)
    if not table.keys() - keys:  # This shortcut matters for a contest with many rows.
        return dict(table)
    missing = {fixed_word(key): key for key in keys if key not in table}
    return {missing.pop(fixed_word(str(key)), key): value for key, value in table.items()}


def _parts(annotation: Any) -> Iterator[Any]:
    """Yield the types and the literal values that an annotation mentions, at any depth."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        yield from arguments
    elif get_origin(annotation) is Annotated:
        yield from _parts(arguments[0])
    elif arguments:
        for argument in arguments:
            yield from _parts(argument)
    else:
        yield annotation
