"""Presenters hold everything that reports say or show differently for each game.

To present a new built-in game, subclass `Presenter` and add the subclass to `_PRESENTERS`.
"""

from typing import Any

from arena.games.base import Game
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.games.matrix import Matrix
from arena.games.paths import Paths
from arena.report.presenters.blotto import BlottoPresenter
from arena.report.presenters.general import Presenter
from arena.report.presenters.hide_and_seek import HideAndSeekPresenter
from arena.report.presenters.matrix import MatrixPresenter
from arena.report.presenters.paths import PathsPresenter
from arena.results.store.records import Description

_PRESENTERS: dict[type[Game], Presenter[Any]] = {
    Blotto: BlottoPresenter("Colonel Blotto"),
    HideAndSeek: HideAndSeekPresenter("Hide-and-seek"),
    Matrix: MatrixPresenter("Matrix game"),
    Paths: PathsPresenter("Paths"),
}


def presenter_of_game(game: Game) -> Presenter[Any]:
    """Return the presenter for a game object. A subclass of a built-in game gets its parent's."""
    for game_class, presenter in _PRESENTERS.items():
        if isinstance(game, game_class):
            return presenter
    return Presenter(type(game).__name__)


def presenter_of_results(about: Description) -> Presenter[Any]:
    """Return the presenter for stored results.

    A user's game always gets the general presenter. Even if it subclasses a built-in game, the
    store does not record which rules it changed.
    """
    name = about.get("own_game")
    for game_class, presenter in _PRESENTERS.items():
        if not name and game_class.kind == about["kind"]:
            return presenter
    return Presenter(name or about["kind"])
