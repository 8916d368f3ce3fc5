"""The game and the rounds that matches are played under: one setting, or a sweep's many."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arena import limits
from arena.engine.config.problems import Place, Problems
from arena.engine.config.sweeps import combinations, plain_table, swept_keys
from arena.engine.config.tournament import Tournament, checked_rounds
from arena.errors import note, suggestion
from arena.games.base import Game
from arena.games.feedback import Level
from arena.games.state import fresh_copy, state_digests
from arena.loading.plugins import registry
from arena.loading.plugins.functions import label_of
from arena.loading.plugins.registry import Plugin
from arena.models import respelled
from arena.player import Seat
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
        rules = fresh_copy(self.game).as_seen_by(side, level)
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


class _Variant(NamedTuple):
    """A setting before it is compared with the others."""

    game: Game
    rounds: int
    written: dict[str, Any]
    """Its keys of the game, and its `rounds`."""
    varied: list[str]
    place: Place


def read_settings(tournament: Tournament, problems: Problems) -> tuple[Plugin, list[Setting]]:
    """Each table of [[settings]] is laid over the file's keys. Then every list is swept."""
    plugin, shared = _read_kind(tournament, problems)
    variants: list[_Variant] = []
    for index, table in enumerate(tournament.settings or [{}]):
        place: Place = ("settings", index) if tournament.settings else ("game",)
        variants += _read_variants(tournament, plugin, shared, table, place, problems)
        if len(variants) > limits.SETTINGS:
            problems.add(("settings",), f"there are over {limits.SETTINGS:,} settings, the limit")
            break
    problems.stop_if_any()
    if len({variant.game.symmetric for variant in variants}) > 1:
        problems.add(("game",), "some games of the sweep need roles and others do not")
    varied = dict.fromkeys(key for variant in variants for key in variant.varied)
    keys = sorted(varied, key=lambda key: key == "rounds")
    settings, places = [], dict[str, Place]()
    given = tournament.game
    if isinstance(given, Game) and any(variant.game is not given for variant in variants):
        _note_lost_state(given, shared, tournament._folder)
    for game, rounds, written, _, place in variants:
        rules: tuple[Any, ...] = build(), plugin.digest, game.rules_key(), game.max_feedback
        if game is given and (state := state_digests(game)):  # any other follows from its keys
            rules += (state,)
        digest = hashlib.sha256(repr((*rules, rounds, tournament.seed)).encode()).hexdigest()
        if places.get(digest) == place:
            problems.add(place, "two values of the sweep give the same game")
        elif digest in places:
            problems.add(place, f"is the same as settings[{places[digest][1]}]. Remove one")
        places[digest] = place
        if not written.keys() >= set(keys):
            written = game.model_dump(by_alias=True, warnings=False) | written
        settings.append(Setting(game, rounds, _shown({k: written.get(k) for k in keys}), digest))
    return _with_functions(plugin, [variant.game for variant in variants]), settings


def _note_lost_state(game: Game, keys: dict[str, Any], folder: Path) -> None:
    """A setting with keys of its own makes the game anew."""
    if not (state := state_digests(game)):
        return
    anew = {}
    with suppress(ValueError):
        anew = state_digests(type(game).model_validate(keys, context={"folder": folder}))
    if lost := [f"`{name}`" for name in state if state[name] != anew.get(name)]:
        note(
            "A setting or stage that changes the game's keys makes it anew, without what your "
            f"object holds in {', '.join(lost)}. To set that, make it a key of the game."
        )


def _shown(choice: dict[str, Any]) -> dict[str, Any]:
    return {key: label_of(value) if callable(value) else value for key, value in choice.items()}


def _with_functions(plugin: Plugin, games: list[Game]) -> Plugin:
    """Their digests are in `rules_key`, so that an edit replays only the games it changes."""
    for function in (function for game in games for function in game.functions()):
        files, mounts = plugin.files | function.files, plugin.mounts | function.mounts
        plugin = replace(plugin, files=files, mounts=mounts)
    return plugin


def _read_kind(tournament: Tournament, problems: Problems) -> tuple[Plugin, dict[str, Any]]:
    """The game's class, and its other keys."""
    given, folder = tournament.game, tournament._folder
    if isinstance(given, Game):
        fields = type(given).model_fields
        keys = {fields[n].alias or n: v for n, v in given if n in given.model_fields_set}
        return registry.find(type(given), registry.GAMES, Game, folder), keys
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
    with problems.at("game"):
        table = plain_table(respelled(table, plugin.cls.file_keys()), plugin.cls.file_keys())
    problems.stop_if_any()
    return plugin, table


def _read_variants(
    tournament: Tournament,
    plugin: Plugin,
    shared: dict[str, Any],
    own: Mapping[str, Any],
    place: Place,
    problems: Problems,
) -> list[_Variant]:
    """What a table's `own` keys come to, with those `shared` in [game]. Empty after a mistake."""
    known = plugin.cls.file_keys()
    own, rounds = respelled(own, ["rounds", "kind", *known]), tournament.rounds
    varied = list(own)

    def validate(keys: dict[str, Any]) -> Game:
        return plugin.cls.model_validate(keys, context={"folder": tournament._folder})

    games: list[tuple[dict[str, Any], Game]] = []
    inherited = dict.fromkeys(shared.keys() - own.keys(), ("game",))
    valid = ["rounds" if tournament.settings else "kind", *known]
    with problems.at(*place, keys=valid, inherited=inherited):
        if "kind" in own:
            raise ValueError("kind: is the same in every setting. Give it in [game]")
        if "rounds" in own:
            rounds = checked_rounds(own.pop("rounds"))
        table = shared | plain_table(own, known)
        if isinstance(tournament.game, Game) and not own:
            games = [(table, tournament.game)]
        else:
            has_lists = any(isinstance(value, list | tuple) for value in table.values())
            swept = swept_keys(table, validate) if has_lists else []
            tables = [table | choice for choice in combinations(table, swept, limits.SETTINGS)]
            games, varied = [(keys, validate(keys)) for keys in tables], varied + swept
    counts = [rounds] if isinstance(rounds, int) else []
    if games and not counts:
        with problems.at(*(place if "rounds" in varied else ())):
            choices = combinations({"rounds": rounds}, ["rounds"], limits.SETTINGS // len(games))
            counts, varied = [choice["rounds"] for choice in choices], [*varied, "rounds"]
    return [
        _Variant(game, count, keys | {"rounds": count}, varied, place)
        for keys, game in games
        for count in counts
    ]
