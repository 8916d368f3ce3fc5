"""What the fork server loads once, so that no entrant's process spends its time on it."""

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
    """Merely calling this imports the games and the server."""
    Declarations.model_rebuild()


def warm_up(processes: BotProcessPool, game: Game) -> None:
    """From now on, give entrants Numba started. Merely reading them need not wait for that."""
    if not processes.warm_up:
        processes.warm(partial(_load_kernels, isinstance(game.spaces()[0], Allocations)))


def _load_kernels(allocations: bool) -> None:
    """From a small game of the same sort, as the fork server must not learn the real one."""
    game = Blotto(troops=2, battlefields=2) if allocations else HideAndSeek(locations=2, moves=2)
    for space in game.spaces():
        space.check(space.sample(np.random.default_rng(0)))
