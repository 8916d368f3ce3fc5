"""Builds the description that is stored with results, so that they can be read on their own."""

import hashlib
import json
import math
import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from arena.built_in import is_built_in
from arena.engine.config.settings import Setting
from arena.engine.config.sweeps import label
from arena.engine.config.tournament import Tournament
from arena.engine.planning.entries import Entry
from arena.engine.planning.plan import Plan
from arena.games.base import Game
from arena.games.equilibrium import Bracket
from arena.results.store.records import Description, Draw, EntryRecord, SettingRecord
from arena.results.store.store import Store
from arena.spaces.choices import action_names
from arena.version import build

# A linear program with this many edges takes under a second, and a run solves at most ten of that
# size unless it is asked to wait. The value of a larger game is bounded in about the same time.
_QUICK_EDGES, _QUICK_GAMES = 8_000, 10
# These are the file's keys that are part of an entry's digest, with their names in BotLimits.
_LIMITS = {
    "match_timeout": "match_timeout",
    "isolation": "isolation",
    "memory_limit": "memory_limit",
    "cpus_per_match": "threads",
}


def describe(
    tournament: Tournament, plan: Plan, constants: dict[tuple[int, int], Any]
) -> Description:
    """Return the description of a planned tournament, without its pairs and game values."""
    game, settings = plan.settings[0].game, [_setting(setting) for setting in plan.settings]
    for record, stage in zip(settings, plan.stages, strict=False):
        record["stage"], record["draw"] = stage, Draw(seeds=[], groups=[], rounds=[])
    return Description(
        name=tournament.name,
        file=str(plan.folder / tournament._file.name) if tournament._file else None,
        text=tournament._text,
        seed=plan.seed,
        repetitions=plan.repetitions,
        rank_by=tournament.rank_by,
        points=tournament.points.model_dump(),
        tie_breaks=list(tournament.tie_breaks),
        self_play=plan.self_play,
        move_timeout=plan.move_timeout,
        limits={key: str(getattr(plan.processes.limits, name)) for key, name in _LIMITS.items()},
        kind=game.kind or plan.game_plugin.label,
        own_game=None if is_built_in(type(game)) else type(game).__name__,
        roles=list(game.roles),
        has_winner=game.has_winner,
        places=list(game.places),
        settings=settings,
        entries=[_entry(index, plan, constants) for index in range(len(plan.entries))],
        headings=[list(row) for row in dict.fromkeys(map(_headings, plan.entries)) if row],
        people=plan.people,
        match_count=plan.match_count,
        notes=plan.notes,
        versions=_versions(),
    )


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "ray")}
    return {"arena": build(), "python": platform.python_version(), **libraries}


def add_values(description: Description, tournament: Tournament, plan: Plan, store: Store) -> None:
    """Add each game's value to the description, for computing exploitability.

    A value is exact if that is quick or the tournament asks for it. Otherwise it is estimated.
    """
    games = len(plan.settings) * len(plan.budgets)
    most_edges = _QUICK_EDGES * min(1.0, _QUICK_GAMES / games)
    if tournament.exploitability == "always":
        most_edges = math.inf
    for setting, record in zip(plan.settings, description["settings"], strict=True):
        for budgets in plan.budgets:
            game = setting.fixture(budgets).game
            key = build() + plan.game_plugin.digest + game.rules_key()
            bracket = _bracket(game, most_edges, store, key)
            record["values"].append((*budgets, bracket and bracket.middle))
            if bracket and game.score_sum != 1:
                record["score_sum"] = game.score_sum
            if bracket and bracket.width:
                record["value_error"] = max(record.get("value_error", 0.0), bracket.width / 2)


def _bracket(game: Game, most_edges: float, store: Store, key: str) -> Bracket | None:
    """Return bounds on a game's value, from the store's cache if possible.

    An exact value is reused by every later run. Bounds are reused only for the same `most_edges`.
    """
    if (value := store.known_value(key)) is not None:
        return Bracket(value, value)
    bound_keys = [f"{key} {bound} {most_edges}" for bound in Bracket._fields]
    low, high = map(store.known_value, bound_keys)
    if low is not None and high is not None:
        return Bracket(low, high)
    if bracket := game.value_bracket(most_edges):
        for name, bound in zip(bound_keys if bracket.width else [key], bracket, strict=False):
            store.keep_value(name, bound)
    return bracket


def _setting(setting: Setting) -> SettingRecord:
    game, spaces = setting.game, setting.game.spaces()
    max_losses = [game.max_loss * game.regret_unit(side) for side in (0, 1)]
    record = SettingRecord(
        digest=setting.digest,
        rounds=setting.rounds,
        parameters=setting.parameters,
        rules=game.model_dump(by_alias=True, exclude_defaults=True, warnings=False),
        max_loss=max(max_losses),
        place_counts=[len(space.profile(np.zeros(space.shape))) for space in spaces],
        values=[],
        has_regret=game.has_regret,
        pairs=[],
    )
    if any(names := [list(action_names(space)) for space in spaces]):
        record["action_names"] = names
    if max_losses[0] != max_losses[1]:
        record["max_losses"] = max_losses
    if (first := game.score_limits(0)) and (second := game.score_limits(1)):
        record["score_limits"] = [first, second]
    return record


def _headings(entry: Entry) -> tuple[str, ...]:
    """Return the column headings of an entry that came from a spreadsheet.

    Every row of a file has the same headings among its options, so they are stored only once.
    """
    return tuple(entry.options.get("headings") or ()) if entry.plugin.label == "fixed" else ()


def _entry(index: int, plan: Plan, constants: dict[tuple[int, int], Any]) -> EntryRecord:
    def profile(setting: int) -> list[float] | None:
        space, action = plan.space(setting, index), constants.get((setting, index))
        return None if action is None else space.profile(space.usage(action)).tolist()

    entry = plan.entries[index]
    record = EntryRecord(
        digest=entry.digest(plan.folder),
        name=entry.name,
        type=entry.plugin.label,
        role=entry.role,
        feedback=entry.feedback,
        troops=entry.troops,
        options={k: v for k, v in entry.options.items() if k != "headings" or not _headings(entry)},
        constant_profiles=[profile(setting) for setting in range(len(plan.settings))],
    )
    if entry.type.shown_file:
        record["file"] = entry.type.shown_file
    if entry.type.files:
        record["code"] = hashlib.sha256(ascii(entry.plugin.digest).encode()).hexdigest()[:16]
    if entry.shared_seed_name:
        record["same_luck"] = True
    if entry.choice:
        record["swept"] = json.loads(json.dumps(entry.choice, default=str, skipkeys=True))
        record["family"] = entry.name.removesuffix(f" ({label(entry.choice)})")
    return record
