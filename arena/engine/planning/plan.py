"""A tournament, checked and resolved: who meets whom, under what."""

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
from arena.results.store.records import Stage
from arena.spaces.base import Space

SeatKey = tuple[int, int, int | None]
"""A setting, an entry, and the opponent's own budget."""


@dataclass
class Plan:
    """Entries are sorted by name, so that their order in the file changes nothing.

    Use it in a `with` block, which ends its entrants' processes and removes any copies.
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
    """If there are any, one for each setting."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.processes.close()
        for entry in self.entries:
            if entry.type.copies:
                entry.type.copies.close()

    @property
    def folder(self) -> Path:
        return self.processes.limits.folder

    @property
    def move_timeout(self) -> float:
        return self.processes.limits.move_timeout

    def without(self, names: Collection[str]) -> Self:
        kept = [index for index, entry in enumerate(self.entries) if entry.name not in names]
        moved = {old: new for new, old in enumerate(kept)}
        return replace(
            self,
            entries=[self.entries[index] for index in kept],
            precomputed={
                (setting, moved[index], troops): result
                for (setting, index, troops), result in self.precomputed.items()
                if index in moved
            },
        )

    @cached_property
    def sides(self) -> tuple[list[int], list[int]]:
        """The entries that can sit on each side. In a round robin, all on both."""
        roles = self.settings[0].game.roles
        first, second = (
            [index for index, entry in enumerate(self.entries) if entry.role in (None, role)]
            for role in roles
        )
        return first, second

    @cached_property
    def possible_pairs(self) -> Pairs:
        """All that can meet, and on which sides."""
        taken = [entry.role for entry in self.entries]
        return possible_pairs(taken, self.settings[0].game.roles, self_play=self.self_play)

    @cached_property
    def pairings(self) -> Pairings:
        """Which of them do meet, and when."""
        if not self.stages:
            return OneBatch(self.possible_pairs, len(self.settings))
        names = [entry.name for entry in self.entries]
        sides = [entry.side(self.settings[0].game) for entry in self.entries]
        return Stages(self.stages, self.possible_pairs, names, sides, self.seed)

    def repetitions_in(self, setting: int) -> int:
        return self.stages[setting]["repetitions"] if self.stages else self.repetitions

    @property
    def match_counts(self) -> list[int]:
        """By setting."""
        return [n * self.repetitions_in(at) for at, n in enumerate(self.pairings.pair_counts)]

    @property
    def match_count(self) -> int:
        return sum(self.match_counts)

    def match_seed(self, setting: int) -> int:
        return self.settings[setting].match_seed(self.seed)

    @cached_property
    def budgets(self) -> list[Budgets]:
        """The pairs of own budgets that can meet."""
        troops = [entry.troops for entry in self.entries]
        if not any(troops):
            return [(None, None)]
        # The earliest entry with a budget meets all that the later ones do.
        earliest = sorted({troops[first]: first for first in reversed(self.sides[0])}.values())
        everyone = self.possible_pairs.everyone
        met = ((a, everyone[self.possible_pairs.meet(everyone[a], everyone)]) for a in earliest)
        return list(dict.fromkeys((troops[a], troops[b]) for a, others in met for b in others))

    def opposed_budgets(self, entry: Entry) -> list[int | None]:
        """The own budgets of those whom an entry meets."""
        sides = (0, 1) if entry.role is None else (entry.side(self.settings[0].game),)
        return list({p[1 - s]: None for p in self.budgets for s in sides if p[s] == entry.troops})

    def fixture(self, setting: int, first: int, second: int) -> Fixture:
        return self.settings[setting].fixture(
            (self.entries[first].troops, self.entries[second].troops)
        )

    def space(self, setting: int, index: int) -> Space:
        side = self.entries[index].side(self.settings[setting].game)
        return self.fixture(setting, index, index).spaces[side]

    def seats(self, hook: str) -> Iterator[SeatKey]:
        """Each kind of seat taken by the entries that define a hook."""
        for index, entry in enumerate(self.entries):
            if entry.overrides(hook):
                for setting in range(len(self.settings)):
                    for troops in (
                        self.opposed_budgets(entry) if entry.feedback == "full" else [None]
                    ):
                        yield setting, index, troops

    def ask(self, key: SeatKey, hook: str) -> Any:
        """Raises ValueError if the hook refuses or fails."""
        setting, index, opposed = key
        entry = self.entries[index]
        if hook == "precompute":
            warm_up(self.processes, self.settings[0].game)
        if entry.type.source:
            seat = entry.seat(self.settings[setting], opposed)
        else:  # built-ins leave a seat as it is, and a contest has thousands
            alike = setting, entry.role, entry.feedback, entry.troops, opposed
            if alike not in self._seats:
                self._seats[alike] = entry.seat(self.settings[setting], opposed)
            seat = self._seats[alike]
        try:
            return entry.call_hook(hook, seat, self.processes, self.seed)
        except ValueError as error:
            if not (stage := self.settings[setting].stage) or type(error) is not ValueError:
                raise
            first, newline, rest = str(error).partition("\n")
            raise ValueError(
                f'{first.rstrip(".")}, in the stage "{stage}"{newline}{rest}'
            ) from None

    @cached_property
    def _seats(self) -> dict[tuple[Any, ...], Seat]:
        return {}

    def precompute(self, problems: Problems, only: Collection[int] | None = None) -> None:
        """For all entries, or `only` some."""
        with collected_notes(self.notes):
            for key in self.seats("precompute"):
                if key not in self.precomputed and (only is None or key[1] in only):
                    with problems.at("players", self.entries[key[1]].position):
                        self.precomputed[key] = self.ask(key, "precompute")
        problems.stop_if_any()
