"""Making a player and calling it, the same way in its own process and in Arena's."""

import math
from typing import Any

from arena.errors import InputError, Unavailable
from arena.loading.plugins.secrets import hide_secrets
from arena.loading.plugins.tracebacks import one_line, plugin_traceback
from arena.player import Player, Seat

MOST_MEASURES = 20


def call_hook(cls: type[Player], arguments: dict[str, Any], seat: Seat, hook: str) -> Any:
    """On a fresh instance. Raises ValueError if it refuses or fails."""
    try:
        player = cls(**arguments)
        player.seat = seat
        return getattr(player, hook)()
    except (ValueError, InputError, Unavailable) as refusal:
        refusal.args = tuple(hide_secrets(arg) if type(arg) is str else arg for arg in refusal.args)
        raise
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"{hook} failed with {one_line(error)}\n{plugin_traceback(error)}"
        ) from None


def bound_of(player: Player) -> float:
    bound = player.regret_bound()
    return math.nan if bound is None else float(bound)


def measures_of(player: Player) -> dict[str, float]:
    measures = list(player.measures().items())[:MOST_MEASURES]
    return {str(name): float(value) for name, value in measures}
