"""What an agent observes in the environments, and checks on their arguments."""

from typing import Any

import numpy as np
from gymnasium import spaces

from arena.games.base import Game
from arena.games.feedback import LEVELS, Feedback, Level
from arena.games.paths import Paths
from arena.spaces.amounts import Amounts
from arena.spaces.base import Floats, Space

_UNKNOWN = -1.0


def check_render_mode(render_mode: object) -> None:
    if render_mode is not None:
        raise ValueError(
            f"Arena does not render, so render_mode should be None, not {render_mode!r}."
        )


def observation_space(game: Game, space: Space) -> Any:
    """Return the box that holds every table of losses that `observation` can return."""
    return spaces.Box(_UNKNOWN, game.max_loss, space.shape, np.float64)


def observation(game: Game, space: Space, feedback: Feedback | None) -> Floats:
    """Return the table of losses that the agent observed, with -1 where a loss is unknown.

    All are unknown before the first round, and at the `total` feedback level.
    """
    table = getattr(feedback, "observed", None)
    if table is None:
        return np.full(space.shape, _UNKNOWN)
    if isinstance(game, Paths) and isinstance(space, Amounts):  # This side's losses are negative.
        table = np.abs(table)
    return np.nan_to_num(table.clip(0, game.max_loss), nan=_UNKNOWN)


def info(feedback: Feedback) -> dict[str, object]:
    """Return the `info` dictionary of a step, with the losses if the feedback has them."""
    return {"losses": feedback.losses} if hasattr(feedback, "losses") else {}


def capped(game: Game, level: Level) -> Level:
    """Return the feedback level, lowered to the game's `max_feedback` if it is higher."""
    return min(level, game.max_feedback, key=LEVELS.index)
