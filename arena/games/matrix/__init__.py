"""Games that are given by a matrix of payoffs."""

from arena.games.matrix.game import Matrix

__all__ = ["Matrix"]
