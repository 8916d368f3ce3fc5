"""Which matches are still to be played. They are produced as needed, never listed."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from arena.config.problems import Problems
from arena.matches.seeds import environment_rng
from arena.pairings.batches import Batch
from arena.planning.plan import Plan
from arena.results.standings import read_standings
from arena.spaces.base import Bools, Floats, Ints
from arena.store.named_pairs import add_pairs
from arena.store.records import Match
from arena.store.settled import Answers, Field
from arena.store.store import Store


def constant_actions(plan: Plan, problems: Problems) -> dict[tuple[int, int], Any]:
    """By setting and entry, the action of each entry that never plays another."""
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


class Schedule:
    """Takes the pairings' batches in turn, and knows what the current one lacks.

    Matches between constant players are settled in bulk, and the others are ordinary.
    """

    def __init__(
        self,
        plan: Plan,
        store: Store,
        constants: dict[tuple[int, int], Any],
        *,
        retry_forfeits: bool = False,
    ) -> None:
        self._played = partial(store.played, or_forfeited=not retry_forfeits)
        self._plan, self._store, self._constants = plan, store, constants
        self._referee = cache(self._bulk_referee)
        self._troops = np.array([entry.troops or 0 for entry in plan.entries])
        self._everyone = np.arange(len(plan.entries))
        self._seated = [np.isin(self._everyone, entries) for entries in plan.sides]
        self._is_constant = np.zeros((len(plan.settings), len(plan.entries)), bool)
        for key in constants:
            self._is_constant[key] = self._referee(key[0], 0, 0) is not None
        self._new_fields = set[int]()
        """The settings whose Field this run has stored, which answers for later batches too."""
        self.later_count = plan.match_count
        """The matches of the batches still to come."""
        self._batches = plan.pairings.batches(partial(read_standings, store))
        self._begin(next(self._batches))

    def advance(self) -> bool:
        """Move on to the next batch, if there is one. The current one must have been stored."""
        if (batch := next(self._batches, None)) is None:
            return False
        self._begin(batch)
        self._store.save_description()
        return True

    def _begin(self, batch: Batch) -> None:
        """Add its pairs to the store's description, and count what is to be done."""
        self._batch, repetitions = batch, self._plan.repetitions
        self._unsettled: dict[int, int] = {}
        self.reused_by_setting: dict[int, int] = {}
        self.ordinary_count = self.missing_count = 0
        for setting, pairs in batch.items():
            add_pairs(self._store.description, setting, pairs)
            unsettled = sum(int(np.count_nonzero(t)) for _, t in self._unsettled_pairs(setting))
            unplayed = sum(int(missing.sum()) for _, missing in self._unplayed(setting))
            missing = unplayed + unsettled * repetitions
            self._unsettled[setting] = unsettled
            self.ordinary_count += unplayed
            self.missing_count += missing
            self.reused_by_setting[setting] = len(pairs) * repetitions - missing
            self.later_count -= len(pairs) * repetitions

    def ordinary(self) -> Iterator[Match]:
        for setting in self._batch:
            for first, missing in self._unplayed(setting):
                for second in np.flatnonzero(missing.any(axis=1)).tolist():
                    for repetition in range(self._plan.repetitions):
                        if missing[second, repetition]:
                            yield Match(setting, first, second, repetition)

    def settle_bulk(self) -> Iterator[tuple[int, int]]:
        """Store the matches between constant players, yielding their setting and number."""
        for setting, pairs in self._unsettled.items():
            if not pairs:
                continue
            if (terms := getattr(self._referee(setting, 0, 0), "terms", None)) is not None:
                if setting not in self._new_fields:
                    self._store.keep_field(setting, self._field(setting, terms))
                    self._new_fields.add(setting)
                yield setting, pairs * self._plan.repetitions
                continue
            for firsts, unsettled in self._unsettled_pairs(setting):
                for first, wanted in zip(firsts.tolist(), unsettled, strict=True):
                    self._ask_referee(setting, first, wanted)
                    yield setting, int(wanted.sum()) * self._plan.repetitions

    def _field(self, setting: int, terms: Any) -> Field:
        """All that the store needs to work out the matches by itself."""
        entries = np.flatnonzero(self._is_constant[setting])
        actions = np.array([self._constants[setting, entry] for entry in entries.tolist()])
        troops, budgets = np.unique(self._troops[entries], return_inverse=True)
        seated = [on_side[entries] for on_side in self._seated]
        least = np.full((2, len(entries), len(troops)), np.nan)
        for pair in product(*(np.unique(budgets[here]).tolist() for here in seated)):
            referee = self._referee(setting, *troops[list(pair)].tolist())
            for side in (0, 1):
                opposed = seated[1 - side] & (budgets == pair[1 - side])
                least[side, opposed, pair[side]] = referee.least_losses(side, actions[opposed])
        rules = {key: np.array(getattr(terms, key)) for key in Field._fields[5:]}
        rounds = np.array(self._plan.settings[setting].rounds)
        return Field(entries, actions, budgets, least, rounds, **rules)

    def _ask_referee(self, setting: int, first: int, wanted: Bools) -> None:
        for troops in np.unique(self._troops[wanted]).tolist():
            seconds = np.flatnonzero(wanted & (self._troops == troops))
            settle = self._referee(setting, int(self._troops[first]), troops)
            actions = [self._constants[setting, second] for second in seconds.tolist()]
            ask = partial(settle, self._constants[setting, first], actions)
            if getattr(settle, "has_chance", False):
                outcomes = self._by_repetition(ask, setting, first, seconds)
            else:
                outcomes = np.concatenate(ask())
            self._store.add_answers(setting, first, Answers.of(seconds, outcomes))

    def _by_repetition(
        self, ask: Callable[..., Any], setting: int, first: int, seconds: Ints
    ) -> Floats:
        plan, entries = self._plan, self._plan.entries
        names = None
        if entries[first].role is None:
            names = [(entries[first].name, entries[second].name) for second in seconds.tolist()]
        seed = plan.match_seed(setting)
        streams = (environment_rng(seed, at) for at in range(plan.repetitions))
        return np.stack([np.concatenate(ask(rng, names)) for rng in streams], axis=1)

    def _bulk_referee(self, setting: int, first_troops: int, second_troops: int) -> Any:
        fixture = self._plan.settings[setting].fixture(
            (first_troops or None, second_troops or None)
        )
        return fixture.game.make_bulk_referee(fixture.rounds)

    def _pairs(self, setting: int, *, bulk: bool) -> Iterator[tuple[Ints, Bools]]:
        """Some entries of side 0 at a time, and [entry, opponent]: whom they meet in this way."""
        constant = self._is_constant[setting]
        for firsts, meets in self._batch[setting].blocks():
            yield firsts, meets & ((constant[firsts, np.newaxis] & constant) == bulk)

    def _unsettled_pairs(self, setting: int) -> Iterator[tuple[Ints, Bools]]:
        settled = None if setting in self._new_fields else self._store.settled(setting)
        for firsts, meets in self._pairs(setting, bulk=True):
            yield firsts, meets & ~settled.known(firsts, self._everyone, 0) if settled else meets

    def _unplayed(self, setting: int) -> Iterator[tuple[int, Bools]]:
        """An entry on side 0, and its missing ordinary matches by [opponent, repetition]."""
        for firsts, meets in self._pairs(setting, bulk=False):
            for row in np.flatnonzero(meets.any(axis=1)):
                first = firsts.item(row)
                yield first, meets[row, :, np.newaxis] & ~self._played(setting, first)
