"""The numbers behind each entry's view, packed small.

A large field cannot have every pair in a page. Entries are then lined up by their place in their
role, and only pairs with one of the first few are kept. `entry.js` reads what is written here.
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
_MOST_HISTORIES = 16_000  # each takes about 0.2 ms to read
_MOST_REPETITIONS = 200
_MOST_SHADES = 300_000  # cells of the pictures of where entries played


def packed(view: ResultsView, settings: list[dict[str, Any]], scale: Scale, most_bytes: int) -> str:
    """`settings`, each with its records and histories added, as gzipped JSON in Base64."""
    share = 1 / len(settings)
    while True:
        whole = [
            given | _numbers(view, standings, share, scale, given["regret"])
            for given, standings in zip(settings, view.standings, strict=True)
        ]
        text = json.dumps(whole, separators=(",", ":"), allow_nan=False)
        blob = base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()
        if len(blob) <= most_bytes or share * len(settings) < 0.01:
            return blob
        share *= 0.8 * most_bytes / len(blob)


def _numbers(
    view: ResultsView, standings: Standings, share: float, scale: Scale, regret: bool
) -> dict[str, Any]:
    if not len(standings.order):  # a stage that has yet to be drawn
        return {"line": [], "records": []}
    order, sides = standings.order, standings.sides[standings.order]
    line = order[np.argsort(np.arange(len(order)) - np.searchsorted(sides, sides), kind="stable")]
    pairs = np.cumsum(np.arange(len(line), 0, -1))
    leaders = max(1, int(np.searchsorted(pairs, share * _MOST_PAIRS, "right")))
    return (
        {"line": line.tolist()}
        | _records(standings, line, leaders, scale, regret)
        | _histories(view, standings, line, share)
    )


def _places(standings: Standings, line: Array) -> Array:
    """By entry, for those in the line."""
    places = np.zeros(standings.size, int)
    places[line] = np.arange(len(line))
    return places


def _records(
    standings: Standings, line: Array, leaders: int, scale: Scale, regret: bool
) -> dict[str, Any]:
    """`records[i][j - i]` is the place in `kinds` of how the i-th in line did against the j-th."""
    parts, place = [], _places(standings, line)
    for block in standings.matches.blocks(line[:leaders]):
        start = place[block[0]]
        views, width = standings.matches.views(block, line[start:]), len(line) - start
        cells = (place[views.player] - start) * width + place[views.opponent] - start
        size, offender = len(block) * width, views.shared("offender")
        counted = [views.points == 1, views.points == 0, offender == views.side]
        counted += [offender == 1 - views.side, views.points == 0.5]
        scores = views.score, views.opposed("score")
        columns: list[Array] = [scale.factor * means(cells, score, size) for score in scores]
        columns += [np.bincount(cells[which], minlength=size) for which in counted]
        for summary in (means, half_widths) if regret else ():
            columns += [summary(cells, of("regret"), size) for of in (views.own, views.opposed)]
        later = np.triu(np.ones((len(block), width), bool)).ravel()
        parts.append([column[later] for column in columns])
    digits = [*[max(3, scale.digits - 1)] * 2, 0, 0, 0, 0, 0, 2, 2, 2, 2]
    kinds, which = _distinct([np.concatenate(part) for part in zip(*parts, strict=True)], digits)
    starts = np.cumsum(len(line) - np.arange(leaders - 1))
    return {"kinds": kinds, "records": [row.tolist() for row in np.split(which, starts)]}


def _distinct(columns: list[Array], digits: list[int]) -> tuple[list[Any], Array]:
    """The distinct rows after rounding, and which each row is; `unique` by rows is slow."""
    key, coded = np.zeros(len(columns[0]), np.int64), []
    for column, decimals in zip(columns, digits, strict=False):
        exact = np.unique(column)
        values, merged = np.unique(
            [round(v, decimals) for v in exact.tolist()], return_inverse=True
        )
        codes = merged[np.searchsorted(exact, column)]
        if key.max() > 2**31:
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
    """`curves` and `profiles` are by "entry opponent", and `profiles` also by "entry" alone."""
    stored, place, most = (
        standings.matches.stored,
        _places(standings, line),
        share * _MOST_HISTORIES,
    )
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
                pair = match[1 + side], match[2 - side]
                regrets[pair].append(history.regrets[side][marks])
                if standings.about["entries"][pair[0]]["constant_profiles"][match.setting] is None:
                    profiles[pair].append(history[1 + side])
    has_curves = standings.has_regret and rounds > 1
    return {
        "marks": period_ends(rounds),
        "followed": leaders,
        "sampled": min(repetitions, standings.about["repetitions"]),
        "curves": {
            f"{a} {b}": _scaled(_mean(c), 500) for (a, b), c in regrets.items() if has_curves
        },
        "profiles": _profiles(profiles, share * _MOST_SHADES),
    }


def _profiles(by_pair: dict[tuple[int, int], list[Array]], most: float) -> dict[str, Any]:
    """As room runs out, first each pair's goes, and then the passing of time."""
    by_entry: dict[str, list[Array]] = defaultdict(list)
    for (entry, _), profiles in by_pair.items():
        by_entry[str(entry)] += profiles
    shown = dict(by_entry)
    if sum(profiles[0].size for profiles in by_pair.values()) <= most:
        shown |= {f"{entry} {other}": profiles for (entry, other), profiles in by_pair.items()}
    timeless = sum(profiles[0].size for profiles in by_entry.values()) > most
    averaged = {key: _mean(profiles) for key, profiles in shown.items()}
    return {
        key: _scaled(profile.mean(axis=0, keepdims=True).T if timeless else profile.T, 999)
        for key, profile in averaged.items()
    }


def _mean(arrays: list[Array]) -> Array:
    return np.add.reduce(arrays, dtype=float) / len(arrays)


def _scaled(values: Array, steps: int) -> tuple[float, list[Any]]:
    """The size of a step, and the values in whole steps: enough to draw them by."""
    values = np.nan_to_num(values)
    top = float(np.abs(values).max())
    return float(f"{top / steps:.5g}"), np.rint(values * steps / (top or 1)).astype(int).tolist()
