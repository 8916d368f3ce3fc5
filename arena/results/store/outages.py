"""Record every attempt at a match that was abandoned because a player was unavailable.

The record stays after the match has been played, since a bot could abandon only its bad attempts.
"""

from collections.abc import Iterable
from typing import NamedTuple

from arena.results.store.entry_files import has_table
from arena.results.store.records import Match, MatchResult
from arena.results.store.store import Store


class Outage(NamedTuple):
    """One abandoned attempt at a match, in which the player on `side` was unavailable."""

    match: Match
    side: int
    score: float | None
    """That side's score until then, or None if no round had been completed."""
    cause: str
    is_played: bool
    """Whether a later attempt finished the match."""

    @property
    def entry(self) -> int:
        return self.match[1 + self.side]


def add_outages(store: Store, results: Iterable[MatchResult]) -> None:
    """Store these abandoned attempts, so that their matches remain to be played."""
    with store._transaction() as db:
        db.execute(
            "CREATE TABLE IF NOT EXISTS outages (setting INTEGER, first INTEGER, second INTEGER, "
            "repetition INTEGER, side INTEGER, score_so_far REAL, cause TEXT)"
        )
        for result in results:
            assert result.forfeit is not None
            key, side = store._key(result.match), result.forfeit.side
            row = *key, side, result.scores_so_far[side], result.forfeit.cause
            db.execute("INSERT INTO outages VALUES (?, ?, ?, ?, ?, ?, ?)", row)
            store._forget_forfeit(key)  # If this was a retry of a forfeit, the match is now open.


def read_outages(store: Store) -> list[Outage]:
    """Return the current tournament's outages, oldest first."""
    with store._transaction() as db:
        if not has_table(db, "outages"):
            return []
        rows = db.execute(
            "SELECT setting, first, second, repetition, side, score_so_far, cause, "
            "slowest IS NOT NULL FROM outages NATURAL LEFT JOIN matches ORDER BY outages.rowid"
        ).fetchall()
    matches = store._matches_at([row[:4] for row in rows])
    return [
        Outage(match, side, score, cause, bool(is_played))
        for match, (*_, side, score, cause, is_played) in zip(matches, rows, strict=True)
        if match
    ]
