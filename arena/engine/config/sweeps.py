"""Expands sweeps. A list given where one value is expected stands for each value in turn.

Arrays and ranges, which come from Python callers, are first converted to lists.
"""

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
    """Convert arrays and ranges to lists, and NumPy's numbers to Python's, at any depth."""
    if isinstance(value, range):
        if value[limits.CELLS :]:
            raise ValueError(
                f"The {value} is over the limit of {limits.CELLS:,} values. Use a shorter range."
            )
        return list(value)
    if _is_array(value):
        if str(getattr(value, "dtype", "")).lower().endswith(("float32", "float16")):
            # Going through text gives 0.01, where widening would give 0.009999999776482582.
            return np.asarray(value).astype(str).astype(float).tolist()
        return value.tolist()
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if type(value) is dict:
        return {plain(key): plain(item) for key, item in value.items()}
    return value


def plain_table(table: Mapping[str, Any], annotations: Mapping[str, Any]) -> dict[str, Any]:
    """Apply `plain` to each value of a table, unless its key's annotation accepts arrays."""
    return {
        key: plain(value)
        if _holds_arrays(value) and not _keeps_arrays(annotations.get(key, Any), value)
        else value
        for key, value in table.items()
    }


def _is_array(value: Any) -> bool:
    """Return whether a value is an array or a scalar from NumPy, pandas or a similar library."""
    return hasattr(type(value), "tolist")


def _holds_arrays(value: Any) -> bool:
    """Return whether a value is an array or a range, or contains one at any depth."""
    if type(value) is dict:
        value = list(value.items())
    if type(value) in (list, tuple):
        return any(map(_holds_arrays, value))
    return isinstance(value, range) or _is_array(value)


def _keeps_arrays(annotation: Any, value: Any) -> bool:
    """Return whether the value still contains arrays once validated against the annotation."""
    # The tuple is needed because pydantic refuses a `config` for a bare model or dataclass.
    check = TypeAdapter(tuple[annotation], config=ConfigDict(arbitrary_types_allowed=True))
    try:
        return _holds_arrays(check.validate_python((value,)))
    except (ValueError, TypeError):
        return False


def swept_keys(table: Mapping[str, Any], validate: Callable[[dict[str, Any]], object]) -> list[str]:
    """Return the keys of a table whose values are sweeps.

    A list is a sweep if `validate` rejects the list, but accepts the type of its first item.
    """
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
    """Return whether `table[key]` has the right type, even if it is out of range."""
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
    """Yield every way to choose one value from the list of each key.

    Raise ValueError if there are more than `limit` ways, or if a list repeats a value.
    """
    if (count := math.prod(len(table[key]) for key in keys)) > limit:
        raise ValueError(
            f"This sweep has {count:,} combinations, but the limit is {limit:,}. List fewer values."
        )
    for key in keys:
        if len(set(map(repr, table[key]))) < len(table[key]):
            raise ValueError(f"{key}: The sweep lists a value twice. Remove the duplicate.")
    for values in product(*(table[key] for key in keys)):
        yield dict(zip(keys, values, strict=True))


def label(choice: Mapping[str, Any]) -> str:
    """Format a choice of swept values, as in "eta=0.1, feedback=graph"."""
    return ", ".join(
        f"{key}={value if isinstance(value, str) else json.dumps(value, default=str)}"
        for key, value in choice.items()
    )
