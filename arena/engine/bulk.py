"""Settles matches in bulk when both entries are constant, that is, never change their action."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from arena.engine.config.problems import Problems
from arena.engine.matches.seeds import environment_rng
from arena.engine.planning.plan import Plan
from arena.games.state import fresh_copy
from arena.results.pairs import Pairs
from arena.results.store.settled import Answers, Field
from arena.results.store.store import Store
from arena.spaces.base import Bools, Floats, Ints


def constant_actions(plan: Plan, problems: Problems) -> dict[tuple[int, int], Any]:
    """Return the action of each constant entry, keyed by (setting, entry index)."""
    actions = {}
    for setting, index, _ in plan.seats("constant_action"):
        entry = plan.entries[index]
        # A subclass may act otherwise, and a `full` player's action may depend on the opponent.
        if entry.defines("constant_action") and entry.feedback != "full":
            with problems.at("players", entry.position):
                if (action := plan.ask((setting, index, None), "constant_action")) is not None:
                    actions[setting, index] = plan.space(setting, index).check(action)
    problems.stop_if_any()
    return actions


class BulkSettler:
    """Scores the matches between constant entries without playing their rounds, and stores them."""

    def __init__(self, plan: Plan, store: Store, constants: dict[tuple[int, int], Any]) -> None:
        self._plan, self._store, self._constants = plan, store, constants
        self._referee = cache(self._bulk_referee)
        self._troops = np.array([entry.troops or 0 for entry in plan.entries])
        self._everyone = np.arange(len(plan.entries))
        self._seated = [np.isin(self._everyone, entries) for entries in plan.sides]
        self._is_constant = np.zeros((len(plan.settings), len(plan.entries)), bool)
        for key in constants:
            self._is_constant[key] = self._referee(key[0], 0, 0) is not None
        self._new_fields = set[int]()
        """The settings whose Field this run has stored. A Field covers later batches too."""

    def blocks(self, setting: int, pairs: Pairs, *, bulk: bool) -> Iterator[tuple[Ints, Bools]]:
        """Yield blocks of entries on side 0, each with a mask [entry, opponent] of their pairs.

        With `bulk`, the mask has only the pairs settled in bulk. Otherwise it has only the others.
        """
        constant = self._is_constant[setting]
        for firsts, meets in pairs.blocks():
            yield firsts, meets & ((constant[firsts, np.newaxis] & constant) == bulk)

    def count_unsettled(self, setting: int, pairs: Pairs) -> int:
        """Return how many of the pairs can be settled in bulk and are not yet stored."""
        return sum(int(np.count_nonzero(table)) for _, table in self._unsettled(setting, pairs))

    def settle(self, setting: int, pairs: Pairs, count: int) -> Iterator[int]:
        """Store the `count` unsettled pairs, yielding how many were settled at each step."""
        if (terms := getattr(self._referee(setting, 0, 0), "terms", None)) is not None:
            if setting not in self._new_fields:
                self._store.keep_field(setting, self._field(setting, terms))
                self._new_fields.add(setting)
            yield count
            return
        for firsts, unsettled in self._unsettled(setting, pairs):
            for first, wanted in zip(firsts.tolist(), unsettled, strict=True):
                self._ask_referee(setting, first, wanted)
                yield int(wanted.sum())

    def _unsettled(self, setting: int, pairs: Pairs) -> Iterator[tuple[Ints, Bools]]:
        """Yield the bulk pairs as `blocks` does, leaving out those that are already stored."""
        settled = None if setting in self._new_fields else self._store.settled(setting)
        for firsts, meets in self.blocks(setting, pairs, bulk=True):
            yield firsts, meets & ~settled.known(firsts, self._everyone, 0) if settled else meets

    def _field(self, setting: int, terms: Any) -> Field:
        """Return the actions and rules from which the store can work out the matches by itself.

        `terms` holds the referee's scoring rules, under the names of Field's last attributes.
        """
        entries = np.flatnonzero(self._is_constant[setting])
        actions = np.array([self._constants[setting, entry] for entry in entries.tolist()])
        troops, budgets = np.unique(self._troops[entries], return_inverse=True)
        seated = [on_side[entries] for on_side in self._seated]
        least_losses = np.full((2, len(entries), len(troops)), np.nan)
        budgets_by_side = [np.unique(budgets[is_seated]).tolist() for is_seated in seated]
        for pair in product(*budgets_by_side):
            referee = self._referee(setting, *troops[list(pair)].tolist())
            for side in (0, 1):
                is_opponent = seated[1 - side] & (budgets == pair[1 - side])
                least_losses[side, is_opponent, pair[side]] = referee.least_losses(
                    side, actions[is_opponent]
                )
        rule_names = Field._fields[Field._fields.index("rounds") + 1 :]
        rules = {name: np.array(getattr(terms, name)) for name in rule_names}
        rounds = np.array(self._plan.settings[setting].rounds)
        return Field(entries, actions, budgets, least_losses, rounds, **rules)

    def _ask_referee(self, setting: int, first: int, wanted: Bools) -> None:
        """Settle and store the matches of entry `first` against the opponents in mask `wanted`."""
        for troops in np.unique(self._troops[wanted]).tolist():
            opponents = np.flatnonzero(wanted & (self._troops == troops))
            settle = self._referee(setting, int(self._troops[first]), troops)
            actions = [self._constants[setting, opponent] for opponent in opponents.tolist()]
            ask = partial(settle, self._constants[setting, first], actions)
            if getattr(settle, "has_chance", False):
                outcomes = self._by_repetition(ask, setting, first, opponents)
            else:
                outcomes = np.concatenate(ask())
            self._store.add_answers(setting, first, Answers.of(opponents, outcomes))

    def _by_repetition(
        self, ask: Callable[..., Any], setting: int, first: int, opponents: Ints
    ) -> Floats:
        """Settle each repetition with its own random stream, for a game that involves chance."""
        plan, entries = self._plan, self._plan.entries
        names = None
        if entries[first].role is None:
            names = [
                (entries[first].name, entries[opponent].name) for opponent in opponents.tolist()
            ]
        seed = plan.match_seed(setting)
        streams = (
            environment_rng(seed, repetition) for repetition in range(plan.repetitions_in(setting))
        )
        return np.stack([np.concatenate(ask(rng, names)) for rng in streams], axis=1)

    def _bulk_referee(self, setting: int, first_troops: int, second_troops: int) -> Any:
        """Return the game's bulk referee, or None if it has none. Troops of 0 mean the default."""
        fixture = self._plan.settings[setting].fixture(
            (first_troops or None, second_troops or None)
        )
        return fresh_copy(fixture.game).make_bulk_referee(fixture.rounds)
