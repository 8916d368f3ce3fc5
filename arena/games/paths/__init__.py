"""The game of path planning on a graph whose edges the user lists."""

from arena.games.paths.game import Paths

__all__ = ["Paths"]
