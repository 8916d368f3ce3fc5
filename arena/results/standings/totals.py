"""Sum up the matches of one setting, for each entry and for each pair of entries."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from arena.results.standings.matches import Matches, Views
from arena.results.statistics import Array, means
from arena.results.store.description import named_pairs
from arena.results.store.records import Description, draw_of, stage_of
from arena.results.table import Columns, objects

TIE = 1e-11
"""Results that differ by less than this are tied."""


def tie_tolerance(results: Array | float) -> Array:
    """Return `TIE` for each result, or more for one so large that its rounding could exceed it."""
    return TIE * np.maximum(1, np.abs(results) / 100)


class Totals:
    """The scores, wins and points of the entries in one setting, before they are ranked.

    Arrays are indexed by entry. The matches are read for a few entries at a time, since those of
    a large tournament do not fit in memory. `about` is the tournament's description, with the
    repetitions and ranking rules of this setting's stage.
    """

    def __init__(self, about: Description, setting: int, matches: Matches) -> None:
        self.about, self.position, self.matches = about, setting, matches
        self.setting = about["settings"][setting]
        self.stage, self.draw = stage_of(about, setting), draw_of(about, setting)
        self.has_stages = "stage" in self.setting
        """Whether the tournament lists stages. If not, `stage` is one unnamed round robin."""
        self.format, self.tie_breaks = self.stage["format"], self.stage["tie_breaks"]
        self.is_knockout = self.format == "knockout"
        points = self.stage["points"]
        self._points_for = np.array([points["loss"], points["draw"], points["win"]], float)
        self.size, self.sides = matches.size, matches.sides
        self.pairs = named_pairs(about, setting)
        """The pairs that have been scheduled so far, whether or not they have played."""
        records: list[Any] = about["entries"]
        keys = "name", "role", "feedback", "troops"
        self.entries = {key: objects([record[key] for record in records]) for key in keys}

    @cached_property
    def by_entry(self) -> Columns:
        """Return each entry's mean results and its numbers of wins, draws and losses.

        The columns "scores" and "gains" hold [entry, repetition] means, for the intervals.
        """
        parts = [self._sum_up(block) for block in self.matches.blocks(self.matches.everyone)]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def _sum_up(self, block: Array) -> Columns:
        """Compute the rows of `by_entry` for a block of consecutive entries."""
        views, size = self.matches.views(block), len(block)
        players = views.player - block[0]
        # Each entry has three consecutive counts: its losses, its draws and its wins.
        outcomes = np.bincount(3 * players + (2 * views.points).astype(int), minlength=3 * size)
        totals = {
            "score": means(players, views.score, size),
            "regret": means(players, views.own("regret"), size),
            "exploitability": means(players, self._exploitability(views), size),
            "losses": outcomes[0::3],
            "draws": outcomes[1::3],
            "wins": outcomes[2::3],
        }
        mirror = np.flatnonzero(views.player == views.opponent)
        from_itself = np.bincount(players[mirror], views.points[mirror], size)
        doubles = players[views.both_forfeited & (views.player != views.opponent)]
        rated_draws = totals["draws"] + np.bincount(doubles, minlength=size)
        totals["points_from_others"] = totals["wins"] + rated_draws / 2 - from_itself
        for name, values in (("scores", views.score), ("gains", self.gains(views))):
            totals[name] = self._repetition_means(block, views, values)
        return totals

    def _repetition_means(self, block: Array, views: Views, values: Array) -> Array:
        """Average `values` by [entry, repetition], giving NaN where a repetition lacks matches."""
        shape = len(block), self.about["repetitions"]
        if shape[1] == 1:  # One repetition gives no interval.
            return np.full(shape, np.nan)
        groups = (views.player - block[0]) * shape[1] + views.shared("repetition")
        counts = np.bincount(groups, minlength=shape[0] * shape[1]).reshape(shape)
        complete = counts == self.pairs.opponent_counts[block, np.newaxis]
        return np.where(complete, means(groups, values, counts.size).reshape(shape), np.nan)

    @cached_property
    def _game_values(self) -> tuple[Array, Array]:
        """Return the index of each entry's budget, and side 0's value for each pair of budgets."""
        budgets = {
            troops: index for index, troops in enumerate(dict.fromkeys(self.entries["troops"]))
        }
        values = np.full((len(budgets),) * 2, np.nan)
        for first, second, value in self.setting["values"]:
            values[budgets[first], budgets[second]] = value
        return np.array([budgets[troops] for troops in self.entries["troops"]]), values

    def _exploitability(self, views: Views) -> Array:
        """Return how far the player's guaranteed score is below the game's value, in each match."""
        budget, values = self._game_values
        value = values[0, 0]
        if len(values) > 1:
            value = values[budget[views.shared("first")], budget[views.shared("second")]]
        own_value = np.where(views.side, self.setting.get("score_sum", 1) - value, value)
        # Only the solver's rounding can make the difference negative.
        return np.maximum(own_value - views.own("guarantee"), 0)

    @property
    def has_regret(self) -> bool:
        return self.setting.get("has_regret", True)

    def gains(self, views: Views, *, opposed: bool = False) -> Array:
        """Return what each match counts in the player's ranking: its score, wins or points.

        If `opposed` is true, return what the match counts for the opponent instead.
        """
        if self.about["rank_by"] == "score":
            return views.opposed("score") if opposed else views.score
        shares = views.opponent_points if opposed else views.points
        if self.about["rank_by"] == "wins":
            return shares
        return self._points_for[(2 * shares).astype(int)]

    @cached_property
    def merit(self) -> Array:
        """Return the number that ranks each entry: its mean score, its wins or its points.

        An entry that has not played has NaN.
        """
        if self.about["rank_by"] == "score":
            return self.mean_scores
        merit = self._total_points([0, 0.5, 1]) if self.about["rank_by"] == "wins" else self.points
        return np.where(self.match_counts + self._wins_from_byes > 0, merit, np.nan)

    @property
    def mean_scores(self) -> Array:
        return self.by_entry["score"]

    @property
    def wins(self) -> Array:
        return self.by_entry["wins"]

    @cached_property
    def points(self) -> Array:
        return self._total_points(self._points_for)

    def _total_points(self, points_for: Array | list[float]) -> Array:
        """Add up each entry's points, given the points for a loss, a draw and a win."""
        counts = self.by_entry["losses"], self.by_entry["draws"], self.wins + self._wins_from_byes
        return np.round(np.array(points_for) @ counts, 9)

    @cached_property
    def _wins_from_byes(self) -> Array:
        """Count the wins that each entry gets from Swiss byes, at one for each repetition.

        An entry that forfeited all of its matches gets none.
        """
        if not self.byes.any():
            return self.byes
        counts = self.byes * self.about["repetitions"]
        return counts * ((self.forfeits < self.match_counts) | (self.forfeits == 0))

    @cached_property
    def byes(self) -> Array:
        """Count each entry's byes in a Swiss stage. Other formats have none that earn points."""
        rounds = self.draw["rounds"] if self.format == "swiss" else []
        byes = [entry for pairs in rounds for entry, other in pairs if other is None]
        return np.bincount(np.array(byes, int), minlength=self.size)

    @cached_property
    def match_counts(self) -> Array:
        return self.by_entry["wins"] + self.by_entry["draws"] + self.by_entry["losses"]

    @cached_property
    def forfeits(self) -> Array:
        """Count the matches that each entry forfeited."""
        # A match that was settled in bulk cannot be forfeited.
        played = self.matches.views(self.matches.everyone, bulk=False)
        offenders = played.player[played.forfeited]
        return np.bincount(offenders, minlength=self.size)

    @cached_property
    def advanced(self) -> frozenset[int]:
        """Return the entries that have been drawn into the next stage."""
        following = self.about["settings"][self.position + 1 :] if self.has_stages else []
        return frozenset(following[0]["draw"]["seeds"] if following else ())

    def if_has_winner(self, column: Array) -> Array:
        """Return a column about wins as it is, or all NaN if the game's matches have no winner."""
        return column if self.about["has_winner"] else np.full(len(column), np.nan)

    def cells(self, entries: Array, views: Views) -> Array:
        """Return each view's index in a flattened [entry, opponent] matrix with these rows."""
        row = np.zeros(self.size, int)
        row[entries] = np.arange(len(entries))
        return row[views.player] * self.size + views.opponent

    def matrix(self, entries: Array, aggregate: Callable[[Views, Array, int], Array]) -> Array:
        """Build an [entry, opponent] matrix with a row for each of `entries`.

        `aggregate` takes some views, the cell of each and the number of cells, and returns a value
        for each cell.
        """
        matrix, start = np.empty((len(entries), self.size)), 0
        for block in self.matches.blocks(entries):
            views, rows = self.matches.views(block), matrix[start : start + len(block)]
            rows[:] = aggregate(views, self.cells(block, views), rows.size).reshape(rows.shape)
            start += len(block)
        return matrix

    def scores(self, entries: Array) -> Array:
        """Return the mean scores of `entries`, as an [entry, opponent] matrix."""
        return self.matrix(entries, lambda views, cells, size: means(cells, views.score, size))

    def advantages(self, entries: Array) -> Array:
        """Return half of each entry's mean lead over each opponent, as [entry, opponent].

        The lead is in score if that ranks the entries, and otherwise in the share of wins. It is
        NaN for two entries that have yet to meet, and 0 for two that have the same role.
        """

        def margin(views: Views, cells: Array, size: int) -> Array:
            results, opponent_results = views.score, views.opposed("score")
            if self.about["rank_by"] != "score":
                results, opponent_results = views.points, views.opponent_points
            return (means(cells, results, size) - means(cells, opponent_results, size)) / 2

        advantages = self.matrix(entries, margin)
        groups = self.sides if self.sides.any() else self.matches.everyone
        advantages[groups[entries, np.newaxis] == groups] = 0.0
        return advantages
