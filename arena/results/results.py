"""A tournament's results, as tables."""

import os
import weakref
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np

from arena.errors import InputError, fixed_word, suggestion
from arena.results import markup, wording
from arena.results.curves import curves_of
from arena.results.matches import Matches, Views
from arena.results.options import Options, swept_options
from arena.results.privacy import Privacy
from arena.results.standings import Extras, Standings
from arena.results.statistics import Array, exponent
from arena.results.table import Columns, Part, Streamed, Table, objects
from arena.store import database
from arena.store.records import Forfeit, Match, checkpoints
from arena.store.store import Store, StoreReader

TABLES = (
    "leaderboard",
    "regret",
    "curves",
    "matches",
    "head-to-head",
    "ratings",
    "evolution",
    "forfeits",
    "timing",
    "sweep",
)
_MOST_SUGGESTED, _ROWS_PREVIEWED = 10, 30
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


def open_results(folder: str | os.PathLike[str]) -> "Results":
    """The results in a folder as they stand now, finished or not."""
    file = Path(folder) if Path(folder).is_file() else Path(folder) / database.FILE_NAME
    if not os.path.exists(file):
        raise InputError(
            f"{folder}: holds no results. Give the folder that `run` wrote to (its --out)."
        )
    store = StoreReader(file)
    try:
        with store.one_moment():
            store.load()
            return Results(store)
    except BaseException:
        store.close()
        raise


def table_named(name: str) -> str:
    if (word := fixed_word(name)) not in TABLES:
        raise InputError(f'"{name}" is not a table. {suggestion(name, TABLES)}')
    return word


def _read_standings(store: Store) -> list[Standings]:
    about, stored, standings = store.description, store.matches(), []
    for setting in range(len(about["settings"])):
        rows = slice(*np.searchsorted(stored["setting"], [setting, setting + 1]))
        own = {key: column[rows] for key, column in stored.items()}
        standings.append(Standings(about, setting, Matches(about, own, store.settled(setting))))
    return standings


class Results:
    """Made by `run` and `open_results`."""

    def __init__(self, store: Store) -> None:
        self._store, self._about = store, store.description
        weakref.finalize(self, store.close)
        self._standings = _read_standings(store)
        self._tables: dict[str, Table] = {}
        self.name: str = self._about["name"]
        self.notes: list[str] = self._about["notes"]
        """What was said about how the input was read."""
        self.played: int = sum(len(standings.matches) for standings in self._standings)
        self.planned: int = self._about["match_count"]

    @property
    def partial(self) -> bool:
        return self.played < self.planned

    @property
    def leaderboard(self) -> Table:
        return self.table("leaderboard")

    @property
    def regret(self) -> Table:
        return self.table("regret")

    @property
    def matches(self) -> Table:
        return self.table("matches")

    @property
    def curves(self) -> Table:
        return self.table("curves")

    @property
    def ratings(self) -> Table:
        return self.table("ratings")

    @property
    def evolution(self) -> Table:
        return self.table("evolution")

    def table(self, name: str) -> Table:
        """One of: leaderboard, regret, curves, matches, head-to-head, ratings, evolution, forfeits,
        timing, sweep.
        """
        word = table_named(name)
        table = self._tables[word] if word in self._tables else self._build(word)
        if word != "curves":  # which reads the store as it goes, and so holds on to these results
            self._tables[word] = table
        return table

    def __repr__(self) -> str:
        return f"{self.name}: {self.played:,} of {self.planned:,} matches\n\n{self.leaderboard!r}"

    def _repr_markdown_(self) -> str:
        return repr(self.leaderboard)

    def _repr_html_(self) -> str:
        """The leaderboard without its empty columns, and all that the terminal says beside it."""
        board = self.leaderboard
        rows = list(board[:_ROWS_PREVIEWED])
        filled = [key for key in board.column_names if any(row[key] is not None for row in rows)]
        privacy, more = Privacy(self._about), 'results.table("forfeits")'
        accounts = wording.forfeit_accounts(self, self._folder, more, privacy)
        accounts += map(privacy, wording.left_out(self))
        return markup.block(
            markup.element("h4", self.name),
            markup.element("p", wording.summary(self)),
            markup.table(filled, rows, len(board)),
            *(markup.element("p", privacy(warning)) for warning in wording.warnings(self)),
            *(markup.element("pre", text) for text in accounts),
        )

    @property
    def _folder(self) -> Path | None:
        """Where they are kept, if anywhere."""
        return self._store.file.parent if isinstance(self._store, StoreReader) else None

    @property
    def _swept(self) -> list[str]:
        return list(self._about["settings"][0]["parameters"])

    @cached_property
    def _option_columns(self) -> Options:
        entries = self._about["entries"]
        measures = self._measures if swept_options(entries) else []
        return Options(entries, [*self._swept, *measures, *(f"{m}_measure" for m in measures)])

    @property
    def _options(self) -> list[str]:
        """The columns that swept options may have."""
        return self._option_columns.column_names

    @property
    def _has_regret(self) -> bool:
        return any(standings.has_regret for standings in self._standings)

    def _entry(self, name: str) -> int:
        """The position of the entry that a user means."""
        names = [entry["name"] for entry in self._about["entries"]]
        if name in names:
            return names.index(name)
        alike = [at for at, own in enumerate(names) if fixed_word(own) == fixed_word(name)]
        if len(alike) == 1:
            return alike[0]
        absent = [(fixed_word(who), note) for note in self.notes if (who := wording.absentee(note))]
        if reasons := [note for who, note in absent if who == fixed_word(name)]:
            raise InputError(f'"{name}" did not play. {" ".join(reasons)}')
        containing = [own for own in names if fixed_word(name) in fixed_word(own)]
        hint = suggestion(name, containing or names)
        if len(containing) > 1:
            hint = "Choose from: " + ", ".join(f'"{own}"' for own in containing[:_MOST_SUGGESTED])
            hint += ", ..." if len(containing) > _MOST_SUGGESTED else "."
        if reasons := [note for who, note in absent if fixed_word(name) in who][:_MOST_SUGGESTED]:
            hint = "\n  ".join([f"{hint} " * bool(containing) + "These did not play:", *reasons])
        raise InputError(f'"{name}" is not an entry. {hint}')

    def _rows_of(self, entry: int, name: str) -> Table:
        """An entry's part of a table, or its "record", without making the rest of a long one."""
        if name in ("regret", "curves", "sweep"):
            return getattr(self, f"_{name}")(np.array([entry]))
        if name in ("record", "matches"):
            make = methodcaller("record" if name == "record" else "matches_of", entry)
            return Table(name, self._option_columns.beside(self._stacked(make)))
        table = self.table(name)
        return table[table._columns["player"] == self._about["entries"][entry]["name"]]

    def _build(self, name: str) -> Table:
        if name in ("leaderboard", "ratings", "timing", "evolution"):
            return Table(name, self._option_columns.beside(self._stacked(methodcaller(name))))
        return getattr(self, f"_{name.replace('-', '_')}")()

    def _stacked(self, make: Callable[[Standings], Columns]) -> Columns:
        parts = [_headed(standings, make(standings)) for standings in self._standings]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def _streamed(self, name: str, parts: list[Part]) -> Table:
        options = self._option_columns
        parts = [Part(size, partial(_with_options, options, make)) for size, make in parts]
        return Streamed(name, {}, parts)

    def _matches(self) -> Table:
        parts = [
            Part(s.matches.counts[block].sum(), partial(_match_rows, s, block))
            for s in self._standings
            for block in s.matches.blocks(s.matches.everyone)
        ]
        return self._streamed("matches", parts)

    def _regret(self, only: Array | None = None) -> Table:
        extras: Extras = {name: methodcaller("own", f"measure {name}") for name in self._measures}
        parts = [
            Part(s.matches.pairing_counts[block].sum(), partial(_regret_rows, s, block, extras))
            for s in self._standings
            for block in s.matches.blocks(s.order if only is None else only)
        ]
        return self._streamed("regret", parts)

    def _curves(self, only: Array | None = None) -> Table:
        parts = []
        for s in self._standings:
            sizes = s.matches.pairing_counts * len(checkpoints(s.setting["rounds"]))
            entries = (s.order if only is None else only).tolist()
            parts += [Part(sizes[at], partial(self._curve_rows, s, at)) for at in entries]
        return self._streamed("curves", parts)

    def _curve_rows(self, standings: Standings, entry: int) -> Columns:
        return _headed(standings, curves_of(self._store, standings, entry))

    def _head_to_head(self) -> Table:
        first = self._standings[0]
        opponents = {f"vs {first.entries['name'][other]}": other for other in first.order.tolist()}
        parts = [
            Part(len(block), partial(_scores_against, s, block, opponents))
            for s in self._standings
            for block in np.split(s.order, range(_WIDE_ROWS, s.size, _WIDE_ROWS))
        ]
        return Streamed("head-to-head", self._stacked(lambda s: s.in_order({})), parts)

    @cached_property
    def _measures(self) -> list[str]:
        """Add what the players measured to the stored matches' columns, and return its names."""
        found = {match: measures for match, _, measures in self._store.remarks() if any(measures)}
        names = sorted({name for pair in found.values() for measures in pair for name in measures})
        for standings in self._standings if names else ():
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
        for match, forfeit, _ in self._store.remarks():
            if forfeit:
                key = match[1 + forfeit.side], forfeit.kind
                counts[key] += 1
                if key not in first or match < first[key][0]:
                    first[key] = match, forfeit
        entries, rows = self._about["entries"], []
        for (player, kind), (match, forfeit) in sorted(first.items()):
            offender, opponent = entries[player], entries[match[2 - forfeit.side]]
            rows.append(
                {"player": offender["name"], "feedback": offender["feedback"]}
                | {"matches": counts[player, kind], "opponent": opponent["name"]}
                | match._asdict()
                | forfeit._asdict()
            )
        rows = [{key: row[key] for key in _FORFEIT_COLUMNS} for row in rows]
        return Table._from_rows("forfeits", rows, _FORFEIT_COLUMNS)

    def _sweep(self, only: Array | None = None) -> Table:
        """Regret and time for each pairing along the sweep, with the power that regret grows by."""
        if not self._swept:
            raise InputError(
                "this tournament has no sweep: give `rounds` or a key of [game] a list."
            )
        sizes = np.sum([s.matches.pairing_counts for s in self._standings], axis=0).tolist()
        rows = partial(_sweep_columns, self._standings)
        entries = range(len(sizes)) if only is None else only.tolist()
        return self._streamed("sweep", [Part(sizes[at], partial(rows, at)) for at in entries])


def _headed(standings: Standings, columns: Columns) -> Columns:
    """With the swept keys in front."""
    count, parameters = len(columns["player"]), standings.setting["parameters"]
    return {key: objects([value]).repeat(count) for key, value in parameters.items()} | columns


def _with_options(options: Options, make: Callable[[], Columns]) -> Columns:
    return options.beside(make())


def _match_rows(standings: Standings, entries: Array) -> Columns:
    return _headed(standings, standings.match_list(entries))


def _regret_rows(standings: Standings, entries: Array, extras: Extras) -> Columns:
    return _headed(standings, standings.pairings(entries, extras))


def _scores_against(standings: Standings, entries: Array, opponents: dict[str, int]) -> Columns:
    scores = standings.scores(entries)
    return {name: scores[:, other] for name, other in opponents.items()}


def _sweep_columns(settings: list[Standings], entry: int) -> Columns:
    return sweep_of(settings, entry)._columns


def sweep_of(settings: list[Standings], entry: int) -> Table:
    """An entry's rows of the sweep table. The exponent is along the last key, with others held."""
    *held, along = settings[0].setting["parameters"]
    series: dict[Any, list[dict[str, Any]]] = defaultdict(list)
    for standings in settings:
        extras: Extras = {"microseconds": partial(_microseconds, standings.setting["rounds"])}
        table = Table("sweep", _regret_rows(standings, np.array([entry]), extras))
        for row in table:
            series[row["opponent"], *(repr(row[key]) for key in held)].append(row)
    rows = []
    for _, points in sorted(series.items()):
        sizes, regrets = ([point[key] for point in points] for key in (along, "regret"))
        numeric = all(isinstance(size, int | float) for size in sizes)
        power = exponent(np.array(sizes), np.array(regrets, float)) if numeric else None
        rows += [point | {"exponent": power} for point in points]
    return Table._from_rows("sweep", rows, [*table.column_names, "exponent"])


def _microseconds(rounds: int, views: Views) -> Array:
    return views.own("seconds") * 1e6 / rounds
