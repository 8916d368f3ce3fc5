"""Tournaments of repeated Colonel Blotto and hide-and-seek, with exact regret.

The public interface is `__all__`, with `arena.testing`, `arena.pettingzoo`, `arena.rl` and the
built-in players in `arena.players`.
"""

import lazy_loader

# Each name in __init__.pyi is imported on first use, so that `--help` need not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
