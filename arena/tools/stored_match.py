"""A match whose rounds were kept, set up to be settled again without any of its players."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from arena.bots.contestants.contestant import Contestant, Reaction, Seating
from arena.bots.isolation.clock import ACT, Call
from arena.bots.isolation.failures import Failure
from arena.engine.config.tournament import Tournament
from arena.engine.planning.plan import Plan
from arena.engine.planning.planner import make_plan
from arena.engine.planning.player_types import PlayerType
from arena.engine.revisions import Revisions
from arena.errors import InputError, note
from arena.games.feedback import Feedback
from arena.results.store import database
from arena.results.store.actions import unpacked_actions
from arena.results.store.records import Description, Match, MatchResult, as_in_setting
from arena.results.store.store import Store, StoreReader


class RecordedContestant(Contestant):
    """A hider that reacted has a row for each move, as the referee takes it, and is not asked."""

    def __init__(self, seating: Seating, actions: Iterator[NDArray[Any]]) -> None:
        super().__init__(seating)
        self._actions = actions

    def start(self) -> None:
        pass

    def act(self, round: int) -> Any:
        if (action := next(self._actions, None)) is None:  # the match ended in a forfeit
            raise Failure("exception", "has no more rounds").during(Call(self.side, round, ACT))
        return action if action.ndim == 2 else self._seating.space.check(action.tolist())

    def react(self, round: int, search: Callable[[Reaction], Any]) -> Any:
        return search(lambda searched: None)

    def observe(self, round: int, feedback: Feedback | None) -> None:
        pass


@dataclass(frozen=True)
class _RecordedType(PlayerType):
    actions: bytes = b""

    def contestant(self, seating: Seating) -> Contestant:
        rounds: Iterator[Any] = unpacked_actions(self.actions)
        return RecordedContestant(seating, (pair[seating.side] for pair in rounds))


class KeptMatch(NamedTuple):
    stored: MatchResult
    folder: Path

    def seat_in(self, plan: Plan) -> None:
        """Have its actions take the place of its two entries."""
        assert self.stored.actions is not None
        for index in self.stored.match[1:3]:
            kind = plan.entries[index].type
            recorded = _RecordedType(kind.plugin, kind.declared, actions=self.stored.actions)
            plan.entries[index] = replace(plan.entries[index], type=recorded)

    def conclude(self, settled: MatchResult) -> MatchResult:
        """The result to show, given what settling its actions again came to."""
        note(
            f"these are the rounds that were kept in {self.folder}, and no player was called. "
            "To have the players play again, use --live (in Python, live=True)."
        )
        if self.stored.forfeit:
            return self.stored
        if not np.allclose(settled.scores, self.stored.scores, rtol=1e-9, atol=1e-9):
            note(
                f"the kept actions now score {settled.scores[0]:.4f}, and in the results "
                f"{self.stored.scores[0]:.4f}. The game has changed since, or draws on other luck "
                "than the `rng` that it is given."
            )
        return settled


def plan_with_stand_ins(tournament: Tournament, folder: Path, names: set[str]) -> Plan | None:
    """A plan with a built-in in each stored entry's place, so that no plugin is loaded.

    None if the folder has no kept rounds, or lacks one of these names.
    """
    if not (file := folder / database.FILE_NAME).is_file():
        return None
    with closing(StoreReader(file)) as store:
        if not store.keeps_actions():
            return None
        store.load()
    entries: list[Any] = store.description["entries"]
    if not names <= {entry["name"] for entry in entries}:
        return None
    keys = "name", "role", "troops"
    players = [{"type": "uniform"} | {key: entry[key] for key in keys} for entry in entries]
    try:
        return make_plan(tournament.model_copy(update={"players": players}))
    except InputError:  # the stored entries no longer fit the file, whose own plan will say more
        return None


def kept_match(plan: Plan, match: Match, folder: Path) -> KeptMatch | None:
    """`plan` is from `plan_with_stand_ins`. None if this match was not kept under these rules."""
    with closing(StoreReader(folder / database.FILE_NAME)) as store:
        store.load()
        if not _has_same_rules(plan, match.setting, store.description):
            return None
        stored = store.kept(match)
    return stored and KeptMatch(stored, folder)


def _has_same_rules(plan: Plan, at: int, about: Description) -> bool:
    """Not by the setting's digest, as kept rounds outlast an upgrade of Arena."""
    if at >= len(about["settings"]):
        return False
    setting, stored = plan.settings[at], about["settings"][at]
    rules = setting.game.model_dump(by_alias=True, exclude_defaults=True, warnings=False)
    now = plan.seed, setting.rounds, json.loads(json.dumps(rules, default=str, skipkeys=True))
    return setting.digest == stored["digest"] or now == (
        about["seed"],
        stored["rounds"],
        stored["rules"],
    )


def disagreement(plan: Plan, result: MatchResult, folder: Path) -> str | None:
    """In words. None also if the folder does not hold that match."""
    if not (file := folder / database.FILE_NAME).is_file():
        return None
    with closing(StoreReader(file)) as store:
        store.load()
        stored = _stored(plan, result, store)
        again = result.scores[0], *result.regrets
        if stored is None or np.allclose(stored, again, rtol=1e-9, atol=1e-9, equal_nan=True):
            return None
        changed = _changed(plan, result, store)
    name = plan.entries[result.match.first].name
    found = f"here {name} scored {again[0]:.4f}, and there {stored[0]:.4f}"
    if math.isclose(stored[0], again[0]):
        found = "the scores are the same, but the play was not"
    reason = (
        f"{' and '.join(changed)} changed since; `run` brings the results up to date"
        if changed
        else "Nothing has changed since, so a player is not repeatable, or is near a limit"
    )
    return f"this replay disagrees with the results in {folder}: {found}. {reason}."


def _stored(plan: Plan, result: MatchResult, store: Store) -> list[float] | None:
    """The first side's score, and both regrets."""
    match, rows = result.match, store.matches()
    positions = {entry["name"]: at for at, entry in enumerate(store.description["entries"])}
    first, second = (positions.get(plan.entries[index].name, -1) for index in match[1:3])
    if min(first, second) < 0 or match.setting >= len(store.description["settings"]):
        return None
    match = match._replace(first=first, second=second)
    key = match._asdict()
    found = np.flatnonzero(np.all([rows[name] == value for name, value in key.items()], axis=0))
    columns = "score", "regret", "opponent_regret"
    return [rows[column][found[0]] for column in columns] if len(found) else _settled(match, store)


def _settled(match: Match, store: Store) -> list[float] | None:
    """As `_stored`, of a match that was settled in bulk and so has no row."""
    settled, pair = store.settled(match.setting), np.array([[match.first], [match.second]])
    if settled is None or not (known := settled.known(pair[0], pair[1], 0)).all():
        return None
    if match.repetition >= as_in_setting(store.description, match.setting)["repetitions"]:
        return None
    score, _, regret, opponent_regret, *_ = settled.outcomes(pair[0], pair[1], 0, known)
    at = (0, match.repetition)[: score.ndim]  # repetitions differ only where there is chance
    return [float(figure[at]) for figure in (score, regret, opponent_regret)]


def _changed(plan: Plan, result: MatchResult, store: Store) -> list[str]:
    match, about = result.match, store.description
    Revisions(plan, store, began_ns=0)
    digests = {entry["digest"] for entry in about["entries"]}
    entries = (plan.entries[index] for index in dict.fromkeys(match[1:3]))
    changed = [entry.name for entry in entries if entry.digest(plan.folder) not in digests]
    if plan.settings[match.setting].digest != about["settings"][match.setting]["digest"]:
        changed.append("the game, the seed or Arena")
    return changed
