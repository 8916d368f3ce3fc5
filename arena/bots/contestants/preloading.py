"""Loads code into the fork server once, so that each bot's process does not have to."""

from functools import partial

import numpy as np

from arena.bots.contestants import bot_server  # noqa: F401  (`preload` is there to import it.)
from arena.bots.contestants.declarations import Declarations
from arena.bots.isolation.pool import BotProcessPool
from arena.games.base import Game
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.spaces.allocations import Allocations


def preload() -> None:
    """Load the games, the bot server and the Declarations model into the calling process."""
    # Unpickling this function imports this module, which has already imported the rest.
    Declarations.model_rebuild()


def warm_up(processes: BotProcessPool, game: Game) -> None:
    """Make all later templates start with Numba's kernels loaded.

    This is separate from `preload`, because merely inspecting a bot does not need the kernels.
    """
    if not processes.warm_up:
        processes.warm(partial(_load_kernels, isinstance(game.spaces()[0], Allocations)))


def _load_kernels(allocations: bool) -> None:
    """Load the kernels of Blotto if `allocations` is true, and otherwise of hide-and-seek."""
    # A small stand-in is used, since the fork server must not learn the real game.
    game = Blotto(troops=2, battlefields=2) if allocations else HideAndSeek(locations=2, moves=2)
    for space in game.spaces():
        space.check(space.sample(np.random.default_rng(0)))
