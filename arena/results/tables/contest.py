"""Statistics of a Blotto contest: what the entries sent, and which allocation would have won."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.store.settled import Field, Recomputed
from arena.results.table import Table, objects

_QUARTILES = ("min", "lower_quartile", "median", "upper_quartile", "max")
_MOST_STEPS = 3e8  # This limits the search for the best allocation to about a second.


class Best(NamedTuple):
    """The allocation that would have scored most against some entries, and its mean score."""

    action: tuple[int, ...]
    score: float


class AllocationStats(NamedTuple):
    """Statistics of the fixed allocations of one role, or of all entries if there are no roles."""

    role: str | None
    size: int
    spread: Table
    best: Best | None
    """The best reply, or None if a score is not a sum over battlefields or the search is long."""


class Contest:
    """A Blotto setting in which most entries are fixed. `actions` has None for the others."""

    def __init__(self, standings: Standings, actions: list[tuple[int, ...] | None]) -> None:
        self._standings, self.actions = standings, actions
        self.only_fixed = None not in actions
        self.headings = headings(standings)

    @cached_property
    def allocation_stats(self) -> list[AllocationStats]:
        """Return the statistics of each role that has fixed entries."""
        standings, allocation_stats = self._standings, []
        for side in np.unique(standings.sides).tolist():
            entries = np.sort(standings.order[standings.sides[standings.order] == side]).tolist()
            if len(sent := np.array([self.actions[e] for e in entries if self.actions[e]])):
                role = standings.entries["role"][entries[0]]
                allocation_stats.append(
                    AllocationStats(role, len(sent), self._spread(sent), self._best(sent, side))
                )
        return allocation_stats

    def _spread(self, sent: Array) -> Table:
        """Return the quartiles and the mean of the troops that were sent to each battlefield."""
        quartiles = dict(zip(_QUARTILES, np.quantile(sent, np.arange(5) / 4, axis=0), strict=True))
        places = {"battlefield": objects(self.headings)}
        return Table("spread", places | quartiles | {"mean": sent.mean(axis=0)})

    def _best(self, sent: Array, side: int) -> Best | None:
        """Return the best reply to allocations that were sent from `side`, if it can be found."""
        settled, rules = self._standings.matches.settled, self._standings.setting["rules"]
        if not isinstance(settled, Recomputed) or settled.field.winner_takes_all:
            return None
        troops, field = rules["troops"], settled.field
        caps = np.minimum(np.broadcast_to(rules.get("max_troops") or troops, sent.shape[1]), troops)
        tying_troops = sent + field.head_start * (-1 if side else 1)
        return _best_against(
            tying_troops, field, troops, caps, spend_all=rules.get("spend_all", True)
        )


def contest_of(standings: Standings) -> Contest | None:
    """Return a Contest if the game is Blotto and most entries are fixed, and otherwise None."""
    actions = fixed_actions(standings)
    return Contest(standings, actions) if 2 * actions.count(None) < len(actions) else None


def fixed_actions(standings: Standings) -> list[tuple[int, ...] | None]:
    """Return each entry's allocation, or None if it varies or the game is not Blotto."""
    about = standings.about
    profiles = (entry["constant_profiles"][standings.position] for entry in about["entries"])
    return [tuple(map(round, p)) if p and about["kind"] == "blotto" else None for p in profiles]


def headings(standings: Standings, side: int = 0) -> list[str]:
    """Return the places' names from the game or the entries' files, or else numbers from 0."""
    if names := standings.setting.get("action_names", [[], []])[side]:
        return names
    count, given = standings.setting["place_counts"][side], standings.about.get("headings", [])
    fitting = [row for row in given if len(row) == count]
    return fitting[0] if len(fitting) == 1 else [str(place) for place in range(count)]


def _best_against(
    tying_troops: Array, field: Field, troops: int, caps: Array, *, spend_all: bool
) -> Best | None:
    """Find the allocation with the best mean score, as a knapsack problem. Return None if too big.

    `tying_troops[opponent, battlefield]` is the number of troops that would tie there.
    """
    offers = [_offers(column, cap, field) for column, cap in zip(tying_troops.T, caps, strict=True)]
    if (troops + 1) * sum(len(costs) for costs, _ in offers) > _MOST_STEPS:
        return None
    best_gains, choices = np.zeros(troops + 1), []  # Both are indexed by the troops available.
    for weight, (costs, gains) in zip(field.weights.tolist(), offers, strict=True):
        before, best_gains = best_gains, np.full(troops + 1, -np.inf)
        choices.append(choice := np.zeros(troops + 1, np.min_scalar_type(troops)))
        for cost, gain in zip(costs.tolist(), gains.tolist(), strict=True):
            reached = before[: troops + 1 - cost] + float(weight * gain)
            choice[cost:][reached > best_gains[cost:]] = cost
            np.maximum(best_gains[cost:], reached, out=best_gains[cost:])
    action, troops_left = [0] * len(caps), troops
    for place in reversed(range(len(caps))):
        action[place] = int(choices[place][troops_left])
        troops_left -= action[place]
    if spend_all:  # Spare troops do no harm, so they go wherever there is room.
        for place, cap in enumerate(caps.tolist()):
            spare = min(troops_left, cap - action[place])
            action[place], troops_left = action[place] + spare, troops_left - spare
    gain_if_all_won = 2 * int(field.weights.sum()) * len(tying_troops)
    return Best(tuple(action), float(best_gains[-1]) / gain_if_all_won)


def _offers(tying_troops: Array, cap: int, field: Field) -> tuple[Array, Array]:
    """Return the numbers of troops worth sending to one battlefield, and what each number gains.

    A gain counts 2 for each opponent that is beaten, and a tie's share of 2 for each that is tied.
    """
    costs = np.unique(np.clip([0, *tying_troops, *(tying_troops + 1)], 0, cap))
    tying_troops = np.sort(tying_troops)
    beaten = np.searchsorted(tying_troops, costs)
    tied = np.searchsorted(tying_troops, costs, "right") - beaten
    return costs, 2 * beaten + (2 - field.tie_loss) * tied
