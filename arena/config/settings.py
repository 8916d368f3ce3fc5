"""The game and the rounds that matches are played under: one setting, or a sweep's many."""

import hashlib
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from arena import limits
from arena.config.problems import Problems
from arena.config.sweeps import combinations, plain_table, swept_keys
from arena.config.tournament import Tournament
from arena.errors import suggestion
from arena.games.base import Game
from arena.games.feedback import Level
from arena.models import respelled
from arena.player import Seat
from arena.plugins import registry
from arena.plugins.functions import label_of
from arena.plugins.registry import Plugin
from arena.spaces.base import Space
from arena.version import build

Budgets = tuple[int | None, int | None]


@dataclass(frozen=True)
class Fixture:
    """A setting as two particular budgets meet in it."""

    game: Game
    spaces: tuple[Space, Space]
    rounds: int

    def seat(self, side: int, role: str | None, level: Level, rng: np.random.Generator) -> Seat:
        opponent_space = copy(self.spaces[1 - side]) if level == "full" else None
        rules = self.game.as_seen_by(side, level)
        return Seat(rng, self.rounds, role, rules, copy(self.spaces[side]), level, opponent_space)


@dataclass(frozen=True)
class Setting:
    game: Game
    rounds: int
    parameters: dict[str, Any]
    """The swept keys' values."""
    digest: str
    stage: str = ""
    """Named in a later stage, whose matches have keys and luck of their own."""
    _fixtures: dict[Budgets, Fixture] = field(default_factory=dict, init=False)

    def fixture(self, budgets: Budgets) -> Fixture:
        if budgets not in self._fixtures:
            game = self.game.with_budgets(*budgets)
            self._fixtures[budgets] = Fixture(game, game.spaces(), self.rounds)
        return self._fixtures[budgets]

    def in_stage(self, stage: str) -> "Setting":
        """The same rules, for pairs that may have met before."""
        digest = hashlib.sha256(ascii((self.digest, stage)).encode()).hexdigest()
        return replace(self, digest=digest, stage=stage)

    def match_seed(self, seed: int) -> int:
        """What its matches draw their luck from, given the tournament's seed."""
        if not self.stage:
            return seed
        return int.from_bytes(hashlib.sha256(ascii((seed, self.stage)).encode()).digest())

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Setting, (self.game, self.rounds, self.parameters, self.digest, self.stage)


def later_games(settings: list[Setting]) -> list[int]:
    """Where each game but the first begins. Settings that differ only in `rounds` share one."""
    return [at for at in range(1, len(settings)) if settings[at].game is not settings[at - 1].game]


def read_settings(tournament: Tournament, problems: Problems) -> tuple[Plugin, list[Setting]]:
    plugin, games = _read_games(tournament, problems)
    if len({game.symmetric for _, game in games}) > 1:
        problems.add(("game",), "some games of the sweep need roles and others do not")
    rounds: list[dict[str, Any]] = [{}]
    if isinstance(tournament.rounds, tuple):
        with problems.at():
            limit = limits.SETTINGS // len(games)
            rounds = list(combinations({"rounds": tournament.rounds}, ["rounds"], limit))
        problems.stop_if_any()
    settings = []
    for choice, game in games:
        for swept in rounds:
            count = swept.get("rounds", tournament.rounds)
            decisive = (
                build(),
                plugin.digest,
                game.rules_key(),
                game.max_feedback,
                count,
                tournament.seed,
            )
            digest = hashlib.sha256(repr(decisive).encode()).hexdigest()
            settings.append(Setting(game, count, _shown(choice) | swept, digest))
    if len({setting.digest for setting in settings}) < len(settings):
        problems.add(("game",), "two values of the sweep give the same game")
    return _with_functions(plugin, [game for _, game in games]), settings


def _shown(choice: dict[str, Any]) -> dict[str, Any]:
    return {key: label_of(value) if callable(value) else value for key, value in choice.items()}


def _with_functions(plugin: Plugin, games: list[Game]) -> Plugin:
    """Their digests are in `rules_key`, so that an edit replays only the games it changes."""
    for function in (function for game in games for function in game.functions()):
        files, mounts = plugin.files | function.files, plugin.mounts | function.mounts
        plugin = replace(plugin, files=files, mounts=mounts)
    return plugin


def _read_games(
    tournament: Tournament, problems: Problems
) -> tuple[Plugin, list[tuple[dict[str, Any], Game]]]:
    given, folder = tournament.game, tournament._folder
    if isinstance(given, Game):
        return registry.find(type(given), registry.GAMES, Game, folder), [({}, given)]
    with problems.at("game"):
        if not isinstance(given, Mapping):
            raise ValueError("should be a table, headed [game]")
        table = respelled(given, ["kind"])
        kind = table.pop("kind", None)
        if not isinstance(kind, str | type):
            raise ValueError(
                f"kind: is needed. {suggestion('', registry.installed(registry.GAMES))}"
            )
        with problems.at("game", "kind"):
            plugin = registry.find(kind, registry.GAMES, Game, folder)
    problems.stop_if_any()

    def validate(keys: dict[str, Any]) -> Game:
        return plugin.cls.model_validate(keys, context={"folder": folder})

    games = []
    with problems.at("game", keys=["kind", *plugin.cls.file_keys()]):
        table = respelled(table, plugin.cls.file_keys())
        table = plain_table(table, plugin.cls.file_keys())
        swept = (
            swept_keys(table, validate)
            if any(isinstance(v, list | tuple) for v in table.values())
            else []
        )
        games = [(c, validate(table | c)) for c in combinations(table, swept, limits.SETTINGS)]
    problems.stop_if_any()
    return plugin, games
