"""Regret as matches went on, over all their repetitions."""

import numpy as np

from arena.results.standings import Standings
from arena.results.statistics import half_widths, means
from arena.results.store.records import Match, checkpoints
from arena.results.store.store import Store
from arena.results.table import Columns


def curves_of(store: Store, standings: Standings, entry: int) -> Columns:
    """An entry's rows of the curves table: those of the regret table, at each checkpoint."""
    views, rounds = standings.matches.views(np.array([entry])), standings.setting["rounds"]
    marks, final = np.array(checkpoints(rounds)), views.own("regret")
    regrets = np.outer(final, marks / rounds)  # as in bulk, where every round is the same
    seats = [views.shared(key).tolist() for key in Match._fields[1:]]
    played = ~np.isnan(views.own("seconds") + final) & (rounds > 1)
    for view in np.flatnonzero(played).tolist():
        if history := store.history(Match(standings.position, *(key[view] for key in seats))):
            regrets[view, :-1] = history.regrets[views.side[view], :-1]
    met = standings.order[np.isin(standings.order, views.opponent)]
    row = np.zeros(standings.size, int)
    row[met] = np.arange(len(met))
    points = (row[views.opponent, np.newaxis] * len(marks) + np.arange(len(marks))).ravel()
    names, size = standings.entries["name"], len(met) * len(marks)
    return {
        "player": names[[entry]].repeat(size),
        "opponent": names[met].repeat(len(marks)),
        "round": np.tile(marks, len(met)),
        "regret": means(points, regrets.ravel(), size),
        "regret_ci": half_widths(points, regrets.ravel(), size),
    }
