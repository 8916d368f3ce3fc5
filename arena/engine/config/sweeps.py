"""A list where one value belongs stands for each of its values in turn."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from arena import limits
from arena.errors import fixed_word


def plain(value: Any) -> Any:
    """With arrays and ranges as lists and NumPy's numbers as Python's, at any depth."""
    if isinstance(value, range):
        if value[limits.CELLS :]:
            raise ValueError(f"{value} has over {limits.CELLS:,} values, the limit")
        return list(value)
    if _is_array(value):
        if str(getattr(value, "dtype", "")).lower().endswith(("float32", "float16")):
            # The decimal that it stands for: 0.01, where widening gives 0.009999999776482582.
            return np.asarray(value).astype(str).astype(float).tolist()
        return value.tolist()
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if type(value) is dict:
        return {plain(key): plain(item) for key, item in value.items()}
    return value


def plain_table(table: Mapping[str, Any], annotations: Mapping[str, Any]) -> dict[str, Any]:
    """Each value made `plain`, unless its key's annotation takes arrays as they are."""
    return {
        key: plain(value)
        if _holds_arrays(value) and not _keeps_arrays(annotations.get(key, Any), value)
        else value
        for key, value in table.items()
    }


def _is_array(value: Any) -> bool:
    """NumPy's arrays and numbers, and their like from pandas and elsewhere."""
    return hasattr(type(value), "tolist")


def _holds_arrays(value: Any) -> bool:
    if type(value) is dict:
        value = list(value.items())
    if type(value) in (list, tuple):
        return any(map(_holds_arrays, value))
    return isinstance(value, range) or _is_array(value)


def _keeps_arrays(annotation: Any, value: Any) -> bool:
    # In a tuple, as a model or a dataclass on its own may not be given a configuration.
    check = TypeAdapter(tuple[annotation], config=ConfigDict(arbitrary_types_allowed=True))
    try:
        return _holds_arrays(check.validate_python((value,)))
    except (ValueError, TypeError):
        return False


def swept_keys(table: Mapping[str, Any], validate: Callable[[dict[str, Any]], object]) -> list[str]:
    """The keys whose list is refused for being a list, or for holding lists."""
    try:
        validate(dict(table))
    except ValidationError as error:
        refused = {
            fixed_word(str(detail["loc"][0]))
            for detail in error.errors()
            if detail["loc"] and isinstance(detail["input"], list | tuple)
            if detail["type"].endswith("_type") or detail["type"] == "literal_error"
        }
        return [
            key
            for key, value in table.items()
            if fixed_word(key) in refused and isinstance(value, list | tuple) and value
            if _is_accepted(key, {**table, key: value[0]}, validate)
        ]
    return []


def _is_accepted(
    key: str, table: dict[str, Any], validate: Callable[[dict[str, Any]], object]
) -> bool:
    """Whether the value is of the right type, though perhaps out of range."""
    try:
        validate(table)
    except ValidationError as error:
        kinds = [
            d["type"]
            for d in error.errors()
            if d["loc"] and fixed_word(str(d["loc"][0])) == fixed_word(key)
        ]
        return not any(kind.endswith("_type") for kind in kinds)
    return True


def combinations(table: Mapping[str, Any], keys: list[str], limit: int) -> Iterator[dict[str, Any]]:
    """Each choice of one value for every key."""
    if (count := math.prod(len(table[key]) for key in keys)) > limit:
        raise ValueError(f"this sweep has {count:,} combinations; the limit is {limit:,}")
    for key in keys:
        if len(set(map(repr, table[key]))) < len(table[key]):
            raise ValueError(f"{key}: lists a value twice")
    for values in product(*(table[key] for key in keys)):
        yield dict(zip(keys, values, strict=True))


def label(choice: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key}={value if isinstance(value, str) else json.dumps(value, default=str)}"
        for key, value in choice.items()
    )
