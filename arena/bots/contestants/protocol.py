"""The lines that a program is sent. docs/reference/programs.md specifies them."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic_core import to_json

from arena.games.feedback import Feedback
from arena.player import Seat

VERSION = 1
_FEEDBACK = ("action", "loss", "losses", "outcomes", "opponent_action", "values")
_RULES_BESIDES_KEYS = ("opponent_troops", "values_vary")


def start_line(seat: Seat, options: Mapping[str, Any]) -> bytes:
    """Made from the seat alone, so it tells nothing that a Python player would not know."""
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
    return _line({"type": "react", "round": round, "searched": list(map(int, searched))})


class ActLines:
    """For one match, in which the feedback has the same parts in every round."""

    def __init__(self, *, with_table: bool) -> None:
        self._wanted = (*_FEEDBACK, "observed") if with_table else _FEEDBACK
        self._told: list[str] | None = None

    def line(self, round: int, feedback: Feedback | None) -> bytes:
        last = None
        if feedback is not None:
            if self._told is None:
                self._told = [name for name in self._wanted if _tells(feedback, name)]
            last = {name: getattr(feedback, name) for name in self._told}
        # Several times faster than `json`. It holds no text but its keys, so it can be spaced.
        spaced = _encoded(last).replace(b",", b", ").replace(b":", b": ")
        return b'{"type": "act", "round": %d, "last": %b}\n' % (round, spaced)


def _tells(feedback: Feedback, name: str) -> bool:
    with suppress(NotImplementedError):
        return hasattr(feedback, name)
    return False


def _line(message: Any) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _encoded(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null", bytes_mode="hex", fallback=_plain)


def _plain(value: Any) -> Any:
    """What JSON has no form for is null."""
    return value.tolist() if hasattr(value, "tolist") else None
