"""Replaying of a match from the actions that `keep_rounds` stored, without its players."""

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
    """One side of a match, which repeats its stored actions.

    The action of a hider that reacted is stored with a row for each move, which is the form that
    the referee accepts. It therefore has no need to react again.
    """

    def __init__(self, seating: Seating, actions: Iterator[NDArray[Any]]) -> None:
        super().__init__(seating)
        self._actions = actions

    def start(self) -> None:
        pass

    def act(self, round: int) -> Any:
        if (action := next(self._actions, None)) is None:  # The match ended in a forfeit.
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


class StoredMatch(NamedTuple):
    """A match whose actions are stored, and the folder of results that holds it."""

    stored: MatchResult
    folder: Path

    def replace_players(self, plan: Plan) -> None:
        """Replace the match's two players in the plan with their stored actions."""
        assert self.stored.actions is not None
        for index in self.stored.match[1:3]:
            kind = plan.entries[index].type
            recorded = _RecordedType(kind.plugin, kind.declared, actions=self.stored.actions)
            plan.entries[index] = replace(plan.entries[index], type=recorded)

    def result_to_show(self, settled: MatchResult) -> MatchResult:
        """Return the result to show, and note that the rounds came from the store.

        `settled` is the result of scoring the stored actions again.
        """
        note(
            f"These rounds were stored in {self.folder}, and no player was called. "
            "To have the players play again, use --live (in Python, live=True)."
        )
        if self.stored.forfeit:
            return self.stored
        if not np.allclose(settled.scores, self.stored.scores, rtol=1e-9, atol=1e-9):
            note(
                f"The stored actions now score {settled.scores[0]:.4f}, but the results have "
                f"{self.stored.scores[0]:.4f}. Either the game has changed, or it takes random "
                "numbers from somewhere other than the `rng` that it is given."
            )
        return settled


def plan_with_stand_ins(tournament: Tournament, folder: Path, names: set[str]) -> Plan | None:
    """Return a plan with a built-in player in place of each stored entry, so no bot is loaded.

    Return None if the folder has no stored rounds, or lacks an entry with one of these names.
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
    except InputError:
        # The stored entries no longer fit the file. Planning the file itself reports any mistake.
        return None


def find_stored_match(plan: Plan, match: Match, folder: Path) -> StoredMatch | None:
    """Return the stored match, or None if its rounds were not stored under the same rules.

    `plan` must come from `plan_with_stand_ins`.
    """
    with closing(StoreReader(folder / database.FILE_NAME)) as store:
        store.load()
        if not _has_same_rules(plan, match.setting, store.description):
            return None
        stored = store.result_with_actions(match)
    return stored and StoredMatch(stored, folder)


def _has_same_rules(plan: Plan, setting_index: int, about: Description) -> bool:
    """Return whether one of the plan's settings has the same seed, rounds and rules as stored.

    Comparing digests is not enough, because an upgrade of Arena changes them.
    """
    if setting_index >= len(about["settings"]):
        return False
    setting, stored = plan.settings[setting_index], about["settings"][setting_index]
    rules = setting.game.model_dump(by_alias=True, exclude_defaults=True, warnings=False)
    now = plan.seed, setting.rounds, json.loads(json.dumps(rules, default=str, skipkeys=True))
    return setting.digest == stored["digest"] or now == (
        about["seed"],
        stored["rounds"],
        stored["rules"],
    )
