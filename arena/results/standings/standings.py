"""The standings of one setting: its totals, together with the ranking and ratings they give."""

from functools import cached_property

import numpy as np

from arena.results.standings.forfeit_scores import rescore_forfeits, score_forfeits_at_limits
from arena.results.standings.matches import Matches
from arena.results.standings.meetings import Meeting, rounds_of
from arena.results.standings.ranking import Ranking
from arena.results.standings.ratings import Ratings
from arena.results.standings.totals import Totals
from arena.results.statistics import Array
from arena.results.store.records import as_in_setting
from arena.results.store.store import Store
from arena.results.table import Columns, objects

_ENTRIES_SAMPLED = 60


class Standings(Totals):
    """The totals, ranking and ratings of one setting. Each is computed when first needed."""

    @cached_property
    def rounds(self) -> list[list[Meeting]]:
        """Return the rounds drawn so far in a Swiss stage or a knockout, with their results."""
        return rounds_of(self)

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self, self.rounds if self.is_knockout else [])

    @cached_property
    def ratings(self) -> Ratings:
        return Ratings(self)

    @property
    def order(self) -> Array:
        """Return the entries of this stage, sorted by side, then by group, and then by rank."""
        return self.ranking.order

    @cached_property
    def group_names(self) -> Array:
        """Return the letter of each entry's group, or None if the stage has only one group."""
        has_groups, groups = self.stage["groups"] > 1, self.ranking.groups
        return objects([_letters(g) if has_groups and g is not None else None for g in groups])

    @cached_property
    def scores_sum_to_one(self) -> bool:
        """Return whether a match's two scores add up to 1, judging by the leaders' matches."""
        blocks = self.matches.blocks(self.order[:_ENTRIES_SAMPLED])
        sums = (views.score + views.opposed("score") for views in map(self.matches.views, blocks))
        return all(np.allclose(part, 1) for part in sums)

    def forfeits_against(self, entry: int) -> Array:
        """Count the matches forfeited to an entry by each opponent that it met, in rank order."""
        views = self.matches.views(np.array([entry]))
        offenders = views.opponent[views.opponent_forfeited]
        met = self.order[np.isin(self.order, views.opponent)]
        return np.bincount(offenders, minlength=self.size)[met]

    def in_order(self, columns: Columns) -> Columns:
        """Sort columns that are indexed by entry into the leaderboard's order.

        The columns that identify an entry, such as its rank and its name, are put in front.
        """
        leading = {
            "rank": self.ranking.ranks,
            "player": self.entries["name"],
            "role": self.entries["role"],
            "feedback": self.entries["feedback"],
        }
        if self.has_stages:
            leading["group"] = self.group_names
        return {key: column[self.order] for key, column in (leading | columns).items()}


def _letters(number: int) -> str:
    """Name a group as a spreadsheet names a column: 0 is "A", 25 is "Z" and 26 is "AA"."""
    return (_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)


def read_standings(store: Store, setting: int) -> Standings:
    """Read a setting's matches from the store, and return the standings that they give."""
    about = as_in_setting(store.description, setting)
    matches = Matches(about, store.matches(setting), store.settled(setting))
    standings = Standings(about, setting, matches)
    if limits := standings.setting.get("score_limits"):
        score_forfeits_at_limits(matches, limits)
    else:
        rescore_forfeits(matches, standings.draw["rounds"] if standings.is_knockout else [])
    return standings
