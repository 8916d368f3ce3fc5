"""Ranks that forfeits have moved. One who forfeits only some matches favours those opponents."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arena.results.standings import Standings
from arena.results.statistics import Array


class Move(NamedTuple):
    entry: int
    rank: int
    rank_without: int | None
    """None if it would have no match left."""


class ForfeitEffect(NamedTuple):
    offenders: list[int]
    moves: list[Move]
    among_the_rest: bool
    """Whether ranks are among the others, with and without the offenders' matches. If not, they
    are on the whole leaderboard, with and without the forfeited matches."""


def forfeit_effects(standings: Standings) -> list[ForfeitEffect]:
    """The gravest that are true: one offender reordered the others, or all did, or ranks moved."""
    if standings.is_knockout:  # where a forfeit decides its own tie and no other
        return []
    forfeits = standings.forfeits
    if not len(offenders := np.flatnonzero((forfeits > 0) & (forfeits < standings.match_counts))):
        return []
    for groups in (offenders[:, np.newaxis], [offenders]):
        found = [ForfeitEffect(g.tolist(), list(_reordered(standings, g)), True) for g in groups]
        if found := [effect for effect in found if effect.moves]:
            return found
    moves = list(_displaced(standings, offenders))
    return [ForfeitEffect(offenders.tolist(), moves, False)] if moves else []


def _reordered(standings: Standings, offenders: Array) -> Iterator[Move]:
    walkovers, without = _set_aside(standings, offenders, only_forfeits=False)
    for rivals in _divisions(standings):
        rest = rivals[~np.isin(rivals, offenders) & ~np.isnan(without[rivals])]
        if len(np.unique(walkovers[rest])) > 1:
            ranks, fair = _ranks(standings.merit[rest]), _ranks(without[rest])
            moved = _overtaken(ranks, fair, walkovers[rest]) & (ranks != fair)
            yield from map(Move, *(column[moved].tolist() for column in (rest, ranks, fair)))


def _displaced(standings: Standings, offenders: Array) -> Iterator[Move]:
    walkovers, _ = _set_aside(standings, offenders, only_forfeits=True)
    # One who forfeits every match favours nobody, but its matches are forfeited ones too.
    _, without = _set_aside(standings, np.flatnonzero(standings.forfeits), only_forfeits=True)
    for rivals in _divisions(standings):
        ranks, fair = _ranks(standings.merit[rivals]), _ranks(without[rivals])
        unranked = np.isnan(without[rivals])
        if ((walkovers[rivals] > 0) & ((ranks < fair) | unranked)).any():
            for at in np.flatnonzero((ranks != fair) | unranked).tolist():
                rank_without = None if unranked[at] else int(fair[at])
                yield Move(int(rivals[at]), int(ranks[at]), rank_without)


def _divisions(standings: Standings) -> list[Array]:
    divisions = (np.array(division.entries) for division in standings.ranking.divisions)
    return [entries[standings.match_counts[entries] > 0] for entries in divisions]


def _set_aside(
    standings: Standings, offenders: Array, *, only_forfeits: bool
) -> tuple[Array, Array]:
    """By entry: the matches they forfeited to it, and its merit without those or all of theirs."""
    views, size, counts = standings.matches.views(offenders), standings.size, standings.match_counts
    forfeited, others = views.shared("offender") == views.side, views.player != views.opponent
    aside = others & (forfeited | (not only_forfeits))
    left = counts - np.bincount(views.opponent[aside], minlength=size)
    left -= np.bincount(views.player[forfeited], minlength=size)
    is_total, gained = standings.about["rank_by"] != "score", standings.gains(views, opposed=True)
    total = standings.merit * (1 if is_total else counts)
    mean = (total - np.bincount(views.opponent[aside], gained[aside], size)) / np.maximum(left, 1)
    walkovers = np.bincount(views.opponent[forfeited & others], minlength=size)
    return walkovers, np.where(left > 0, mean * (counts if is_total else 1), np.nan)


def _ranks(merit: Array) -> Array:
    """Equals share a rank, and those with no merit come last."""
    keys = np.where(np.isnan(merit), np.inf, -merit.round(10))
    return np.searchsorted(np.sort(keys), keys) + 1


def _overtaken(ranks: Array, fair: Array, walkovers: Array) -> Array:
    """Who is in a pair whose order changed in favour of the one that was given more forfeits."""
    involved = np.zeros(len(ranks), bool)
    for at in np.flatnonzero(walkovers > walkovers.min()):
        passed = (walkovers < walkovers[at]) & (
            np.sign(ranks - ranks[at]) > np.sign(fair - fair[at])
        )
        involved |= passed
        involved[at] |= passed.any()
    return involved
