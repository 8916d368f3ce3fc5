"""A match whose rounds were kept, set up to be settled again without any of its players."""

import json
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
from arena.errors import InputError, note
from arena.games.feedback import Feedback
from arena.results.store import database
from arena.results.store.actions import unpacked_actions
from arena.results.store.records import Description, Match, MatchResult
from arena.results.store.store import StoreReader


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
