"""Build any table by its name, and join the settings of a tournament into that one table."""

import weakref
from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from operator import methodcaller
from typing import Self

import numpy as np

from arena.errors import InputError, fixed_word, suggestion
from arena.results.standings.standings import Standings, read_standings
from arena.results.statistics import Array
from arena.results.store.records import Match, checkpoints
from arena.results.store.store import Store
from arena.results.table import Columns, Part, Streamed, Table, columns_of, concatenated, from_rows
from arena.results.tables import leaderboard, matches, opponents
from arena.results.tables.allocations import allocation_headings, allocations
from arena.results.tables.curves import convergence_of, curves_of, has_gap
from arena.results.tables.entrants import entrants
from arena.results.tables.grades import grades
from arena.results.tables.opponents import Extras, with_setting
from arena.results.tables.options import Options, swept_options
from arena.text import natural_order

TABLES = (
    "leaderboard",
    "regret",
    "summary",
    "curves",
    "matches",
    "head-to-head",
    "ratings",
    "evolution",
    "entrants",
    "grades",
    "forfeits",
    "timing",
    "allocations",
    "pairings",
    "sweep",
    "convergence",
)
_WIDE_ROWS_AT_ONCE = 100
_EntryRows = Callable[[Store, Standings, int], Columns]


def table_named(name: str) -> str:
    """Return the standard spelling of a table's name, or raise InputError if there is none."""
    if (word := fixed_word(name)) not in TABLES:
        raise InputError(f'"{name}" is not a table. {suggestion(name, TABLES)}')
    return word


class Tabulator:
    """Builds and caches a tournament's tables.

    It owns the store, which some tables read lazily, and closes it when garbage-collected.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.description = store, store.description
        weakref.finalize(self, store.close)
        settings = range(len(self.description["settings"]))
        self.standings = [read_standings(store, setting) for setting in settings]
        self.setting_keys = list(self.description["settings"][0]["parameters"])
        """The columns that identify a row's setting: the swept keys, or "stage"."""
        self._has_stages = self.standings[0].has_stages
        self.swept_keys = [] if self._has_stages else self.setting_keys
        self.whole: Self | None = None
        """If this covers only one stage, the whole tournament's tabulator, which owns the store."""
        self._tables: dict[str, Table] = {}

    def of_stage(self, position: int) -> Self:
        """Return a tabulator whose tables cover only the stage at this position."""
        part = copy(self)
        part.whole, part.standings, part._tables = self, [self.standings[position]], {}
        return part

    @cached_property
    def options(self) -> Options:
        """Return the columns for the options that the entries sweep."""
        entries = self.description["entries"]
        measures = self._measures if swept_options(entries) else []
        return Options(
            entries, [*self.setting_keys, *measures, *(f"{m}_measure" for m in measures)]
        )

    def table(self, name: str) -> Table:
        """Return the table of this name, or raise InputError if there is none."""
        word = table_named(name)
        table = self._tables[word] if word in self._tables else self._build(word)
        # The curves refer back to this object, so caching them would keep the store open.
        if word not in ("curves", "convergence"):
            self._tables[word] = table
        return table

    def rows_of(self, entry: int, name: str) -> Table:
        """Return an entry's rows of a table, or its "record", without building a long table."""
        by_entry = {
            "regret": self._regret,
            "curves": self._curves,
            "convergence": self._convergence,
            "sweep": self._sweep,
        }
        if name in by_entry:
            return by_entry[name](np.array([entry]))
        if name == "summary":
            return self._summary(entry)
        if name == "record":
            return self._in_memory(name, partial(opponents.record, entry=entry))
        if name == "matches":
            columns = self._stacked(partial(matches.matches_of, entry=entry))
            return Table(name, _with_stage(self.options.added_to(columns)))
        table, entry_name = self.table(name), self.description["entries"][entry]["name"]
        keys = {"pairings": ["player", "opponent"], "grades": ["entry"]}.get(name, ["player"])
        return table[
            np.flatnonzero(np.any([columns_of(table)[key] == entry_name for key in keys], 0))
        ]

    def _build(self, name: str) -> Table:
        builders: dict[str, Callable[[], Table]] = {
            "leaderboard": self._leaderboard,
            "regret": self._regret,
            "summary": self._summary,
            "curves": self._curves,
            "convergence": self._convergence,
            "matches": self._matches,
            "head-to-head": self._head_to_head,
            "ratings": partial(self._in_memory, name, leaderboard.ratings),
            "evolution": partial(self._in_memory, name, leaderboard.evolution),
            "entrants": self._entrants,
            "grades": lambda: grades(self.description, self.table("entrants"), self.swept_keys),
            "forfeits": self._forfeits,
            "timing": partial(self._in_memory, name, leaderboard.timing),
            "allocations": self._allocations,
            "pairings": partial(matches.pairings_table, self.standings),
            "sweep": self._sweep,
        }
        return builders[name]()

    def _leaderboard(self) -> Table:
        """Build the leaderboard, ending with the swept options, points, stage and tie-break."""
        columns = self.options.added_to(self._ranked(leaderboard.leaderboard))
        placings = self._ranked(leaderboard.placings)
        # These columns are newer than the rest. They come last, so that no other column moves,
        # and they give way to a swept key or option of the same name.
        for key in ("points", "stage", "tie_break"):
            columns[f"{key}_ranking" if key in columns else key] = placings[key]
        return Table("leaderboard", columns)

    def _entrants(self) -> Table:
        return entrants(self.description, self.table("leaderboard"), self.swept_keys)

    def _forfeits(self) -> Table:
        return matches.forfeits_table(self.store, {s.position for s in self.standings})

    def _allocations(self) -> Table:
        titles = allocation_headings(self.standings, self.setting_keys)
        return Table("allocations", self._ranked(partial(allocations, titles=titles)))

    def _ranked(self, make: Callable[[Standings], Columns]) -> Columns:
        """Join the settings' ranked rows. A sweep's are stacked, while stages form one ranking."""
        if not self._has_stages:
            return self._stacked(make)
        if self.whole:
            return make(self.standings[0])
        return leaderboard.in_final_order(self.standings, make)

    def _stacked(self, make: Callable[[Standings], Columns]) -> Columns:
        """Call `make` for each setting, and put the rows of one setting below those of the last."""
        return concatenated([_setting_rows(make, standings) for standings in self.standings])

    def _in_memory(self, name: str, make: Callable[[Standings], Columns]) -> Table:
        """Build a whole table from each setting's rows, and add the swept options."""
        return Table(name, self.options.added_to(self._stacked(make)))

    def _streamed(self, name: str, parts: list[Part]) -> Table:
        """Make a table whose parts are built as they are read, and add the swept options."""
        options = self.options
        parts = [Part(size, partial(_build_part, name, options, make)) for size, make in parts]
        return Streamed(name, {}, parts)

    def _matches(self) -> Table:
        """Build the streamed table that has a row for each match."""
        rows = partial(_setting_rows, matches.matches_from_side_0)
        parts = [
            Part(s.matches.counts[block].sum(), partial(rows, s, block))
            for s in self.standings
            for block in s.matches.blocks(s.matches.everyone)
        ]
        return self._streamed("matches", parts)

    def _regret(self, only: Array | None = None) -> Table:
        """Build the table of regret against each opponent, for all entries or `only` some."""
        extras: Extras = {name: methodcaller("own", f"measure {name}") for name in self._measures}
        rows = partial(_setting_rows, opponents.regrets)
        parts = [
            Part(s.matches.pairing_counts[block].sum(), partial(rows, s, block, extras))
            for s in self.standings
            for block in s.matches.blocks(s.order if only is None else only)
        ]
        return self._streamed("regret", parts)

    def _curves(self, only: Array | None = None) -> Table:
        """Build the table of regret at each checkpoint, for all entries or `only` some."""
        return self._by_round("curves", curves_of, self.standings, only)

    def _convergence(self, only: Array | None = None) -> Table:
        """Build the table of the duality gap at each checkpoint, for all entries or `only` some."""
        if settings := list(filter(has_gap, self.standings)):
            return self._by_round("convergence", convergence_of, settings, only)
        columns = [*self.setting_keys, "player", "opponent", "round", "gap", "gap_ci"]
        return from_rows("convergence", [], columns)

    def _by_round(
        self, name: str, make: _EntryRows, settings: list[Standings], only: Array | None
    ) -> Table:
        """Build a streamed table that has a row for each pairing at each checkpoint."""
        parts, rows = [], partial(self._entry_rows, make)
        for s in settings:
            sizes = s.matches.pairing_counts * len(checkpoints(s.setting["rounds"]))
            entries = (s.order if only is None else only).tolist()
            parts += [Part(sizes[entry], partial(rows, s, entry)) for entry in entries]
        return self._streamed(name, parts)

    def _entry_rows(self, make: _EntryRows, standings: Standings, entry: int) -> Columns:
        return with_setting(standings, make(self.store, standings, entry))

    def _summary(self, only: int | None = None) -> Table:
        """Build the table with a regret column for each opponent, for all entries or `only` one."""
        parts = [
            Part(len(block), partial(opponents.summary_regrets, s, block))
            for s in self.standings
            for block in _wide_blocks(s.order if only is None else s.order[s.order == only])
        ]
        leading = self._stacked(partial(opponents.summary_entries, only=only))
        return Streamed("summary", leading, parts)

    def _head_to_head(self) -> Table:
        """Build the table of mean scores, with a row for each entry and a column per opponent."""
        first = self.standings[0]
        columns = {f"vs {first.entries['name'][other]}": other for other in first.order.tolist()}
        parts = [
            Part(len(block), partial(_scores_against, s, block, columns))
            for s in self.standings
            for block in _wide_blocks(s.order)
        ]
        return Streamed("head-to-head", self._stacked(lambda s: s.in_order({})), parts)

    @cached_property
    def _measures(self) -> list[str]:
        """Add the players' own measures to the stored matches' columns, and return their names."""
        by_match = {match: measures for match, _, measures in self.store.remarks() if any(measures)}
        names = sorted(
            {name for pair in by_match.values() for measures in pair for name in measures}
        )
        if not names:
            return []
        for standings in self.standings:
            stored = standings.matches.stored
            keys = zip(*(stored[key].tolist() for key in Match._fields), strict=True)
            pairs = [by_match.get(Match(*key), [{}, {}]) for key in keys]
            for name in names:
                for side, prefix in enumerate(("", "opponent_")):
                    values = [pair[side].get(name, np.nan) for pair in pairs]
                    stored[f"{prefix}measure {name}"] = np.array(values)
        return names

    def _sweep(self, only: Array | None = None) -> Table:
        """Build the table of each pairing's regret and time in every setting of a sweep."""
        if not self.swept_keys:
            raise InputError(
                "This tournament has no sweep, so it has no sweep table. To make a sweep, give "
                "`rounds` or a key of [game] a list of values."
            )
        sizes = np.sum([s.matches.pairing_counts for s in self.standings], axis=0).tolist()
        rows = partial(_sweep_columns, self.standings)
        names = self.standings[0].entries["name"]
        everyone = sorted(range(len(sizes)), key=lambda entry: natural_order(names[entry]))
        entries = everyone if only is None else only.tolist()
        return self._streamed(
            "sweep", [Part(sizes[entry], partial(rows, entry)) for entry in entries]
        )


def _setting_rows(make: Callable[..., Columns], standings: Standings, *more: object) -> Columns:
    """Call `make(standings, *more)`, and put the columns that identify the setting in front."""
    return with_setting(standings, make(standings, *more))


def _wide_blocks(entries: Array) -> list[Array]:
    """Split entries into blocks, for a table that has a column for every opponent."""
    return np.split(entries, range(_WIDE_ROWS_AT_ONCE, len(entries), _WIDE_ROWS_AT_ONCE))


def _build_part(table: str, options: Options, make: Callable[[], Columns]) -> Columns:
    """Build one part of a streamed table, and add the columns that come after its own."""
    columns = options.added_to(make())
    if table == "sweep":  # This column is newer than the options', which must not move.
        columns["exponent_ci"] = columns.pop("exponent_ci")
    return _with_stage(columns) if table == "matches" else columns


def _with_stage(columns: Columns) -> Columns:
    """Add an empty "stage" column if there is none. It comes last, so no other column moves."""
    if "stage" in columns:
        return columns
    return columns | {"stage": np.full(len(columns["player"]), None)}


def _scores_against(standings: Standings, entries: Array, columns: dict[str, int]) -> Columns:
    """Return the mean scores of `entries`. `columns` maps each column's name to an opponent."""
    scores = standings.scores(entries)
    return {name: scores[:, opponent] for name, opponent in columns.items()}


def _sweep_columns(settings: list[Standings], entry: int) -> Columns:
    return columns_of(opponents.sweep_of(settings, entry))
