"""The plan of a tournament: its checked settings and entries, and who plays whom."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from arena.bots.contestants.preloading import warm_up
from arena.bots.isolation.pool import BotProcessPool
from arena.engine.config.problems import Problems
from arena.engine.config.settings import Budgets, Fixture, Setting
from arena.engine.planning.entries import Entry
from arena.errors import NoteRecord, collected_notes
from arena.loading.plugins.registry import Plugin
from arena.player import Seat
from arena.results.pairings.batches import OneBatch, Pairings
from arena.results.pairings.draws import Stages
from arena.results.pairs import Pairs, possible_pairs
from arena.results.store.records import PersonRecord, Stage
from arena.spaces.base import Space

SeatKey = tuple[int, int, int | None]
"""The index of a setting, the index of an entry, and the opponent's budget if the entry sees it."""


@dataclass
class Plan:
    """A checked tournament, ready to be played.

    Entries are sorted by `seating_order`, so that their order in the file changes nothing. Use a
    plan in a `with` block, which ends its bots' processes and removes any temporary copies of their
    files.
    """

    seed: int
    repetitions: int
    self_play: bool
    processes: BotProcessPool
    game_plugin: Plugin
    settings: list[Setting]
    entries: list[Entry]
    notes: list[NoteRecord]
    precomputed: dict[SeatKey, Any] = field(default_factory=dict)
    on_unavailable: str = "retry"
    keep_rounds: bool = False
    stages: list[Stage] = field(default_factory=list)
    """The stages, one for each setting. The list is empty if the tournament has no stages."""
    people: list[PersonRecord] = field(default_factory=list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.processes.close()
        for entry in self.entries:
            if entry.type.files and entry.type.files.copy:
                entry.type.files.copy.close()

    @property
    def folder(self) -> Path:
        return self.processes.limits.folder

    @property
    def move_timeout(self) -> float:
        return self.processes.limits.move_timeout

    def without(self, names: Collection[str]) -> Self:
        """Return a copy of the plan without the entries that have these names."""
        kept = [index for index, entry in enumerate(self.entries) if entry.name not in names]
        new_index = {old: new for new, old in enumerate(kept)}
        return replace(
            self,
            entries=[self.entries[index] for index in kept],
            precomputed={
                (setting, new_index[index], troops): result
                for (setting, index, troops), result in self.precomputed.items()
                if index in new_index
            },
        )

    @cached_property
    def sides(self) -> tuple[list[int], list[int]]:
        """Return the indices of the entries that can take each side. Without roles, all can."""
        roles = self.settings[0].game.roles
        first, second = (
            [index for index, entry in enumerate(self.entries) if entry.role in (None, role)]
            for role in roles
        )
        return first, second

    @cached_property
    def possible_pairs(self) -> Pairs:
        """Return every pair of entries that could meet, with the side that each would take."""
        entry_roles = [entry.role for entry in self.entries]
        return possible_pairs(entry_roles, self.settings[0].game.roles, self_play=self.self_play)

    @cached_property
    def pairings(self) -> Pairings:
        """Return the pairings, which decide which of the possible pairs meet, and when."""
        if not self.stages:
            return OneBatch(self.possible_pairs, len(self.settings))
        names = [entry.name for entry in self.entries]
        sides = [entry.side(self.settings[0].game) for entry in self.entries]
        return Stages(self.stages, self.possible_pairs, names, sides, self.seed)

    def repetitions_in(self, setting: int) -> int:
        return self.stages[setting]["repetitions"] if self.stages else self.repetitions

    @property
    def match_counts(self) -> list[int]:
        """Return the number of matches in each setting."""
        return [
            pairs * self.repetitions_in(setting)
            for setting, pairs in enumerate(self.pairings.pair_counts)
        ]

    @property
    def match_count(self) -> int:
        return sum(self.match_counts)

    def match_seed(self, setting: int) -> int:
        return self.settings[setting].match_seed(self.seed)

    @cached_property
    def budgets(self) -> list[Budgets]:
        """Return each pair of troop budgets that can meet. None is the game's default."""
        troops = [entry.troops for entry in self.entries]
        if not any(troops):
            return [(None, None)]
        # The first entry with each budget meets every opponent that the later ones meet.
        earliest = sorted({troops[first]: first for first in reversed(self.sides[0])}.values())
        everyone = self.possible_pairs.everyone
        met = ((a, everyone[self.possible_pairs.meet(everyone[a], everyone)]) for a in earliest)
        return list(dict.fromkeys((troops[a], troops[b]) for a, others in met for b in others))

    def opposed_budgets(self, entry: Entry) -> list[int | None]:
        """Return the distinct budgets of the opponents that an entry can meet."""
        sides = (0, 1) if entry.role is None else (entry.side(self.settings[0].game),)
        opponent_troops = (
            pair[1 - side] for pair in self.budgets for side in sides if pair[side] == entry.troops
        )
        return list(dict.fromkeys(opponent_troops))

    def fixture(self, setting: int, first: int, second: int) -> Fixture:
        """Return the game and action spaces for a match between the entries at two indices."""
        return self.settings[setting].fixture(
            (self.entries[first].troops, self.entries[second].troops)
        )

    def space(self, setting: int, index: int) -> Space:
        """Return the action space of the entry at `index` in a setting."""
        side = self.entries[index].side(self.settings[setting].game)
        return self.fixture(setting, index, index).spaces[side]

    def seats(self, hook: str) -> Iterator[SeatKey]:
        """Yield a key for each distinct seat of each entry that overrides a hook."""
        for index, entry in enumerate(self.entries):
            if entry.overrides(hook):
                for setting in range(len(self.settings)):
                    for troops in (
                        self.opposed_budgets(entry) if entry.feedback == "full" else [None]
                    ):
                        yield setting, index, troops

    def ask(self, key: SeatKey, hook: str) -> Any:
        """Call an entry's hook for one seat. Raise ValueError if the hook refuses or fails."""
        setting, index, opponent_troops = key
        entry = self.entries[index]
        if hook == "precompute":
            warm_up(self.processes, self.settings[0].game)
        if entry.type.files:
            seat = entry.seat(self.settings[setting], opponent_troops)
        else:  # Built-ins never change a seat, so the thousands in a contest can share one.
            cache_key = setting, entry.role, entry.feedback, entry.troops, opponent_troops
            if cache_key not in self._seats:
                self._seats[cache_key] = entry.seat(self.settings[setting], opponent_troops)
            seat = self._seats[cache_key]
        try:
            return entry.call_hook(hook, seat, self.processes, self.seed)
        except ValueError as error:
            if not (stage := self.settings[setting].stage) or type(error) is not ValueError:
                raise
            first_line, newline, rest = str(error).partition("\n")
            raise ValueError(
                f'{first_line.rstrip(".")}, in the stage "{stage}"{newline}{rest}'
            ) from None

    @cached_property
    def _seats(self) -> dict[tuple[Any, ...], Seat]:
        return {}

    def precompute(self, problems: Problems, only: Collection[int] | None = None) -> None:
        """Call and cache the `precompute` hook of every entry, or of the indices in `only`."""
        with collected_notes(self.notes):
            for key in self.seats("precompute"):
                if key not in self.precomputed and (only is None or key[1] in only):
                    with problems.at("players", self.entries[key[1]].position):
                        self.precomputed[key] = self.ask(key, "precompute")
        problems.stop_if_any()
