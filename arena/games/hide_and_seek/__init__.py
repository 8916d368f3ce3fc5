"""The hide-and-seek game."""

from arena.games.hide_and_seek.game import HideAndSeek

__all__ = ["HideAndSeek"]
