"""Rank the entries of one setting, first by `rank_by` and then by each tie-break in turn."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arena.results.standings.matches import Views
from arena.results.standings.meetings import Meeting, rounds_of, third_place_pair
from arena.results.standings.totals import TIE, Totals, tie_tolerance
from arena.results.statistics import Array

BY_OPPONENTS_POINTS = frozenset({"opponents", "buchholz", "sonneborn-berger"})
"""The tie-breaks that add up the points of an entry's opponents."""
Measure = Callable[[list[int]], Array]
"""A function that takes tied entries and returns a value for each. The higher value ranks first."""


class Tier(NamedTuple):
    """Entries that share a rank."""

    entries: list[int]
    tie_break: str | None = None
    """The last rule that separated these entries from others: one of `tie_breaks`, or "lot"."""


class Division(NamedTuple):
    """The entries that are ranked against each other, which are those of one role in one group."""

    side: int
    group: int
    tiers: list[Tier]

    @property
    def entries(self) -> list[int]:
        return [entry for tier in self.tiers for entry in tier.entries]


class Ranking:
    """The order and ranks of a setting's entries. A knockout is ranked by `knockout_rounds`."""

    def __init__(self, totals: Totals, knockout_rounds: list[list[Meeting]]) -> None:
        self._totals, self._knockout_rounds = totals, knockout_rounds
        self.divisions = [
            Division(side, group, self._tiers(rivals))
            for side in (0, 1)
            for group, members in enumerate(totals.draw["groups"])
            if (rivals := [entry for entry in members if totals.sides[entry] == side])
        ]
        self.order = np.array([e for division in self.divisions for e in division.entries], int)
        # These three are indexed by entry, and hold None for an entry that is not in the stage.
        self.ranks, self.groups, self.tie_breaks = np.full((3, totals.size), None)
        for division in self.divisions:
            self.groups[division.entries], rank = division.group, 1
            for entries, tie_break in division.tiers:
                self.ranks[entries], self.tie_breaks[entries] = rank, tie_break
                rank += len(entries)
        if not totals.is_knockout:
            self.ranks[np.isnan(self._merit)] = None

    def _tiers(self, entries: list[int]) -> list[Tier]:
        """Sort the entries of one division into tiers, best first."""
        totals = self._totals
        if totals.is_knockout:
            return _split(Tier(entries), None, self._rounds_survived[entries])
        # Entries that share a rank are listed by score, and then by position.
        listed = np.sort(entries)
        listed = listed[np.argsort(-totals.mean_scores[listed].round(11), kind="stable")]
        tiers = _split(Tier(listed.tolist()), None, self._merit[listed])
        measures = [(name, self._tie_break(name)) for name in totals.tie_breaks]
        if advanced := totals.advanced:
            measures.append(("lot", lambda tied: np.array([e in advanced for e in tied], float)))
        return _break_ties(tiers, measures)

    @cached_property
    def _merit(self) -> Array:
        """Return each entry's merit, with a value for a Swiss entry that has had only a bye.

        Such an entry has no mean score. A bye counts as a win, so the entry ranks just above every
        entry that did not win the first round.
        """
        totals, merit = self._totals, self._totals.merit
        if totals.format != "swiss" or not totals.draw["rounds"]:
            return merit
        entry, opponent = totals.draw["rounds"][0][-1]
        if opponent is None and np.isnan(merit[entry]):
            others = [
                other
                for meeting in rounds_of(totals)[0]
                for other in (meeting.first, meeting.second)
                if meeting.scores and other is not None and other != meeting.winner
            ]
            if others:
                merit, best = merit.copy(), merit[others].max()
                merit[entry] = best + 10 * TIE * max(1, abs(best))
        return merit

    @cached_property
    def _rounds_survived(self) -> Array:
        """Return the number of the last knockout round that each entry won, or 0 for none.

        Winning the match for third place counts as half a round.
        """
        survived = np.zeros(self._totals.size)
        for number, meetings in enumerate(self._knockout_rounds, 1):
            survived[[meeting.winner for meeting in meetings if meeting.winner is not None]] = (
                number
            )
        has_third_place = third_place_pair(self._totals.draw["rounds"])
        if has_third_place and (third := self._knockout_rounds[-1][-1].winner) is not None:
            survived[third] = len(self._knockout_rounds) - 1.5
        return survived

    def _tie_break(self, name: str) -> Measure:
        """Return the measure that the tie-break of this name compares."""
        if name == "head-to-head":
            return self._head_to_head
        if name == "opponents":
            return lambda tied: self._opponents_points[tied]
        if name == "buchholz":
            return lambda tied: self._buchholz[tied]
        if name == "sonneborn-berger":
            return lambda tied: self._sonneborn_berger[tied]
        return (self._totals.wins if name == "wins" else self._totals.mean_scores).take

    def _head_to_head(self, tied: list[int]) -> Array:
        """Return each tied entry's result in its matches against the other tied entries.

        The results separate nobody unless each of the entries has met all the others.
        """
        totals, among, pairs_met = self._totals, np.array(tied), 0
        sums, counts = np.zeros((2, totals.size))
        for block in totals.matches.blocks(among):
            views = totals.matches.views(block, among)
            others = views.player != views.opponent
            sums += np.bincount(views.player, totals.gains(views) * others, totals.size)
            counts += np.bincount(views.player, others, totals.size)
            pairs_met += int(np.count_nonzero(np.bincount(totals.cells(block, views)[others])))
        if pairs_met < len(tied) * (len(tied) - 1):
            return np.zeros(len(tied))
        if totals.about["rank_by"] != "score":
            return sums[among].round(9)
        return sums[among] / counts[among]

    @cached_property
    def _opponents_points(self) -> Array:
        """Sum the points of each entry's opponents, counting each opponent once."""
        return self._sum_opponents_points(lambda views: views.shared("repetition") == 0)

    @cached_property
    def _buchholz(self) -> Array:
        """Sum the opponents' points, counting a bye as an opponent with the entry's own points."""
        return (self._opponents_points + self._totals.byes * self._totals.points).round(7)

    @cached_property
    def _sonneborn_berger(self) -> Array:
        """Sum the opponent's points over the matches won, and half of them over those drawn."""
        return self._sum_opponents_points(lambda views: views.points)

    def _sum_opponents_points(self, weights: Callable[[Views], Array]) -> Array:
        """Sum the opponent's points over each entry's matches, with a weight for each match."""
        totals, sums = self._totals, np.zeros(self._totals.size)
        for block in totals.matches.blocks(totals.matches.everyone):
            views = totals.matches.views(block)
            counted = (views.player != views.opponent) * weights(views)
            sums += np.bincount(views.player, totals.points[views.opponent] * counted, len(sums))
        return sums.round(7)

    @cached_property
    def across_groups(self) -> list[Tier]:
        """Rank all groups in one list: by rank within the group, and then by results per match.

        The tiers of side 0 come before those of side 1.
        """
        totals, merged = self._totals, []
        for side in (0, 1):
            divisions = [division for division in self.divisions if division.side == side]
            if len(divisions) < 2:
                merged += [tier for division in divisions for tier in division.tiers]
                continue
            entries = [entry for division in divisions for entry in division.entries]
            tiers = _split(Tier(entries), None, -self.ranks[entries].astype(float))
            names = [name for name in totals.tie_breaks if name != "head-to-head"]
            merit = self._per_match(totals.about["rank_by"], totals.merit.take)
            others = ((name, self._per_match(name, self._tie_break(name))) for name in names)
            merged += _break_ties(tiers, [(None, merit), *others])
        return merged

    def _per_match(self, name: str, measure: Measure) -> Measure:
        """Turn a total into a mean per match, so that groups of different sizes can be compared."""
        counts = np.maximum(self._totals.match_counts, 1)
        # A score is a mean already, and sums of the opponents' points are totals of totals.
        power = 0 if name == "score" else 2 if name in BY_OPPONENTS_POINTS else 1
        return lambda tied: measure(tied) / counts[tied] ** power


def _break_ties(tiers: list[Tier], measures: Iterable[tuple[str | None, Measure]]) -> list[Tier]:
    """Split the tiers that hold several entries, by each named measure in turn."""
    for name, measure in measures:
        split = []
        for tier in tiers:
            split += _split(tier, name, measure(tier.entries)) if len(tier.entries) > 1 else [tier]
        tiers = split
    return tiers


def _split(tier: Tier, name: str | None, values: Array) -> list[Tier]:
    """Split a tier into tiers of equal `values`, with the highest first and NaN last.

    If that separates any entries, the new tiers record `name` as their tie-break.
    """
    order = np.argsort(-values.round(11), kind="stable")
    upper, lower = values[order[:-1]], values[order[1:]]
    starts = np.flatnonzero(~(upper - lower < tie_tolerance(upper)) & ~np.isnan(upper)) + 1
    entries, ends = np.array(tier.entries)[order].tolist(), [*starts.tolist(), len(order)]
    tie_break = name if len(starts) else tier.tie_break
    return [Tier(entries[a:b], tie_break) for a, b in zip([0, *ends], ends, strict=False)]
