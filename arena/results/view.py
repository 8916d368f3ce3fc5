"""The one interface through which the terminal, the page and notebooks read results."""

from functools import cached_property
from pathlib import Path
from typing import Any, cast

from arena.errors import InputError, NoteKind, NoteRecord, fixed_word, suggestion
from arena.results.privacy import Privacy
from arena.results.stage_view import StageView, stage_named, stage_view
from arena.results.standings.places import Place, final_order, place_of
from arena.results.standings.ranking import BY_OPPONENTS_POINTS
from arena.results.standings.standings import Standings
from arena.results.store.logs import Logs
from arena.results.store.outages import Outage, read_outages
from arena.results.store.records import Description, EntryRecord, History, Match
from arena.results.store.store import Store, StoreReader
from arena.results.table import Columns, Table
from arena.results.tables.catalog import Tabulator
from arena.results.tables.contest import Contest, contest_of
from arena.results.tables.curves import MeanHistory, curves_of, mean_history

_MOST_SUGGESTED = 10


def _uses_points(standings: Standings) -> bool:
    """Return whether a reader needs the points column to understand the ranking."""
    rank_by = standings.about["rank_by"]
    # In a Swiss stage that is ranked by wins, only the points show a bye.
    with_byes = standings.format == "swiss" and rank_by == "wins"
    breaks_ties = not BY_OPPONENTS_POINTS.isdisjoint(standings.tie_breaks)
    return rank_by == "points" or with_byes or breaks_ties


class _Redescribed:
    """Stands in for a view's store, with another description of the same matches."""

    def __init__(self, owner: "ResultsView", store: Store, description: Description) -> None:
        # The owner closes the store when it is collected, so it must live as long as this does.
        self._owner, self._store, self.description = owner, store, description

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)

    def close(self) -> None:
        """Leave the store open for its owner."""


class ResultsView:
    """A tournament's results, for any display. An entry is given by its position in `entries`."""

    def __init__(self, store: Store, tabulator: Tabulator | None = None) -> None:
        self._store, self._tabulator = store, tabulator or Tabulator(store)
        self.description: Description = store.description
        self.name: str = self.description["name"]
        self.entries: list[EntryRecord] = self.description["entries"]
        self.standings: list[Standings] = self._tabulator.standings
        """The standings of each setting of a sweep, or of each stage."""
        self.swept_keys: list[str] = self._tabulator.swept_keys
        self.setting_keys: list[str] = self._tabulator.setting_keys
        """The columns that identify a row's setting: the swept keys, or "stage"."""
        whole = self._tabulator.whole or self._tabulator
        self.is_one_stage: bool = whole is not self._tabulator
        """Whether this view came from `of_stage`."""
        self.played: int = sum(len(standings.matches) for standings in whole.standings)
        self.planned: int = self.description["match_count"]
        self.notes: list[NoteRecord] = self.description["notes"]
        self.outages: list[Outage] = read_outages(store)

    @property
    def partial(self) -> bool:
        return self.played < self.planned

    @cached_property
    def stages(self) -> list[StageView]:
        """Return each stage's groups and rounds, or nothing if the tournament lists no stages."""
        return [stage_view(standings) for standings in self.standings if standings.has_stages]

    def of_stage(self, name: str) -> "ResultsView":
        """Return a view whose tables cover only the stage of this name."""
        position = stage_named(name, [s.stage["name"] for s in self.standings if s.has_stages])
        return ResultsView(self._store, self._tabulator.of_stage(position))

    def described_as(self, description: Description) -> "ResultsView":
        """Return a view of the same matches, whose description has other names or notes."""
        return ResultsView(cast(Store, _Redescribed(self, self._store, description)))

    @cached_property
    def places(self) -> list[tuple[Standings, Place]]:
        """Return the setting or stage, and the place, behind each row of the leaderboard."""
        if self.standings[0].has_stages and not self.is_one_stage:
            return final_order(self.standings)
        return [(s, place_of(s, entry)) for s in self.standings for entry in s.order.tolist()]

    @property
    def previous_scores(self) -> list[float | None]:
        """Return each leaderboard row's score in the previous run, or None if it was not edited."""
        return [
            standings.setting.get("previous_scores", {}).get(self.entries[place.entry]["name"])
            for standings, place in self.places
        ]

    @property
    def draw_notes(self) -> list[NoteRecord]:
        """Return the notes about the random draws in this view's stages. `notes` has them too."""
        names = [standings.stage["name"] for standings in self.standings]
        return [n for n in self.notes if n.kind == NoteKind.LOT and n.subject in names]

    @property
    def folder(self) -> Path | None:
        """Return the folder that holds the results, or None if they are only in memory."""
        return self._store.file.parent if isinstance(self._store, StoreReader) else None

    @property
    def left_out(self) -> list[NoteRecord]:
        """Return a note for each submission or entry that was left out of the tournament."""
        return [note for note in self.notes if note.kind == NoteKind.LEFT_OUT]

    @property
    def not_played(self) -> list[NoteRecord]:
        """Return the notes in `left_out`, and those about spreadsheet rows that did not play.

        Each note has a reason, but the note about a row may have no name.
        """
        kinds = NoteKind.LEFT_OUT, NoteKind.SKIPPED_ROW, NoteKind.SPARE_ROW
        return [note for note in self.notes if note.kind in kinds]

    @cached_property
    def privacy(self) -> Privacy:
        return Privacy(self.description)

    @cached_property
    def contests(self) -> list[Contest | None]:
        """Return a Contest for each of `standings`, or None for one that is not a contest."""
        return [contest_of(standings) for standings in self.standings]

    def contest(self, standings: Standings) -> Contest | None:
        return self.contests[self.standings.index(standings)]

    @property
    def only_fixed(self) -> bool:
        """Return whether this is a Blotto contest in which every entry has a fixed allocation."""
        return all(contest and contest.only_fixed for contest in self.contests)

    @property
    def regret_table(self) -> str | None:
        """Return the name of the regret table to show by default, or None if none is useful."""
        if self.only_fixed or not any(standings.has_regret for standings in self.standings):
            return None
        return "sweep" if self.swept_keys else "regret"

    def table(self, name: str, entry: int | None = None) -> Table:
        """Return a whole table, or one entry's rows of it. An entry also has a "record" table."""
        if entry is None:
            return self._tabulator.table(name)
        return self._tabulator.rows_of(entry, name)

    def hidden_columns(self, table: str) -> set[str]:
        """Return the columns of a table that are of no use to a reader. CSV and JSON keep them."""
        hidden = set(self._tabulator.options.column_names)  # The entries' names show these.
        if table == "record":
            hidden.add("player")
        if table == "leaderboard" and not any(map(_uses_points, self.standings)):
            hidden |= {"points", "points_ranking"} - set(self.swept_keys)
        if table == "leaderboard" and not self.is_one_stage:
            hidden |= {"group"} - set(self.swept_keys)
        if not self.only_fixed:
            return hidden
        hidden.add("feedback")
        if table not in ("regret", "summary", "sweep", "curves"):  # These are about regret.
            hidden |= {"regret", "exploitability"}
        if table == "leaderboard":
            hidden.add("elo")  # When all have met all, Elo only repeats the wins.
        if self._is_certain:
            hidden |= {"score_ci", "regret_ci", "distinct_from_next"}
        return hidden

    @cached_property
    def _is_certain(self) -> bool:
        """Return whether the scores involve no randomness, so that intervals are pointless."""
        return all(standings.matches.settled for standings in self.standings) and not any(
            row["score_ci"] for row in self.table("leaderboard")
        )

    def curves(self, standings: Standings, entry: int) -> Columns:
        """Return an entry's mean regret against each opponent, at each checkpoint of a match."""
        return curves_of(self._store, standings, entry)

    def history(self, match: Match) -> History | None:
        return self._store.history(match)

    def mean_history(self, standings: Standings, entry: int, opponent: int) -> MeanHistory | None:
        """Average an entry's matches against an opponent. Return None if none was completed."""
        return mean_history(self._store, standings, entry, opponent)

    def log(self, entry: int) -> str:
        """Return the text that an entry printed during its matches."""
        return self._logs.read(entry)

    @property
    def has_logs(self) -> bool:
        return self._logs.any()

    @cached_property
    def _logs(self) -> Logs:
        return Logs(self._store)

    def find_entry(self, name: str) -> int:
        """Return the position of the entry that a user named, or raise InputError with hints."""
        names = [entry["name"] for entry in self.entries]
        if name in names:
            return names.index(name)
        similar = [
            position
            for position, entry_name in enumerate(names)
            if fixed_word(entry_name) == fixed_word(name)
        ]
        if len(similar) == 1:
            return similar[0]
        absent = [(fixed_word(n.subject), n.text) for n in self.not_played if n.subject]
        if reasons := [note for who, note in absent if who == fixed_word(name)]:
            raise InputError(f'"{name}" did not play. {" ".join(reasons)}')
        containing = [
            entry_name for entry_name in names if fixed_word(name) in fixed_word(entry_name)
        ]
        hint = suggestion(name, containing or names)
        if len(containing) > 1:
            hint = "Choose from: " + ", ".join(
                f'"{entry_name}"' for entry_name in containing[:_MOST_SUGGESTED]
            )
            hint += ", ..." if len(containing) > _MOST_SUGGESTED else "."
        if reasons := [note for who, note in absent if fixed_word(name) in who][:_MOST_SUGGESTED]:
            heading = f"{hint} These did not play:" if containing else "These did not play:"
            hint = "\n  ".join([heading, *reasons])
        raise InputError(f'"{name}" is not an entry. {hint}')
