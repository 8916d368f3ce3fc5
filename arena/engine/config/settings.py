"""Builds a tournament's settings. A setting is one game with one number of rounds.

A tournament has a single setting, unless it has a sweep, [[settings]] tables or stages.
"""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arena import limits
from arena.engine.config.problems import KeyPath, Problems
from arena.engine.config.sweeps import combinations, plain_table, swept_keys
from arena.engine.config.tournament import Tournament, checked_rounds
from arena.errors import note, suggestion
from arena.games.base import Game
from arena.games.checks import check_game, payoffs_mistake
from arena.games.feedback import Level
from arena.games.state import fresh_copy, state_digests
from arena.loading.plugins import registry
from arena.loading.plugins.functions import label_of
from arena.loading.plugins.registry import Plugin
from arena.models import respelled
from arena.player import Seat
from arena.spaces.base import Space
from arena.version import build

_GAMES_CHECKED = 24

Budgets = tuple[int | None, int | None]
"""Each side's own number of troops, or None for a side that has the game's default."""


@dataclass(frozen=True)
class Fixture:
    """A setting applied to two particular troop budgets, with the action space of each side."""

    game: Game
    spaces: tuple[Space, Space]
    rounds: int

    def seat(self, side: int, role: str | None, level: Level, rng: np.random.Generator) -> Seat:
        """Return the Seat for one side, showing only what its feedback level allows it to know."""
        opponent_space = copy(self.spaces[1 - side]) if level == "full" else None
        rules = fresh_copy(self.game).as_seen_by(side, level)
        return Seat(rng, self.rounds, role, rules, copy(self.spaces[side]), level, opponent_space)


@dataclass(frozen=True)
class Setting:
    """A game and a number of rounds, with a digest of everything that decides its results."""

    game: Game
    rounds: int
    parameters: dict[str, Any]
    """The values of the keys that vary between settings."""
    digest: str
    stage: str = ""
    """The name of a stage after the first, which gives its matches their own keys and seeds."""
    _fixtures: dict[Budgets, Fixture] = field(default_factory=dict, init=False)

    def fixture(self, budgets: Budgets) -> Fixture:
        """Return the game and action spaces for a pair of budgets.

        A budget of None means the game's default.
        """
        if budgets not in self._fixtures:
            game = self.game.with_budgets(*budgets)
            self._fixtures[budgets] = Fixture(game, game.spaces(), self.rounds)
        return self._fixtures[budgets]

    def in_stage(self, stage: str) -> "Setting":
        """Return a copy for a later stage, so that a rematch counts as a new match."""
        digest = hashlib.sha256(ascii((self.digest, stage)).encode()).hexdigest()
        return replace(self, digest=digest, stage=stage)

    def match_seed(self, seed: int) -> int:
        """Return the seed of this setting's matches, derived from the tournament's seed."""
        if not self.stage:
            return seed
        return int.from_bytes(hashlib.sha256(ascii((seed, self.stage)).encode()).digest())

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Setting, (self.game, self.rounds, self.parameters, self.digest, self.stage)


def later_games(settings: list[Setting]) -> list[int]:
    """Return the index of each setting whose game differs from the previous setting's.

    Settings that differ only in `rounds` share one game.
    """
    return [
        index
        for index in range(1, len(settings))
        if settings[index].game is not settings[index - 1].game
    ]


class _Variant(NamedTuple):
    """A candidate setting, which has not yet been compared with the others."""

    game: Game
    rounds: int
    written: dict[str, Any]
    """The game's keys and `rounds`, as the user wrote them."""
    varied: list[str]
    place: KeyPath


def read_settings(tournament: Tournament, problems: Problems) -> tuple[Plugin, list[Setting]]:
    """Return the game's plugin and all the settings of a tournament.

    Each [[settings]] table overrides the file's keys, and then every sweep is expanded.
    """
    plugin, shared = _read_kind(tournament, problems)
    variants: list[_Variant] = []
    for index, table in enumerate(tournament.settings or [{}]):
        place: KeyPath = ("settings", index) if tournament.settings else ("game",)
        variants += _read_variants(tournament, plugin, shared, table, place, problems)
        if len(variants) > limits.SETTINGS:
            problems.add(
                ("settings",),
                f"There are more than {limits.SETTINGS:,} settings, the limit. "
                "Sweep fewer values, or remove some [[settings]] tables.",
            )
            break
    problems.stop_if_any()
    _check_games(variants, problems)
    if len({variant.game.symmetric for variant in variants}) > 1:
        message = "Some games of the sweep need roles and others do not. Run them separately."
        problems.add(("game",), message)
    varied = dict.fromkeys(key for variant in variants for key in variant.varied)
    keys = sorted(varied, key=lambda key: key == "rounds")
    settings, places = [], dict[str, KeyPath]()
    given = tournament.game
    if isinstance(given, Game) and any(variant.game is not given for variant in variants):
        _note_lost_state(given, shared, tournament._folder)
    for game, rounds, written, _, place in variants:
        rules: tuple[Any, ...] = build(), plugin.digest, game.rules_key(), game.max_feedback
        # Only a game that was passed as an object can have state that its keys do not determine.
        if game is given and (state := state_digests(game)):
            rules += (state,)
        digest = hashlib.sha256(repr((*rules, rounds, tournament.seed)).encode()).hexdigest()
        if places.get(digest) == place:
            problems.add(place, "Two values of the sweep give the same game. Remove one.")
        elif digest in places:
            earlier = f"settings[{places[digest][1]}]"
            problems.add(place, f"This setting is the same as {earlier}. Remove one.")
        places[digest] = place
        if not written.keys() >= set(keys):
            written = game.model_dump(by_alias=True, warnings=False) | written
        settings.append(
            Setting(game, rounds, _with_labels({k: written.get(k) for k in keys}), digest)
        )
    return _with_functions(plugin, [variant.game for variant in variants]), settings


def _check_games(variants: list[_Variant], problems: Problems) -> None:
    """Raise InputError if a user's game cannot be played, and add a note if its `payoffs` is wrong.

    A long sweep is only sampled.
    """
    distinct = list({id(variant.game): variant for variant in variants}.values())
    mistake = None
    for variant in distinct[:: -(-len(distinct) // _GAMES_CHECKED)]:
        with problems.at(*variant.place):
            check_game(variant.game)
            mistake = mistake or payoffs_mistake(variant.game)
        problems.stop_if_any()
    if mistake:
        note(
            "Exploitability and the convergence table are left out, because they depend on "
            f"`payoffs`. Scores and regrets do not. {mistake}"
        )


def _note_lost_state(game: Game, keys: dict[str, Any], folder: Path) -> None:
    """Add a note if rebuilding a game object from its keys would lose some of its attributes."""
    if not (state := state_digests(game)):
        return
    rebuilt = {}
    with suppress(ValueError):
        rebuilt = state_digests(type(game).model_validate(keys, context={"folder": folder}))
    if lost := [f"`{name}`" for name in state if state[name] != rebuilt.get(name)]:
        note(
            "A setting or stage that changes the game's keys builds a new game, without what your "
            f"object holds in {', '.join(lost)}. To keep such a value, make it a key of the game."
        )


def _with_labels(choice: dict[str, Any]) -> dict[str, Any]:
    """Replace each function among the values with its label, for display."""
    return {key: label_of(value) if callable(value) else value for key, value in choice.items()}


def _with_functions(plugin: Plugin, games: list[Game]) -> Plugin:
    """Add the files of the functions that the games use, such as `scoring`, to the plugin."""
    # The plugin's digest stays the same. Each game has its functions' digests in `rules_key`,
    # so that editing a function replays only the games that use it.
    for function in (function for game in games for function in game.functions()):
        files, mounts = plugin.files | function.files, plugin.mounts | function.mounts
        plugin = replace(plugin, files=files, mounts=mounts)
    return plugin


def _read_kind(tournament: Tournament, problems: Problems) -> tuple[Plugin, dict[str, Any]]:
    """Return the plugin of the game's class, and the keys of [game] other than `kind`."""
    given, folder = tournament.game, tournament._folder
    if isinstance(given, Game):
        fields = type(given).model_fields
        keys = {fields[n].alias or n: v for n, v in given if n in given.model_fields_set}
        return registry.find(type(given), registry.GAMES, Game, folder), keys
    with problems.at("game"):
        if not isinstance(given, Mapping):
            raise ValueError("The game should be a table, headed [game].")
        table = respelled(given, ["kind"])
        kind = table.pop("kind", None)
        if not isinstance(kind, str | type):
            choices = suggestion("", registry.installed(registry.GAMES))
            raise ValueError(f"kind: This key is missing. {choices}")
        with problems.at("game", "kind"):
            plugin = registry.find(kind, registry.GAMES, Game, folder)
    problems.stop_if_any()
    with problems.at("game"):
        table = plain_table(respelled(table, plugin.cls.file_keys()), plugin.cls.file_keys())
    problems.stop_if_any()
    return plugin, table


def _read_variants(
    tournament: Tournament,
    plugin: Plugin,
    shared: dict[str, Any],
    overrides: Mapping[str, Any],
    place: KeyPath,
    problems: Problems,
) -> list[_Variant]:
    """Expand one [[settings]] table into variants, or return none if it has a mistake.

    `overrides` holds the table's keys, which replace the `shared` keys from [game].
    """
    known = plugin.cls.file_keys()
    overrides, rounds = respelled(overrides, ["rounds", "kind", *known]), tournament.rounds
    varied = list(overrides)

    def validate(keys: dict[str, Any]) -> Game:
        return plugin.cls.model_validate(keys, context={"folder": tournament._folder})

    games: list[tuple[dict[str, Any], Game]] = []
    inherited = dict.fromkeys(shared.keys() - overrides.keys(), ("game",))
    valid = ["rounds" if tournament.settings else "kind", *known]
    with problems.at(*place, keys=valid, inherited=inherited):
        if "kind" in overrides:
            raise ValueError("kind: All settings must have the same kind. Give it in [game].")
        if "rounds" in overrides:
            rounds = checked_rounds(overrides.pop("rounds"))
        table = shared | plain_table(overrides, known)
        if isinstance(tournament.game, Game) and not overrides:
            games = [(table, tournament.game)]
        else:
            has_lists = any(isinstance(value, list | tuple) for value in table.values())
            swept = swept_keys(table, validate) if has_lists else []
            tables = [table | choice for choice in combinations(table, swept, limits.SETTINGS)]
            games, varied = [(keys, validate(keys)) for keys in tables], varied + swept
    round_counts = [rounds] if isinstance(rounds, int) else []
    if games and not round_counts:
        with problems.at(*(place if "rounds" in varied else ())):
            choices = combinations({"rounds": rounds}, ["rounds"], limits.SETTINGS // len(games))
            round_counts, varied = [choice["rounds"] for choice in choices], [*varied, "rounds"]
    return [
        _Variant(game, count, keys | {"rounds": count}, varied, place)
        for keys, game in games
        for count in round_counts
    ]
