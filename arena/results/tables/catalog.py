"""Making each named table from a store's matches."""

import weakref
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from operator import itemgetter, methodcaller
from typing import Any, Self

import numpy as np

from arena.errors import InputError, fixed_word, suggestion
from arena.results.stage_view import in_final_order, pairings_table
from arena.results.standings.matches import Views
from arena.results.standings.standings import Extras, Standings, read_standings
from arena.results.statistics import Array, exponent
from arena.results.store.records import Forfeit, Match, checkpoints
from arena.results.store.store import Store
from arena.results.table import (
    Columns,
    Part,
    Streamed,
    Table,
    columns_of,
    from_rows,
    objects,
)
from arena.results.tables import summary
from arena.results.tables.allocations import allocation_headings, allocations
from arena.results.tables.curves import curves_of
from arena.results.tables.entrants import entrants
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
    "forfeits",
    "timing",
    "allocations",
    "pairings",
    "sweep",
)
_WIDE_ROWS = 100  # of the head-to-head table, made at once
_FORFEIT_COLUMNS = (
    "player",
    "feedback",
    "kind",
    "matches",
    "opponent",
    "repetition",
    "setting",
    "round",
    "cause",
    "traceback",
)


def table_named(name: str) -> str:
    if (word := fixed_word(name)) not in TABLES:
        raise InputError(f'"{name}" is not a table. {suggestion(name, TABLES)}')
    return word


class Tabulator:
    """Owns the store, which some tables read as they go, and closes it when it is let go of."""

    def __init__(self, store: Store) -> None:
        self.store, self.description = store, store.description
        weakref.finalize(self, store.close)
        settings = range(len(self.description["settings"]))
        self.standings = [read_standings(store, setting) for setting in settings]
        self.setting_keys = list(self.description["settings"][0]["parameters"])
        """The columns that say which setting a row is of: the swept keys, or "stage"."""
        self._has_stages = self.standings[0].stage is not None
        self.swept_keys = [] if self._has_stages else self.setting_keys
        self.whole: Self | None = None
        """If this is of one stage, the tournament's, which owns the store."""
        self._tables: dict[str, Table] = {}

    def of_stage(self, position: int) -> Self:
        part = copy(self)
        part.whole, part.standings, part._tables = self, [self.standings[position]], {}
        return part

    @cached_property
    def options(self) -> Options:
        entries = self.description["entries"]
        measures = self._measures if swept_options(entries) else []
        return Options(
            entries, [*self.setting_keys, *measures, *(f"{m}_measure" for m in measures)]
        )

    def table(self, name: str) -> Table:
        word = table_named(name)
        table = self._tables[word] if word in self._tables else self._build(word)
        if word != "curves":  # which holds on to this, and would keep the store open
            self._tables[word] = table
        return table

    def rows_of(self, entry: int, name: str) -> Table:
        """An entry's part of a table, or its "record", without making the rest of a long one."""
        by_entry = {"regret": self._regret, "curves": self._curves, "sweep": self._sweep}
        if name in by_entry:
            return by_entry[name](np.array([entry]))
        if name == "summary":
            return self._summary(entry)
        if name == "record":
            return self._whole(name, lambda standings: standings.record(entry))
        if name == "matches":
            matches = self._stacked(lambda standings: standings.matches_of(entry))
            return Table(name, _with_stage(self.options.beside(matches)))
        table, own = self.table(name), self.description["entries"][entry]["name"]
        keys = ("player", "opponent") if name == "pairings" else ("player",)
        return table[np.flatnonzero(np.any([columns_of(table)[key] == own for key in keys], 0))]

    def _build(self, name: str) -> Table:
        builders: dict[str, Callable[[], Table]] = {
            "leaderboard": self._leaderboard,
            "regret": self._regret,
            "summary": self._summary,
            "curves": self._curves,
            "matches": self._matches,
            "head-to-head": self._head_to_head,
            "ratings": partial(self._whole, name, Standings.ratings),
            "evolution": partial(self._whole, name, Standings.evolution),
            "entrants": self._entrants,
            "forfeits": self._forfeits,
            "timing": partial(self._whole, name, Standings.timing),
            "allocations": self._allocations,
            "pairings": partial(pairings_table, self.standings),
            "sweep": self._sweep,
        }
        return builders[name]()

    def _leaderboard(self) -> Table:
        columns = self.options.beside(self._ranked(Standings.leaderboard))
        placings = self._ranked(_with_placings)
        for key in ("points", "stage", "tie_break"):  # a swept key or option keeps its name
            columns[f"{key}_ranking" if key in columns else key] = placings[key]
        return Table("leaderboard", columns)

    def _entrants(self) -> Table:
        return entrants(self.description, self.table("leaderboard"), self.swept_keys)

    def _allocations(self) -> Table:
        titles = allocation_headings(self.standings, self.setting_keys)
        return Table("allocations", self._ranked(partial(allocations, titles=titles)))

    def _ranked(self, make: Callable[[Standings], Columns]) -> Columns:
        """Each setting of a sweep is ranked by itself, but stages make one ranking together."""
        if not self._has_stages:
            return self._stacked(make)
        return make(self.standings[0]) if self.whole else in_final_order(self.standings, make)

    def _whole(self, name: str, make: Callable[[Standings], Columns]) -> Table:
        return Table(name, self.options.beside(self._stacked(make)))

    def _stacked(self, make: Callable[[Standings], Columns]) -> Columns:
        parts = [_headed(standings, make(standings)) for standings in self.standings]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def _streamed(self, name: str, parts: list[Part]) -> Table:
        options = self.options
        parts = [Part(size, partial(_completed, name, options, make)) for size, make in parts]
        return Streamed(name, {}, parts)

    def _matches(self) -> Table:
        parts = [
            Part(s.matches.counts[block].sum(), partial(_match_rows, s, block))
            for s in self.standings
            for block in s.matches.blocks(s.matches.everyone)
        ]
        return self._streamed("matches", parts)

    def _regret(self, only: Array | None = None) -> Table:
        extras: Extras = {name: methodcaller("own", f"measure {name}") for name in self._measures}
        parts = [
            Part(s.matches.pairing_counts[block].sum(), partial(_regret_rows, s, block, extras))
            for s in self.standings
            for block in s.matches.blocks(s.order if only is None else only)
        ]
        return self._streamed("regret", parts)

    def _curves(self, only: Array | None = None) -> Table:
        parts = []
        for s in self.standings:
            sizes = s.matches.pairing_counts * len(checkpoints(s.setting["rounds"]))
            entries = (s.order if only is None else only).tolist()
            parts += [Part(sizes[at], partial(self._curve_rows, s, at)) for at in entries]
        return self._streamed("curves", parts)

    def _curve_rows(self, standings: Standings, entry: int) -> Columns:
        return _headed(standings, curves_of(self.store, standings, entry))

    def _summary(self, only: int | None = None) -> Table:
        parts = []
        for s in self.standings:
            order = s.order if only is None else s.order[s.order == only]
            blocks = np.split(order, range(_WIDE_ROWS, len(order), _WIDE_ROWS))
            parts += [Part(len(b), partial(summary.regrets_against, s, b)) for b in blocks]
        leading = self._stacked(partial(summary.players, only=only))
        return Streamed("summary", leading, parts)

    def _head_to_head(self) -> Table:
        first = self.standings[0]
        opponents = {f"vs {first.entries['name'][other]}": other for other in first.order.tolist()}
        parts = [
            Part(len(block), partial(_scores_against, s, block, opponents))
            for s in self.standings
            for block in np.split(s.order, range(_WIDE_ROWS, len(s.order), _WIDE_ROWS))
        ]
        return Streamed("head-to-head", self._stacked(lambda s: s.in_order({})), parts)

    @cached_property
    def _measures(self) -> list[str]:
        """Add what the players measured to the stored matches' columns, and return its names."""
        found = {match: measures for match, _, measures in self.store.remarks() if any(measures)}
        names = sorted({name for pair in found.values() for measures in pair for name in measures})
        for standings in self.standings if names else ():
            stored = standings.matches.stored
            keys = zip(*(stored[key].tolist() for key in Match._fields), strict=True)
            pairs = [found.get(Match(*key), [{}, {}]) for key in keys]
            for name in names:
                for side, who in enumerate(("", "opponent_")):
                    values = [pair[side].get(name, np.nan) for pair in pairs]
                    stored[f"{who}measure {name}"] = np.array(values)
        return names

    def _forfeits(self) -> Table:
        """A row for each player and kind of forfeit, with the first such match."""
        first: dict[tuple[int, str], tuple[Match, Forfeit]] = {}
        counts: dict[tuple[int, str], int] = defaultdict(int)
        settings = {standings.position for standings in self.standings}
        for match, forfeit, _ in self.store.remarks():
            if forfeit and match.setting in settings:
                key = match[1 + forfeit.side], forfeit.kind
                counts[key] += 1
                if key not in first or match < first[key][0]:
                    first[key] = match, forfeit
        entries, rows = self.description["entries"], []
        for (player, kind), (match, forfeit) in sorted(first.items()):
            offender, opponent = entries[player], entries[match[2 - forfeit.side]]
            rows.append(
                {"player": offender["name"], "feedback": offender["feedback"]}
                | {"matches": counts[player, kind], "opponent": opponent["name"]}
                | match._asdict()
                | forfeit._asdict()
            )
        rows = [{key: row[key] for key in _FORFEIT_COLUMNS} for row in rows]
        return from_rows("forfeits", rows, _FORFEIT_COLUMNS)

    def _sweep(self, only: Array | None = None) -> Table:
        """Regret and time for each pairing along the sweep, with the power that regret grows by."""
        if not self.swept_keys:
            raise InputError(
                "this tournament has no sweep: give `rounds` or a key of [game] a list."
            )
        sizes = np.sum([s.matches.pairing_counts for s in self.standings], axis=0).tolist()
        rows = partial(_sweep_columns, self.standings)
        names = self.standings[0].entries["name"]
        everyone = sorted(range(len(sizes)), key=lambda entry: natural_order(names[entry]))
        entries = everyone if only is None else only.tolist()
        return self._streamed("sweep", [Part(sizes[at], partial(rows, at)) for at in entries])


def _headed(standings: Standings, columns: Columns) -> Columns:
    """With the swept keys in front."""
    count, parameters = len(columns["player"]), standings.setting["parameters"]
    return {key: objects([value]).repeat(count) for key, value in parameters.items()} | columns


def _completed(table: str, options: Options, make: Callable[[], Columns]) -> Columns:
    columns = options.beside(make())
    return _with_stage(columns) if table == "matches" else columns


def _with_stage(matches: Columns) -> Columns:
    """Without stages the column is empty, and comes last so that no other moves."""
    if "stage" in matches:
        return matches
    return matches | {"stage": np.full(len(matches["player"]), None)}


def _with_placings(standings: Standings) -> Columns:
    return {"player": standings.entries["name"][standings.order]} | standings.placings()


def _match_rows(standings: Standings, entries: Array) -> Columns:
    return _headed(standings, standings.match_list(entries))


def _regret_rows(standings: Standings, entries: Array, extras: Extras) -> Columns:
    return _headed(standings, standings.pairings(entries, extras))


def _scores_against(standings: Standings, entries: Array, opponents: dict[str, int]) -> Columns:
    scores = standings.scores(entries)
    return {name: scores[:, other] for name, other in opponents.items()}


def _sweep_columns(settings: list[Standings], entry: int) -> Columns:
    return columns_of(sweep_of(settings, entry))


def sweep_of(settings: list[Standings], entry: int) -> Table:
    """An entry's rows of the sweep table. The exponent is along the last key, with others held."""
    *held, along = settings[0].setting["parameters"]
    series: dict[Any, list[dict[str, Any]]] = defaultdict(list)
    for standings in settings:
        extras: Extras = {"microseconds": partial(_microseconds, standings.setting["rounds"])}
        table = Table("sweep", _regret_rows(standings, np.array([entry]), extras))
        for row in table:
            series[repr([row["opponent"], *(row[key] for key in held)])].append(row)

    def order(row: dict[str, Any]) -> Any:
        return natural_order([row[key] for key in ("opponent", *held)])

    rows = []
    for points in sorted(series.values(), key=lambda points: order(points[0])):
        sizes, regrets = ([point[key] for point in points] for key in (along, "regret"))
        numeric = all(isinstance(size, int | float) for size in sizes)
        power = exponent(np.array(sizes), np.array(regrets, float)) if numeric else None
        if numeric:
            points.sort(key=itemgetter(along))
        rows += [point | {"exponent": power} for point in points]
    return from_rows("sweep", rows, [*table.column_names, "exponent"])


def _microseconds(rounds: int, views: Views) -> Array:
    return views.own("seconds") * 1e6 / rounds
