"""How the matches between two entries went, over their repetitions."""

from typing import NamedTuple

import numpy as np

from arena.results.standings import Standings
from arena.results.statistics import Array, row_intervals
from arena.results.store.records import Match, checkpoints, narrowed, period_ends
from arena.results.store.store import Store

_MOST_REPETITIONS = 200  # enough for a figure


class MeanHistory(NamedTuple):
    rounds: Array
    regret: Array
    regret_ci: Array
    bound: float
    profile: Array
    """[period, place] means."""
    places: int


def mean_history(
    store: Store, standings: Standings, player: int, opponent: int
) -> MeanHistory | None:
    """From the player's side; None if no match between the two was completed."""
    views = standings.matches.views(np.array([player]), np.array([opponent]))
    completed = np.flatnonzero(np.isnan(views.shared("offender")))
    if not len(completed):
        return None
    regrets, repetitions = views.own("regret"), views.shared("repetition")
    rounds, setting = standings.setting["rounds"], standings.position
    marks, curves, profiles = np.array(checkpoints(rounds)), [], []
    constant = standings.about["entries"][player]["constant_profiles"][setting]
    for view in completed[:_MOST_REPETITIONS]:
        side = int(views.side[view])
        pair = (opponent, player) if side else (player, opponent)
        history = store.history(Match(setting, *pair, int(repetitions[view])))
        if history is None:  # settled in bulk: every round was the same
            curves.append(regrets[view] * marks / rounds)
            profiles.append(narrowed(np.array([constant] * len(period_ends(rounds)))))
        else:
            curves.append(history.regrets[side])
            profiles.append(history[1 + side])
    mean, half_width = row_intervals(np.array(curves).T)
    bound = float(views.own("bound")[completed].mean()) if standings.has_regret else np.nan
    places = standings.setting["place_counts"][side]
    return MeanHistory(marks, mean, half_width, bound, np.mean(profiles, axis=0), places)
