"""Works out which matches remain to be played. They are generated lazily, never listed."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from arena.engine.bulk import BulkSettler
from arena.engine.planning.plan import Plan
from arena.errors import InputError
from arena.results.pairings.batches import Batch
from arena.results.pairings.redraws import redraw_note
from arena.results.standings.standings import read_standings
from arena.results.store.description import add_pairs
from arena.results.store.records import Description, Match
from arena.results.store.store import Store
from arena.spaces.base import Bools


class Schedule:
    """Steps through the batches of pairings, and finds the current batch's missing matches.

    A match between two constant players is settled in bulk. Any other match is called ordinary,
    and is played round by round.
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
        self._plan, self._store, self._bulk = plan, store, BulkSettler(plan, store, constants)
        self.later_count = plan.match_count
        """The number of matches in the batches after the current one."""
        self._earlier = _stored_description(store) if plan.stages else None
        """The previous run's description, until a draw is found to differ from it."""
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
        """Add a batch to the store's description, and count its missing and reused matches."""
        self._batch, self.notes, about = batch.pairs, [*batch.notes], self._store.description
        for setting, draw in batch.draws.items():
            about["settings"][setting]["draw"] = draw
            if self._earlier and (note := redraw_note(self._earlier, about, setting)):
                self.notes.append(note)
                self._earlier = None  # The later stages' changes follow from this one.
        about["notes"] += [note for note in self.notes if note not in about["notes"]]
        self._unsettled: dict[int, int] = {}
        self.reused_by_setting: dict[int, int] = {}
        self.ordinary_count = self.missing_count = 0
        for setting, pairs in batch.pairs.items():
            add_pairs(about, setting, pairs)
            repetitions = self._plan.repetitions_in(setting)
            unsettled = self._bulk.count_unsettled(setting, pairs)
            unplayed = sum(int(missing.sum()) for _, missing in self._unplayed(setting))
            missing = unplayed + unsettled * repetitions
            self._unsettled[setting] = unsettled
            self.ordinary_count += unplayed
            self.missing_count += missing
            self.reused_by_setting[setting] = len(pairs) * repetitions - missing
            self.later_count -= len(pairs) * repetitions

    def ordinary(self) -> Iterator[Match]:
        """Yield the current batch's ordinary matches that are not yet stored."""
        for setting in self._batch:
            for first, missing in self._unplayed(setting):
                for second in np.flatnonzero(missing.any(axis=1)).tolist():
                    for repetition in range(missing.shape[1]):
                        if missing[second, repetition]:
                            yield Match(setting, first, second, repetition)

    def settle_bulk(self) -> Iterator[tuple[int, int]]:
        """Store the matches between constant players, yielding (setting, count) as progress."""
        for setting, count in self._unsettled.items():
            for pairs in self._bulk.settle(setting, self._batch[setting], count) if count else ():
                yield setting, pairs * self._plan.repetitions_in(setting)

    def _unplayed(self, setting: int) -> Iterator[tuple[int, Bools]]:
        """Yield each entry on side 0, with its missing matches as a mask [opponent, repetition]."""
        for firsts, meets in self._bulk.blocks(setting, self._batch[setting], bulk=False):
            for row in np.flatnonzero(meets.any(axis=1)):
                first = firsts.item(row)
                yield first, meets[row, :, np.newaxis] & ~self._played(setting, first)


def _stored_description(store: Store) -> Description | None:
    """Return the description that the previous run saved, or None if there was no such run."""
    earlier = Store(store.connection, store.file)
    try:
        earlier.load()
    except InputError:
        return None
    return earlier.description
