"""The Colonel Blotto game."""

from arena.games.blotto.game import Blotto

__all__ = ["Blotto"]
