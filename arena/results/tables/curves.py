"""How regret and play developed during matches, averaged over their repetitions."""

from typing import NamedTuple

import numpy as np

from arena.results.standings.matches import Views
from arena.results.standings.standings import Standings
from arena.results.statistics import Array, half_widths, means, row_intervals
from arena.results.store.records import Match, checkpoints, narrowed, period_ends
from arena.results.store.store import Store
from arena.results.table import Columns


def curves_of(store: Store, standings: Standings, entry: int) -> Columns:
    """Return an entry's rows of the curves table: its regret by opponent, at each checkpoint."""
    views = standings.matches.views(np.array([entry]))
    return _means_by_round(standings, entry, views, "regret", _regrets(store, standings, views)[0])


def has_gap(standings: Standings) -> bool:
    """Return whether the game is known to be constant-sum, so that its regrets add up to a gap."""
    values = standings.setting["values"]
    return standings.has_regret and any(value is not None for *_, value in values)


def convergence_of(store: Store, standings: Standings, entry: int) -> Columns:
    """Return an entry's rows of the convergence table: the duality gap at each checkpoint."""
    views = standings.matches.views(np.array([entry]))
    gaps = _regrets(store, standings, views).sum(axis=0) / checkpoints(standings.setting["rounds"])
    return _means_by_round(standings, entry, views, "gap", gaps)


def _regrets(store: Store, standings: Standings, views: Views) -> Array:
    """Return the regrets so far, indexed by [player or opponent, view, checkpoint]."""
    rounds = standings.setting["rounds"]
    final_regrets = np.array([views.own("regret"), views.opposed("regret")])
    # In a match that was settled in bulk every round is the same, so regret grows linearly.
    regrets = np.multiply.outer(final_regrets, np.array(checkpoints(rounds)) / rounds)
    match_keys = [views.shared(key).tolist() for key in Match._fields[1:]]
    played = ~np.isnan(views.own("seconds") + final_regrets[0]) & (rounds > 1)
    for view in np.flatnonzero(played).tolist():
        if history := store.history(Match(standings.position, *(key[view] for key in match_keys))):
            side = views.side[view]
            regrets[:, view, :-1] = history.regrets[[side, 1 - side], :-1]
    return regrets


def _means_by_round(
    standings: Standings, entry: int, views: Views, column: str, values: Array
) -> Columns:
    """Average `values`, indexed by [view, checkpoint], into a row for each opponent and round."""
    marks = np.array(checkpoints(standings.setting["rounds"]))
    met = standings.order[np.isin(standings.order, views.opponent)]
    row = np.zeros(standings.size, int)
    row[met] = np.arange(len(met))
    points = (row[views.opponent, np.newaxis] * len(marks) + np.arange(len(marks))).ravel()
    names, size = standings.entries["name"], len(met) * len(marks)
    return {
        "player": names[[entry]].repeat(size),
        "opponent": names[met].repeat(len(marks)),
        "round": np.tile(marks, len(met)),
        column: means(points, values.ravel(), size),
        f"{column}_ci": half_widths(points, values.ravel(), size),
    }


_MOST_REPETITIONS = 200  # This is enough for a figure.


class MeanHistory(NamedTuple):
    """The course of one entry's matches against one opponent, averaged over the repetitions."""

    rounds: Array
    regret: Array
    regret_ci: Array
    bound: float
    profile: Array
    """The entry's mean use of each place, by [period, place]."""
    places: int
    gap: Array
    """The sum of both sides' regrets, divided by the rounds so far."""
    gap_ci: Array


def mean_history(
    store: Store, standings: Standings, player: int, opponent: int
) -> MeanHistory | None:
    """Average a player's matches against an opponent. Return None if none was completed."""
    views = standings.matches.views(np.array([player]), np.array([opponent]))
    completed = np.flatnonzero(np.isnan(views.shared("offender")))
    if not len(completed):
        return None
    regrets, repetitions = views.own("regret"), views.shared("repetition")
    final_sums, gaps = regrets + views.opposed("regret"), []
    rounds, setting = standings.setting["rounds"], standings.position
    marks, curves, profiles = np.array(checkpoints(rounds)), [], []
    constant = standings.about["entries"][player]["constant_profiles"][setting]
    for view in completed[:_MOST_REPETITIONS]:
        side = int(views.side[view])
        pair = (opponent, player) if side else (player, opponent)
        history = store.history(Match(setting, *pair, int(repetitions[view])))
        if history is None:  # The match was settled in bulk, so every round was the same.
            curves.append(regrets[view] * marks / rounds)
            gaps.append(np.full(len(marks), final_sums[view] / rounds))
            profiles.append(narrowed(np.array([constant] * len(period_ends(rounds)))))
        else:
            curves.append(history.regrets[side])
            gaps.append(history.regrets.sum(axis=0) / marks)
            profiles.append(history[1 + side])
    mean, half_width = row_intervals(np.array(curves).T)
    bound = float(views.own("bound")[completed].mean()) if standings.has_regret else np.nan
    places = standings.setting["place_counts"][side]
    gap, gap_ci = row_intervals(np.array(gaps).T)
    profile = np.mean(profiles, axis=0)
    return MeanHistory(marks, mean, half_width, bound, profile, places, gap, gap_ci)
