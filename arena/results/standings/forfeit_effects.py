"""Find the ranks that moved because an entry forfeited against some opponents but not others."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arena.results.standings.standings import Standings
from arena.results.statistics import Array


class Move(NamedTuple):
    """An entry whose rank would differ without the forfeits."""

    entry: int
    rank: int
    rank_without: int | None
    """Its rank without the forfeits, or None if it would have no match left."""


class ForfeitEffect(NamedTuple):
    """The ranks that were moved by the forfeits of some entries, the offenders."""

    offenders: list[int]
    moves: list[Move]
    among_the_rest: bool
    """If true, the moves compare the other entries' ranks with and without all of the offenders'
    matches. If false, they compare the whole leaderboard with and without the forfeited matches."""


def forfeit_effects(standings: Standings) -> list[ForfeitEffect]:
    """Return the most serious kind of effect that forfeits had on the ranking, if they had any.

    From most to least serious: a single offender changed the order of the other entries, all the
    offenders did so together, or the forfeited matches moved some rank on the whole leaderboard.
    """
    if standings.is_knockout:  # There a forfeit decides its own pairing and no other.
        return []
    forfeits = standings.forfeits
    offenders = np.flatnonzero((forfeits > 0) & (forfeits < standings.match_counts))
    if not len(offenders):
        return []
    for groups in (offenders[:, np.newaxis], [offenders]):
        effects = [
            ForfeitEffect(group.tolist(), moves, among_the_rest=True)
            for group in groups
            if (moves := list(_moves_without_offenders(standings, group)))
        ]
        if effects:
            return effects
    moves = list(_moves_without_forfeits(standings, offenders))
    return [ForfeitEffect(offenders.tolist(), moves, among_the_rest=False)] if moves else []


def _moves_without_offenders(standings: Standings, offenders: Array) -> Iterator[Move]:
    """Yield the other entries whose order among themselves the offenders' forfeits changed."""
    walkovers, merit_without = _leave_out(standings, offenders, only_forfeits=False)
    for rivals in _divisions(standings):
        rest = rivals[~np.isin(rivals, offenders) & ~np.isnan(merit_without[rivals])]
        if len(np.unique(walkovers[rest])) > 1:
            ranks, fair_ranks = _ranks(standings.merit[rest]), _ranks(merit_without[rest])
            moved = _swapped_by_walkovers(ranks, fair_ranks, walkovers[rest]) & (
                ranks != fair_ranks
            )
            yield from map(Move, *(column[moved].tolist() for column in (rest, ranks, fair_ranks)))


def _moves_without_forfeits(standings: Standings, offenders: Array) -> Iterator[Move]:
    """Yield the entries whose rank would differ if the forfeited matches were left out.

    A division counts only if an opponent's forfeit gained one of its entries a rank.
    """
    walkovers, _ = _leave_out(standings, offenders, only_forfeits=True)
    # An entry that forfeits every match favours nobody, but its matches are left out too.
    _, merit_without = _leave_out(standings, np.flatnonzero(standings.forfeits), only_forfeits=True)
    for rivals in _divisions(standings):
        ranks, fair_ranks = _ranks(standings.merit[rivals]), _ranks(merit_without[rivals])
        unranked = np.isnan(merit_without[rivals])
        if ((walkovers[rivals] > 0) & ((ranks < fair_ranks) | unranked)).any():
            for index in np.flatnonzero((ranks != fair_ranks) | unranked).tolist():
                rank_without = None if unranked[index] else int(fair_ranks[index])
                yield Move(int(rivals[index]), int(ranks[index]), rank_without)


def _divisions(standings: Standings) -> list[Array]:
    """Return the entries of each division that have played at least one match."""
    divisions = (np.array(division.entries) for division in standings.ranking.divisions)
    return [entries[standings.match_counts[entries] > 0] for entries in divisions]


def _leave_out(
    standings: Standings, offenders: Array, *, only_forfeits: bool
) -> tuple[Array, Array]:
    """Return how many matches the offenders forfeited to each entry, and its merit without them.

    Unless `only_forfeits` is true, the merit leaves out all of the offenders' matches.
    """
    views, size, counts = standings.matches.views(offenders), standings.size, standings.match_counts
    forfeited, not_mirror = views.forfeited, views.player != views.opponent
    excluded = not_mirror & forfeited if only_forfeits else not_mirror
    remaining = counts - np.bincount(views.opponent[excluded], minlength=size)
    # A double forfeit between two offenders has just been left out for both of them.
    left_out = views.both_forfeited & not_mirror & np.isin(views.opponent, offenders)
    remaining -= np.bincount(views.player[forfeited & ~left_out], minlength=size)
    is_total, gained = standings.about["rank_by"] != "score", standings.gains(views, opposed=True)
    total = standings.merit * (1 if is_total else counts)
    mean = (total - np.bincount(views.opponent[excluded], gained[excluded], size)) / np.maximum(
        remaining, 1
    )
    is_walkover = forfeited & not_mirror & ~views.both_forfeited
    walkovers = np.bincount(views.opponent[is_walkover], minlength=size)
    return walkovers, np.where(remaining > 0, mean * (counts if is_total else 1), np.nan)


def _ranks(merit: Array) -> Array:
    """Rank values from the highest down. Equal values share a rank, and NaN comes last."""
    keys = np.where(np.isnan(merit), np.inf, -merit.round(10))
    return np.searchsorted(np.sort(keys), keys) + 1


def _swapped_by_walkovers(ranks: Array, fair: Array, walkovers: Array) -> Array:
    """Return a mask of the entries that overtook a rival with fewer walkovers, and those rivals.

    A walkover is a match that the opponent forfeited. `ranks` are the actual ranks, and `fair` are
    the ranks without the offenders' matches.
    """
    involved = np.zeros(len(ranks), bool)
    for index in np.flatnonzero(walkovers > walkovers.min()):
        overtaken = (walkovers < walkovers[index]) & (
            np.sign(ranks - ranks[index]) > np.sign(fair - fair[index])
        )
        involved |= overtaken
        involved[index] |= overtaken.any()
    return involved
