"""One setting's matches, summed up by entry and by pairing."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from arena.results.ratings import nash as ratings
from arena.results.ratings.alpha_rank import alpha_rank, alpha_rank_by_side
from arena.results.ratings.replicator import mean_shares
from arena.results.standings.forfeit_scores import rescore_forfeits
from arena.results.standings.matches import Matches, Views
from arena.results.standings.meetings import Meeting, rounds_of
from arena.results.standings.ranking import Ranking
from arena.results.statistics import Array, distinguishable, half_widths, means, row_intervals
from arena.results.store.description import named_pairs, possible_pairs_of
from arena.results.store.records import Description, as_in_setting
from arena.results.store.store import Store
from arena.results.table import Columns, objects

Extras = dict[str, Callable[[Views], Array]]
"""Further columns of the regret table, each made from a value for each view."""
_BOUNDS = ("bound", "q_bound")  # which must cover every match that has a regret
_USUAL_POINTS = {"win": 1.0, "draw": 0.5, "loss": 0.0}
_SAMPLED = 60
_ELO_SOLVED_DIRECTLY = 500  # entries


class Standings:
    """What is told by pairing is made for some entries at a time, as all might not fit.

    `about` has this setting's repetitions and ranking keys.
    """

    def __init__(self, about: Description, setting: int, matches: Matches) -> None:
        self.about, self.position, self.matches = about, setting, matches
        self.setting = about["settings"][setting]
        self.stage, self.draw = self.setting.get("stage"), self.setting.get("draw")
        self.format = self.stage["format"] if self.stage else "round-robin"
        self.is_knockout = self.format == "knockout"
        self.tie_breaks = about.get("tie_breaks", [])
        points = about.get("points", _USUAL_POINTS)
        self._worth = np.array([points["loss"], points["draw"], points["win"]], float)
        self.size, self.sides = matches.size, matches.sides
        self.pairs = named_pairs(about, setting)
        """Those named so far, whether or not they have played."""
        records: list[Any] = about["entries"]
        keys = "name", "role", "feedback", "troops"
        self.entries = {key: objects([record[key] for record in records]) for key in keys}

    def _by_entry(self, sum_up: Callable[[Array], Columns]) -> Columns:
        parts = [sum_up(block) for block in self.matches.blocks(self.matches.everyone)]
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    @cached_property
    def _totals(self) -> Columns:
        return self._by_entry(self._sum_up)

    def _sum_up(self, block: Array) -> Columns:
        views, size = self.matches.views(block), len(block)
        players = views.player - block[0]
        outcomes = np.bincount(3 * players + (2 * views.points).astype(int), minlength=3 * size)
        totals = {
            "score": means(players, views.score, size),
            "regret": means(players, views.own("regret"), size),
            "exploitability": means(players, self._shortfall(views), size),
            "losses": outcomes[0::3],
            "draws": outcomes[1::3],
            "wins": outcomes[2::3],
        }
        mirror = np.flatnonzero(views.player == views.opponent)
        from_itself = np.bincount(players[mirror], views.points[mirror], size)
        totals["points_from_others"] = totals["wins"] + totals["draws"] / 2 - from_itself
        for name, values in (("scores", views.score), ("gains", self.gains(views))):
            totals[name] = self._by_repetition(block, views, values)
        return totals

    def _by_repetition(self, block: Array, views: Views, values: Array) -> Array:
        """[entry, repetition] means, for intervals; NaN where a repetition still lacks matches."""
        shape = len(block), self.about["repetitions"]
        if shape[1] == 1:
            return np.full(shape, np.nan)
        groups = (views.player - block[0]) * shape[1] + views.shared("repetition")
        counts = np.bincount(groups, minlength=shape[0] * shape[1]).reshape(shape)
        complete = counts == self.pairs.opponent_counts[block, np.newaxis]
        return np.where(complete, means(groups, values, counts.size).reshape(shape), np.nan)

    @cached_property
    def _values(self) -> tuple[Array, Array]:
        """Each entry's kind of budget, and side 0's value of the game by the two kinds."""
        kinds = {troops: at for at, troops in enumerate(dict.fromkeys(self.entries["troops"]))}
        values = np.full((len(kinds),) * 2, np.nan)
        for first, second, value in self.setting["values"]:
            values[kinds[first], kinds[second]] = value
        return np.array([kinds[troops] for troops in self.entries["troops"]]), values

    def _shortfall(self, views: Views) -> Array:
        kind, values = self._values
        value = values[0, 0]
        if len(values) > 1:
            value = values[kind[views.shared("first")], kind[views.shared("second")]]
        # It cannot be negative but for the solver's rounding.
        return np.maximum(np.where(views.side, 1 - value, value) - views.own("guarantee"), 0)

    @property
    def has_regret(self) -> bool:
        return self.setting.get("has_regret", True)

    @cached_property
    def scores_sum_to_one(self) -> bool:
        """In each match, as far as the leading entries' matches show."""
        blocks = self.matches.blocks(self.order[:_SAMPLED])
        sums = (views.score + views.opposed("score") for views in map(self.matches.views, blocks))
        return all(np.allclose(part, 1) for part in sums)

    def gains(self, views: Views, *, opposed: bool = False) -> Array:
        """What each match adds to its player's merit, or to the opponent's."""
        if self.about["rank_by"] == "score":
            return views.opposed("score") if opposed else views.score
        shares = 1 - views.points if opposed else views.points
        return shares if self.about["rank_by"] == "wins" else self._worth[(2 * shares).astype(int)]

    @cached_property
    def merit(self) -> Array:
        """What ranks each entry; NaN for one that has not played."""
        if self.about["rank_by"] == "score":
            return self.mean_scores
        merit = self._total([0, 0.5, 1]) if self.about["rank_by"] == "wins" else self.points
        return np.where(self.match_counts + self._free_wins > 0, merit, np.nan)

    @property
    def mean_scores(self) -> Array:
        return self._totals["score"]

    @property
    def wins(self) -> Array:
        return self._totals["wins"]

    @cached_property
    def points(self) -> Array:
        return self._total(self._worth)

    def _total(self, worth: Array | list[float]) -> Array:
        counts = self._totals["losses"], self._totals["draws"], self.wins + self._free_wins
        return np.round(np.array(worth) @ counts, 9)

    @cached_property
    def _free_wins(self) -> Array:
        """A Swiss bye is worth a win in each repetition, unless all else was forfeited."""
        if self.format != "swiss" or not self.draw:
            return np.zeros(self.size, int)
        byes = [entry for pairs in self.draw["rounds"] for entry, other in pairs if other is None]
        counts = np.bincount(np.array(byes, int), minlength=self.size) * self.about["repetitions"]
        return counts * ((self.forfeits < self.match_counts) | (self.forfeits == 0))

    @cached_property
    def match_counts(self) -> Array:
        return self._totals["wins"] + self._totals["draws"] + self._totals["losses"]

    @cached_property
    def forfeits(self) -> Array:
        played = self._played
        offenders = played.player[played.shared("offender") == played.side]
        return np.bincount(offenders, minlength=self.size)

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self)

    @property
    def order(self) -> Array:
        """The entries from first to last, by side and then by group. A stage has only its own."""
        return self.ranking.order

    @cached_property
    def rounds(self) -> list[list[Meeting]]:
        """Of a Swiss stage or a knockout, those drawn so far."""
        return rounds_of(self)

    @cached_property
    def advanced(self) -> frozenset[int]:
        """Those who have been drawn into the next stage."""
        following = self.about["settings"][self.position + 1 :] if self.stage else []
        return frozenset(following[0]["draw"]["seeds"] if following else ())

    @cached_property
    def group_names(self) -> Array:
        """By entry; None where there is only one group."""
        has_groups = self.stage and self.stage["groups"] > 1
        groups = self.ranking.groups
        return objects([_letters(g) if has_groups and g is not None else None for g in groups])

    def in_order(self, columns: Columns) -> Columns:
        """Columns by entry as a table in the leaderboard's order, headed by who each is."""
        who = {
            "player": self.entries["name"],
            "role": self.entries["role"],
            "feedback": self.entries["feedback"],
        }
        who |= {"group": self.group_names} if self.stage else {}
        whole = {"rank": self.ranking.ranks} | who | columns
        return {key: column[self.order] for key, column in whole.items()}

    def leaderboard(self) -> Columns:
        totals = self._totals
        merits = totals["gains"]
        upper, lower = self.order[:-1], self.order[1:]
        distinct = objects([*distinguishable(merits[upper], merits[lower]), None])
        groups = self.ranking.groups
        apart = (self.sides[upper] != self.sides[lower]) | (groups[upper] != groups[lower])
        distinct[:-1][apart | self.is_knockout] = None
        columns = {
            "score": totals["score"],
            "score_ci": row_intervals(totals["scores"])[1],
            **{
                name: totals[name] if self.about["has_winner"] else np.full(self.size, np.nan)
                for name in ("wins", "draws", "losses")
            },
            "forfeits": self.forfeits,
            "regret": totals["regret"],
            "exploitability": totals["exploitability"],
        }
        return self.in_order(columns) | {"distinct_from_next": distinct[: len(self.order)]}

    def placings(self) -> Columns:
        """More of the leaderboard. These columns are newer, so tables put them after all others."""
        columns = {
            "points": self.points if self.about["has_winner"] else np.full(self.size, np.nan),
            "stage": np.full(self.size, self.stage and self.stage["name"], object),
            "tie_break": self.ranking.tie_breaks,
        }
        return {key: column[self.order] for key, column in columns.items()}

    @property
    def _played(self) -> Views:
        """Only a match that was played round by round is timed, or can be forfeited."""
        return self.matches.views(self.matches.everyone, bulk=False)

    def timing(self) -> Columns:
        played = self._played
        seconds = means(played.player, played.own("seconds"), self.size)
        return self.in_order({"microseconds": seconds * 1e6 / self.setting["rounds"]})

    def _cells(self, entries: Array, views: Views) -> Array:
        """Each view's place in a flattened [entry, opponent] matrix with these rows."""
        row = np.zeros(self.size, int)
        row[entries] = np.arange(len(entries))
        return row[views.player] * self.size + views.opponent

    def pairings(self, entries: Array, extras: Extras) -> Columns:
        """These entries' rows of the regret table."""
        views, size = self.matches.views(entries), len(entries) * self.size
        cells = self._cells(entries, views)
        met = np.bincount(cells, minlength=size).reshape(-1, self.size)[:, self.order]
        rows, places = np.nonzero(met)
        player, opponent = entries[rows], self.order[places]
        listed = rows * self.size + opponent
        regret = views.own("regret")

        def mean(name: str, values: Array) -> Array:
            found = means(cells, values, size)
            if name in _BOUNDS:
                found[cells[np.isnan(values) & ~np.isnan(regret)]] = np.nan
            return found[listed]

        bound = mean("bound", views.own("bound"))
        bound = bound if self.has_regret else np.full(len(listed), np.nan)
        vacuous = (bound > self.setting["rounds"] * self.setting["max_loss"]).astype(object)
        vacuous[np.isnan(bound)] = None
        columns = {
            "player": self.entries["name"][player],
            "opponent": self.entries["name"][opponent],
            "feedback": self.entries["feedback"][player],
            "regret": means(cells, regret, size)[listed],
            "regret_ci": half_widths(cells, regret, size)[listed],
            "bound": bound,
            "bound_vacuous": vacuous,
        }
        return columns | {
            f"{name}_measure" if name in columns else name: mean(name, make(views))
            for name, make in extras.items()
        }

    def _matrix(self, entries: Array, make: Callable[[Views, Array, int], Array]) -> Array:
        """[entry, opponent] for these entries. `make` takes views, their cells, and how many."""
        matrix, start = np.empty((len(entries), self.size)), 0
        for block in self.matches.blocks(entries):
            views, rows = self.matches.views(block), matrix[start : start + len(block)]
            rows[:] = make(views, self._cells(block, views), rows.size).reshape(rows.shape)
            start += len(block)
        return matrix

    def scores(self, entries: Array) -> Array:
        """[entry, opponent] mean scores of these entries."""
        return self._matrix(entries, lambda views, cells, size: means(cells, views.score, size))

    def ratings(self) -> Columns:
        nash, weights = self._nash
        strength = self._elo() if self.about["has_winner"] else np.full(self.size, np.nan)
        return self.in_order(
            {"score": self._totals["score"], "elo": strength, "nash": nash, "nash_weight": weights}
        )

    def _elo(self) -> Array:
        matches = self.matches.meetings()
        if self.size <= _ELO_SOLVED_DIRECTLY:
            points = self._matrix(
                self.matches.everyone, lambda views, cells, n: np.bincount(cells, views.points, n)
            )
            return ratings.elo(points * (1 - np.eye(self.size)), matches.astype(float))
        return ratings.elo_of_many(self._totals["points_from_others"], matches)

    def advantages(self, entries: Array) -> Array:
        """[entry, opponent]: half the margin in what ranks them; NaN if they have yet to meet."""

        def margin(views: Views, cells: Array, size: int) -> Array:
            own, opposed = views.score, views.opposed("score")
            if self.about["rank_by"] != "score":
                own, opposed = views.points, 1 - views.points
            return (means(cells, own, size) - means(cells, opposed, size)) / 2

        advantages = self._matrix(entries, margin)
        groups = self.sides if self.sides.any() else self.matches.everyone
        advantages[groups[entries, np.newaxis] == groups] = 0.0
        return advantages

    def evolution(self) -> Columns:
        """Each side's entries by falling α-Rank."""
        mass, shares = np.full((2, self.size), np.nan)
        if self._all_met():
            advantage = ratings.by_rows(self.advantages, self.size)
            shares = mean_shares(advantage, self.sides, self._nash[1])
            if self.sides.any():
                first, second = self.sides == 0, self.sides == 1
                payoffs = self.advantages(np.flatnonzero(first))[:, second]
                mass[first], mass[second] = alpha_rank_by_side(payoffs)
            else:
                mass = alpha_rank(advantage)
        order = self.order[np.lexsort((-mass[self.order].round(11), self.sides[self.order]))]
        columns = {"player": self.entries["name"], "alpha_rank": mass, "replicator_share": shares}
        return {key: column[order] for key, column in columns.items()}

    @cached_property
    def _nash(self) -> tuple[Array, Array]:
        """Each entry's result against the equilibrium mixture, and its weight in that mixture."""
        if not self._all_met():
            return np.full(self.size, np.nan), np.full(self.size, np.nan)
        advantage = ratings.by_rows(self.advantages, self.size)
        if self.sides.any():
            weights = ratings.nash_weights_by_side(advantage, self.sides)
        else:
            weights = ratings.nash_weights(advantage)
        return 0.5 + ratings.against(advantage, weights), weights

    def _all_met(self) -> bool:
        """Nash and the evolutionary ratings need every pair that can meet, not only those named."""
        possible = possible_pairs_of(self.about)
        return bool((self.matches.others_met == possible.opponent_counts - possible.mirrors).all())

    def record(self, entry: int) -> Columns:
        """An entry's results against each that it has met."""
        views, size = self.matches.views(np.array([entry])), self.size
        opponents, columns = views.opponent, {}
        for name, values in (("score", views.score), ("regret", views.own("regret"))):
            columns[name] = means(opponents, values, size)
            columns[f"{name}_ci"] = half_widths(opponents, values, size)
        for name, points in (("wins", 1), ("draws", 0.5), ("losses", 0)):
            counts = np.bincount(opponents[views.points == points], minlength=size)
            columns[name] = counts if self.about["has_winner"] else np.full(size, np.nan)
        forfeited = views.shared("offender") == views.side
        columns["forfeits"] = np.bincount(opponents[forfeited], minlength=size)
        met = np.isin(self.order, opponents)
        return {
            "player": self.entries["name"][[entry]].repeat(met.sum()),
            "opponent_rank": self.ranking.ranks[self.order[met]],
            "opponent": self.entries["name"][self.order[met]],
        } | {key: column[self.order[met]] for key, column in columns.items()}

    def forfeits_against(self, entry: int) -> Array:
        """For each row of its record, the matches that the opponent forfeited."""
        views = self.matches.views(np.array([entry]))
        theirs = views.opponent[views.shared("offender") == 1 - views.side]
        met = self.order[np.isin(self.order, views.opponent)]
        return np.bincount(theirs, minlength=self.size)[met]

    def matches_of(self, entry: int) -> Columns:
        """Its rows of the matches table, with it as the player on whichever side it sat."""
        views = self.matches.views(np.array([entry]))
        turned = {
            "first": views.player,
            "second": views.opponent,
            "repetition": views.shared("repetition"),
            "offender": np.abs(views.shared("offender") - views.side),
        }
        for key in ("score", "regret"):
            turned |= {key: views.own(key), f"opponent_{key}": views.opposed(key)}
        order = np.lexsort((turned["repetition"], turned["second"]))
        return self._listed({key: column[order] for key, column in turned.items()})

    def match_list(self, entries: Array) -> Columns:
        """These entries' matches from side 0."""
        return self._listed(self.matches.seated(entries, 0))

    def _listed(self, matches: Columns) -> Columns:
        names = self.entries["name"]
        offenders = np.where(matches["offender"] == 1, matches["second"], matches["first"])
        return {
            "player": names[matches["first"]],
            "opponent": names[matches["second"]],
            "feedback": self.entries["feedback"][matches["first"]],
            "opponent_feedback": self.entries["feedback"][matches["second"]],
            **{
                key: matches[key]
                for key in ("repetition", "score", "opponent_score", "regret", "opponent_regret")
            },
            "forfeit": np.where(np.isnan(matches["offender"]), None, names[offenders]),  # type: ignore[call-overload]
        }


def _letters(number: int) -> str:
    """A to Z, then AA."""
    return (_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)


def read_standings(store: Store, setting: int) -> Standings:
    about = as_in_setting(store.description, setting)
    matches = Matches(about, store.matches(setting), store.settled(setting))
    standings = Standings(about, setting, matches)
    knockout = standings.draw["rounds"] if standings.is_knockout and standings.draw else []
    rescore_forfeits(matches, knockout)
    return standings
