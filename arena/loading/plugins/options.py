"""Reads a player's options from the signature of its `__init__`, and validates their values."""

import inspect
import keyword
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import ConfigDict, Field, create_model

from arena.models import Model

_EMPTY = inspect.Parameter.empty


class Option(NamedTuple):
    """One parameter of a player's `__init__`."""

    parameter: str
    annotation: Any
    default: Any

    @property
    def required(self) -> bool:
        return self.default is _EMPTY

    @property
    def is_plain(self) -> bool:
        """Return whether its annotation is made only of simple types, such as numbers and lists."""
        return _is_plain(self.annotation)


@cache
def options_of(cls: type) -> dict[str, Option]:
    """Return a class's options by their key in a file. The parameter `from_` has the key `from`."""
    options = {}
    for parameter in _parameters(cls):
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            bare = parameter.name.removesuffix("_")
            key = bare if keyword.iskeyword(bare) else parameter.name
            options[key] = Option(parameter.name, _annotation(cls, parameter), parameter.default)
    return options


def takes_any_option(cls: type) -> bool:
    """Return whether the class's `__init__` takes `**kwargs`."""
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in _parameters(cls))


@cache
def _model(cls: type) -> type[Model]:
    """Build the Pydantic model that validates a class's options."""

    class Options(Model):
        model_config = ConfigDict(
            extra="allow" if takes_any_option(cls) else "forbid",
            arbitrary_types_allowed=True,
            allow_inf_nan=True,
        )

    # Fields are numbered because an option may be called anything, `copy` or `model_config` too.
    fields: dict[str, Any] = {
        f"option_{index}": (option.annotation, Field(... if option.required else None, alias=key))
        for index, (key, option) in enumerate(options_of(cls).items())
    }
    return create_model("Options", __base__=Options, **fields)


def arguments_for(cls: type, given: dict[str, Any]) -> dict[str, Any]:
    """Validate options and return them as keyword arguments. Raises Pydantic's ValidationError."""
    if not given and not any(option.required for option in options_of(cls).values()):
        return {}
    checked = _model(cls).model_validate(given)
    arguments = {
        option.parameter: getattr(checked, f"option_{index}")
        for index, option in enumerate(options_of(cls).values())
        if f"option_{index}" in checked.model_fields_set
    }
    return arguments | (checked.model_extra or {})


def options_schema(cls: type) -> dict[str, Any]:
    """Return the JSON schema of a class's options."""
    return _model(cls).model_json_schema()


def leaves(value: Any) -> Iterator[Any]:
    """Yield the single values inside an option, at any depth of lists and tables."""
    if type(value) in (list, tuple, dict):
        for item in value.values() if type(value) is dict else value:
            yield from leaves(item)
    else:
        yield value


def with_paths(value: Any, change: Callable[[Path], Path]) -> Any:
    """Return a copy of an option's value, with `change` applied to every Path in it."""
    if type(value) in (list, tuple):
        return type(value)(with_paths(item, change) for item in value)
    if type(value) is dict:
        return {key: with_paths(item, change) for key, item in value.items()}
    return change(value) if isinstance(value, Path) else value


def _is_plain(annotation: Any) -> bool:
    """Return whether an annotation is made only of simple types, such as numbers and lists."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None:
        return annotation in (int, float, bool, str, list, tuple, Path, None, type(None), ...)
    return origin is Literal or all(map(_is_plain, arguments[: 1 if origin is Annotated else None]))


def _parameters(cls: Any) -> Iterator[inspect.Parameter]:
    """Yield the parameters of a class's `__init__`, apart from `self`."""
    if cls.__init__ is not object.__init__:
        yield from list(inspect.signature(cls.__init__).parameters.values())[1:]


def _annotation(cls: Any, parameter: inspect.Parameter) -> Any:
    """Return a parameter's type: its annotation, or else a type inferred from its default."""
    annotation = parameter.annotation
    if isinstance(annotation, str):
        home = getattr(sys.modules.get(cls.__module__), "__dict__", {})
        try:
            annotation = eval(annotation, {**home, **getattr(cls.__init__, "__globals__", {})})
        except Exception:  # It may name something that is imported only for type checkers.
            annotation = _EMPTY
    if annotation is _EMPTY:
        kind = type(parameter.default)
        if kind is int:
            return int | float
        return kind if kind in (bool, float, str) else Any
    return annotation
