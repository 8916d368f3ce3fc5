"""Putting a setting's entries in order: by the ranking's measure, then by each tie-break."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from arena.results.statistics import Array

if TYPE_CHECKING:
    from arena.results.standings.standings import Standings

TIE = 1e-11
Measure = Callable[[list[int]], Array]
"""Of some entries that are level so far. More is better."""


class Tier(NamedTuple):
    """Entries that share a rank."""

    entries: list[int]
    tie_break: str | None = None
    """The last that parted them from others: one of `tie_breaks`, or "lot"."""


class Division(NamedTuple):
    """Those who are ranked against each other: one role in one group."""

    side: int
    group: int
    tiers: list[Tier]

    @property
    def entries(self) -> list[int]:
        return [entry for tier in self.tiers for entry in tier.entries]


class Ranking:
    def __init__(self, standings: "Standings") -> None:
        self._standings, draw = standings, standings.draw
        groups = draw["groups"] if draw else [range(standings.size)]
        self.divisions = [
            Division(side, group, self._ranked(own))
            for side in (0, 1)
            for group, members in enumerate(groups)
            if (own := [entry for entry in members if standings.sides[entry] == side])
        ]
        self.order = np.array([e for division in self.divisions for e in division.entries], int)
        # These three are by entry, and None for one that is not in the stage.
        self.ranks, self.groups, self.tie_breaks = np.full((3, standings.size), None)
        for division in self.divisions:
            self.groups[division.entries], rank = division.group, 1
            for entries, tie_break in division.tiers:
                self.ranks[entries], self.tie_breaks[entries] = rank, tie_break
                rank += len(entries)
        if not standings.is_knockout:
            self.ranks[np.isnan(standings.merit)] = None

    def _ranked(self, entries: list[int]) -> list[Tier]:
        standings = self._standings
        if standings.is_knockout:
            return _split(Tier(entries), None, self._rounds_survived[entries])
        shown = np.sort(entries)  # the order in which those who share a rank are listed
        shown = shown[np.argsort(-standings.mean_scores[shown].round(11), kind="stable")]
        tiers = _split(Tier(shown.tolist()), None, standings.merit[shown])
        measures = [(name, self._tie_break(name)) for name in standings.tie_breaks]
        if advanced := standings.advanced:
            measures.append(("lot", lambda tied: np.array([e in advanced for e in tied], float)))
        return _broken(tiers, measures)

    @cached_property
    def _rounds_survived(self) -> Array:
        survived = np.zeros(self._standings.size)
        for number, meetings in enumerate(self._standings.rounds, 1):
            survived[[each.winner for each in meetings if each.winner is not None]] = number
        return survived

    def _tie_break(self, name: str) -> Measure:
        standings = self._standings
        if name == "head-to-head":
            return self._head_to_head
        if name == "opponents":
            return lambda tied: self.opponents_points[tied]
        return (standings.wins if name == "wins" else standings.mean_scores).take

    def _head_to_head(self, tied: list[int]) -> Array:
        standings, among = self._standings, np.array(tied)
        totals, counts = np.zeros((2, standings.size))
        for block in standings.matches.blocks(among):
            views = standings.matches.views(block, among)
            others = views.player != views.opponent
            totals += np.bincount(views.player, standings.gains(views) * others, standings.size)
            counts += np.bincount(views.player, others, standings.size)
        if standings.about["rank_by"] != "score":
            return totals[among].round(9)
        return totals[among] / counts[among] if counts[among].all() else np.zeros(len(among))

    @cached_property
    def opponents_points(self) -> Array:
        """Buchholz's sum, in which each opponent counts once."""
        standings, sums = self._standings, np.zeros(self._standings.size)
        for block in standings.matches.blocks(standings.matches.everyone):
            views = standings.matches.views(block)
            counted = (views.player != views.opponent) & (views.shared("repetition") == 0)
            sums += np.bincount(views.player, standings.points[views.opponent] * counted, len(sums))
        return sums.round(7)

    @cached_property
    def merged(self) -> list[Tier]:
        """Side by side, all groups as one list: by place in the group, and then by results.

        Groups may differ in size, so totals are compared by the match.
        """
        standings, merged = self._standings, []
        for side in (0, 1):
            own = [division for division in self.divisions if division.side == side]
            if len(own) < 2:
                merged += [tier for division in own for tier in division.tiers]
                continue
            entries = [entry for division in own for entry in division.entries]
            tiers = _split(Tier(entries), None, -self.ranks[entries].astype(float))
            names = [name for name in standings.tie_breaks if name != "head-to-head"]
            merit = self._by_the_match(standings.about["rank_by"], standings.merit.take)
            others = ((name, self._by_the_match(name, self._tie_break(name))) for name in names)
            merged += _broken(tiers, [(None, merit), *others])
        return merged

    def _by_the_match(self, name: str, measure: Measure) -> Measure:
        counts = np.maximum(self._standings.match_counts, 1)
        power = {"score": 0, "opponents": 2}.get(name, 1)  # each opponent's points are a total too
        return lambda tied: measure(tied) / counts[tied] ** power


def _broken(tiers: list[Tier], measures: Iterable[tuple[str | None, Measure]]) -> list[Tier]:
    for name, measure in measures:
        tiers = [
            part
            for tier in tiers
            for part in (_split(tier, name, measure(tier.entries)) if tier.entries[1:] else [tier])
        ]
    return tiers


def _split(tier: Tier, name: str | None, values: Array) -> list[Tier]:
    """Those with no value come last."""
    order = np.argsort(-values.round(11), kind="stable")
    upper, lower = values[order[:-1]], values[order[1:]]
    starts = np.flatnonzero(~(upper - lower < TIE) & ~np.isnan(upper)) + 1
    entries, ends = np.array(tier.entries)[order].tolist(), [*starts.tolist(), len(order)]
    tie_break = name if len(starts) else tier.tie_break
    return [Tier(entries[a:b], tie_break) for a, b in zip([0, *ends], ends, strict=False)]
