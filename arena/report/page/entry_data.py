"""Packs the numbers behind each entry's view into a small string, which `entry.js` reads.

A page has no room for every pair of a large field. The entries are therefore put in a `line`,
ordered by their rank within their role, and only the pairs that include a leader are stored.
A `share` is the fraction of each limit below that one setting may use.
"""

import base64
import gzip
import json
from collections import defaultdict
from typing import Any

import numpy as np

from arena.report.page.scale import Scale
from arena.results.standings.standings import Standings
from arena.results.statistics import Array, half_widths, means
from arena.results.store.records import Match, checkpoints, period_ends
from arena.results.view import ResultsView

_MOST_PAIRS = 1_000_000
_MOST_HISTORIES = 16_000  # Each history takes about 0.2 ms to read.
_MOST_REPETITIONS = 200
_MOST_SHADES = 300_000  # This limits the cells in all the pictures of where entries played.


def packed(view: ResultsView, settings: list[dict[str, Any]], scale: Scale, most_bytes: int) -> str:
    """Add each setting's match data to `settings`, and return them as gzipped JSON in Base64.

    Pairs are dropped until the result fits into `most_bytes`, or only very few are left.
    """
    share = 1 / len(settings)
    while True:
        complete_settings = [
            setting | _match_data(view, standings, share, scale, setting["regret"])
            for setting, standings in zip(settings, view.standings, strict=True)
        ]
        text = json.dumps(complete_settings, separators=(",", ":"), allow_nan=False)
        blob = base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()
        if len(blob) <= most_bytes or share * len(settings) < 0.01:
            return blob
        share *= 0.8 * most_bytes / len(blob)


def _match_data(
    view: ResultsView, standings: Standings, share: float, scale: Scale, regret: bool
) -> dict[str, Any]:
    """Return one setting's entries in order (`line`), with their results and histories.

    `share` is the fraction of the page's limits on pairs and histories that this setting may use.
    """
    if not len(standings.order):  # This stage has no entries yet.
        return {"line": [], "records": []}
    order, sides = standings.order, standings.sides[standings.order]
    # Interleave the roles, so that the leaders of both are at the front of the line.
    line = order[np.argsort(np.arange(len(order)) - np.searchsorted(sides, sides), kind="stable")]
    pairs = np.cumsum(np.arange(len(line), 0, -1))
    leaders = max(1, int(np.searchsorted(pairs, share * _MOST_PAIRS, "right")))
    return (
        {"line": line.tolist()}
        | _records(standings, line, leaders, scale, regret)
        | _histories(view, standings, line, share)
    )


def _positions_in_line(standings: Standings, line: Array) -> Array:
    """Return each entry's position in `line`. An entry that is not in the line gets 0."""
    places = np.zeros(standings.size, int)
    places[line] = np.arange(len(line))
    return places


def _records(
    standings: Standings, line: Array, leaders: int, scale: Scale, regret: bool
) -> dict[str, Any]:
    """Return the results of every pair that includes one of the first `leaders` entries in `line`.

    `kinds` lists the distinct results. `records[i][j - i]` is the index in `kinds` of how the i-th
    entry in the line did against the j-th. `recordsOf` in entry.js names a result's columns.
    """
    parts, place = [], _positions_in_line(standings, line)
    for block in standings.matches.blocks(line[:leaders]):
        start = place[block[0]]
        views, width = standings.matches.views(block, line[start:]), len(line) - start
        cells = (place[views.player] - start) * width + place[views.opponent] - start
        size = len(block) * width
        outcome_masks = [views.points == 1, views.opponent_points == 1, views.forfeited]
        outcome_masks += [views.opponent_forfeited, views.points == 0.5, views.both_forfeited]
        scores = views.score, views.opposed("score")
        columns: list[Array] = [scale.factor * means(cells, score, size) for score in scores]
        columns += [np.bincount(cells[which], minlength=size) for which in outcome_masks]
        for summary in (means, half_widths) if regret else ():
            columns += [summary(cells, of("regret"), size) for of in (views.own, views.opposed)]
        upper_triangle = np.triu(np.ones((len(block), width), bool)).ravel()
        parts.append([column[upper_triangle] for column in columns])
    # The columns are two scores, six counts, and then the regrets and their intervals.
    digits = [*[max(3, scale.digits - 1)] * 2, 0, 0, 0, 0, 0, 0, 2, 2, 2, 2]
    kinds, which = _distinct_rows(
        [np.concatenate(part) for part in zip(*parts, strict=True)], digits
    )
    starts = np.cumsum(len(line) - np.arange(leaders - 1))
    return {"kinds": kinds, "records": [row.tolist() for row in np.split(which, starts)]}


def _distinct_rows(columns: list[Array], digits: list[int]) -> tuple[list[Any], Array]:
    """Round the columns to `digits`, and return the distinct rows and each row's index in them."""
    # NumPy's `unique` is slow on rows, so each row is first encoded as one integer.
    key, coded = np.zeros(len(columns[0]), np.int64), []
    for column, decimals in zip(columns, digits, strict=False):
        exact = np.unique(column)
        values, merged = np.unique(
            [round(v, decimals) for v in exact.tolist()], return_inverse=True
        )
        codes = merged[np.searchsorted(exact, column)]
        if key.max() > 2**31:  # Renumber the keys, so that the next product cannot overflow.
            key = np.unique(key, return_inverse=True)[1]
        key = key * len(values) + codes
        coded.append((np.where(np.isfinite(values), values, None), codes))  # type: ignore[call-overload]
    which = np.searchsorted(keys := np.unique(key), key)
    example = np.zeros(len(keys), int)
    example[which] = np.arange(len(key))
    return list(zip(*(values[codes[example]] for values, codes in coded), strict=True)), which


def _histories(
    view: ResultsView, standings: Standings, line: Array, share: float
) -> dict[str, Any]:
    """Return mean regret curves and profiles of play, for as many pairs as fit the share.

    Both are keyed by "ENTRY OPPONENT". `profiles` also has each entry's mean, under "ENTRY".
    """
    stored, place = standings.matches.stored, _positions_in_line(standings, line)
    most = share * _MOST_HISTORIES
    repetitions = int(np.clip(most / (len(line) * min(len(line), 6)), 1, _MOST_REPETITIONS))
    rows = np.flatnonzero(np.isnan(stored["offender"]) & (stored["repetition"] < repetitions))
    leader = np.minimum(place[stored["first"][rows]], place[stored["second"][rows]])
    counts = np.cumsum(np.bincount(leader, minlength=len(line)))
    leaders = max(1 + int(standings.sides.any()), int(np.searchsorted(counts, most, "right")))
    rounds = standings.setting["rounds"]
    marks = np.isin(checkpoints(rounds), period_ends(rounds))
    regrets, profiles = defaultdict(list), defaultdict(list)
    for key in zip(
        *(stored[k][rows[leader < leaders]].tolist() for k in Match._fields), strict=True
    ):
        match = Match(*key)
        if history := view.history(match):
            for side in range(1 + (match.first != match.second)):
                pair = (match.second, match.first) if side else (match.first, match.second)
                regrets[pair].append(history.regrets[side][marks])
                if standings.about["entries"][pair[0]]["constant_profiles"][match.setting] is None:
                    profiles[pair].append(history[1 + side])
    has_curves = standings.has_regret and rounds > 1
    return {
        "marks": period_ends(rounds),
        "followed": leaders,
        "sampled": min(repetitions, standings.about["repetitions"]),
        "curves": {
            f"{a} {b}": _quantised(_mean(c), 500) for (a, b), c in regrets.items() if has_curves
        },
        "profiles": _profiles(profiles, share * _MOST_SHADES),
    }


def _profiles(by_pair: dict[tuple[int, int], list[Array]], most: float) -> dict[str, Any]:
    """Average where each entry played, aiming for at most `most` numbers.

    To save room, first drop the profiles of single pairs, and then average over the rounds too.
    """
    by_entry: dict[str, list[Array]] = defaultdict(list)
    for (entry, _), profiles in by_pair.items():
        by_entry[str(entry)] += profiles
    by_key = dict(by_entry)
    if sum(profiles[0].size for profiles in by_pair.values()) <= most:
        by_key |= {f"{entry} {other}": profiles for (entry, other), profiles in by_pair.items()}
    must_average_rounds = sum(profiles[0].size for profiles in by_entry.values()) > most
    averaged = {key: _mean(profiles) for key, profiles in by_key.items()}
    return {
        key: _quantised(
            profile.mean(axis=0, keepdims=True).T if must_average_rounds else profile.T, 999
        )
        for key, profile in averaged.items()
    }


def _mean(arrays: list[Array]) -> Array:
    return np.add.reduce(arrays, dtype=float) / len(arrays)


def _quantised(values: Array, steps: int) -> tuple[float, list[Any]]:
    """Round the values to whole steps, and return the size of a step and the counts of steps."""
    values = np.nan_to_num(values)
    top = float(np.abs(values).max())
    return float(f"{top / steps:.5g}"), np.rint(values * steps / (top or 1)).astype(int).tolist()
