"""Tournaments of repeated Colonel Blotto and hide-and-seek, with exact regret.

The public interface is `__all__`, with `arena.testing`, `arena.pettingzoo`, `arena.rl` and the
built-ins in `arena.players`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from arena.version import __version__

if TYPE_CHECKING:
    from arena.engine.config.toml import load
    from arena.engine.config.tournament import Tournament
    from arena.engine.run import run
    from arena.errors import ArenaError, InputError, Unavailable
    from arena.games.base import Game
    from arena.games.blotto import Blotto
    from arena.games.feedback import Feedback
    from arena.games.hide_and_seek import HideAndSeek
    from arena.games.observation import Observability, ObservationGraph
    from arena.games.paths import Paths
    from arena.loading.sheets.rows import Sheet
    from arena.player import Player, Seat
    from arena.report.figures.export import figures
    from arena.report.page.write import write_report
    from arena.results.results import Results, open_results
    from arena.results.table import Table
    from arena.spaces.allocations import Allocations
    from arena.spaces.amounts import Amounts
    from arena.spaces.base import Distribution, PathSpace, Space
    from arena.spaces.compiled import kernel
    from arena.spaces.legality import IllegalAction
    from arena.tools.comparing.compare import Comparison, compare
    from arena.tools.replay import replay

__all__ = [
    "Allocations",
    "Amounts",
    "ArenaError",
    "Blotto",
    "Comparison",
    "Distribution",
    "Feedback",
    "Game",
    "HideAndSeek",
    "IllegalAction",
    "InputError",
    "Observability",
    "ObservationGraph",
    "PathSpace",
    "Paths",
    "Player",
    "Results",
    "Seat",
    "Sheet",
    "Space",
    "Table",
    "Tournament",
    "Unavailable",
    "__version__",
    "compare",
    "figures",
    "kernel",
    "load",
    "open_results",
    "replay",
    "run",
    "write_report",
]

# Imported when first used, so that `--help` need not wait for NumPy.
_HOMES = {
    "tools.comparing.compare": ["compare"],
    "tools.comparing.comparison": ["Comparison"],
    "engine.config.toml": ["load"],
    "engine.config.tournament": ["Tournament"],
    "tools.replay": ["replay"],
    "engine.run": ["run"],
    "errors": ["ArenaError", "InputError", "Unavailable"],
    "games.base": ["Game"],
    "games.blotto": ["Blotto"],
    "games.feedback": ["Feedback"],
    "games.hide_and_seek": ["HideAndSeek"],
    "games.observation": ["Observability", "ObservationGraph"],
    "games.paths": ["Paths"],
    "player": ["Player", "Seat"],
    "loading.sheets.rows": ["Sheet"],
    "report.figures.export": ["figures"],
    "report.page.write": ["write_report"],
    "results.results": ["Results", "open_results"],
    "results.table": ["Table"],
    "spaces.allocations": ["Allocations"],
    "spaces.amounts": ["Amounts"],
    "spaces.base": ["Distribution", "PathSpace", "Space"],
    "spaces.legality": ["IllegalAction"],
    "spaces.compiled": ["kernel"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"arena.{module}"), name)
        raise AttributeError(f"module 'arena' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
