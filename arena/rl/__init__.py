"""Reinforcement learning: train against any player, then enter the policy in a tournament.

This package needs the `rl` extra.
"""

try:
    import gymnasium  # noqa: F401
except ImportError as error:
    raise ImportError("arena.rl needs Gymnasium. Run: pip install gymnasium") from error

from arena.rl.environment import OpponentEnv
from arena.rl.policy import Policy

__all__ = ["OpponentEnv", "Policy"]
