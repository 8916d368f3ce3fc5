"""Figures along a sweep: of the settings, or of an entry's option."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from arena.report.figures import curves
from arena.report.figures.context import (
    FigureContext,
    FigureSpec,
    completed_matches,
    leading,
    values_of,
)
from arena.report.figures.curves import Panels, Series
from arena.report.figures.style import (
    INK,
    LineStyle,
)
from arena.results import options
from arena.results.table import Row, Table
from arena.results.tabulation import sweep_of

_DASHES = (), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2), (5, 1.5, 1, 1.5, 1, 1.5)


def setting_figures(
    context: FigureContext, entries: list[int], opponents: list[int]
) -> Iterator[FigureSpec]:
    down, across = sorted(entries[: context.most_lines]), sorted(opponents[: context.most_panels])
    *others, key = context.view.swept_keys
    held = {other: context.standings.setting["parameters"][other] for other in others}
    points = defaultdict(list)
    for row in down:
        for point in sweep_of(context.view.standings, row):
            if all(point[other] == value for other, value in held.items()):
                points[row, point["opponent"]].append(point)

    def along(measure: str, title: str) -> Panels:
        series = [
            [
                _over_settings(context, row, column, line, key, measure)
                for row in down
                if (line := points[row, context.names[column]])
            ]
            for column in across
        ]
        return Panels(context.labels(across), series, partial(curves.by_size, key, title))

    scope = leading(down, entries) + leading(across, opponents, "opponents") + context.holding(held)
    if any(point["regret"] is not None for line in points.values() for point in line):
        panels = along("regret", "regret")
        caption = context.explained(f"Final regret against {key}", panels) + scope
        # The page opens with the sweep section, where one role's figure is enough.
        section = "regret" if context.standings.sides[entries[0]] else "sweep"
        yield FigureSpec("sweep-regret", section, caption, panels.together, panels)
    panels, caption = along("microseconds", "µs per round"), f"Time per round against {key}."
    yield FigureSpec("sweep-time", "time", caption + scope, panels.together, panels)


def _over_settings(
    context: FigureContext, entry: int, opponent: int, points: list[Row], key: str, measure: str
) -> Series:
    bands = bounds = np.full(len(points), np.nan)
    if measure == "regret":
        bands = values_of(points, "regret_ci")
        bounds = np.array([None if p["bound_vacuous"] else p["bound"] for p in points], float)
    sizes = [_size(context, point[key]) for point in points]
    line = Series(context.line_style(entry), sizes, values_of(points, measure), bands, bounds)
    if measure != "regret":
        return line
    settings = {repr([*s.setting["parameters"].values()]): s for s in context.view.standings}
    own = [settings[repr([point[k] for k in context.view.swept_keys])] for point in points]
    return context.sampled(
        line, [completed_matches(standings, entry, opponent) for standings in own]
    )


def _size(context: FigureContext, value: Any) -> Any:
    return value if isinstance(value, int | float) else context.label(context.privacy(str(value)))


def option_figures(
    context: FigureContext, entries: list[int], opponents: list[int]
) -> Iterator[FigureSpec]:
    chosen = {entry: options.swept(context.about["entries"][entry]) for entry in entries}
    for option in sorted({option for choice in chosen.values() for option in choice}):
        families = defaultdict(list)
        for entry, choice in chosen.items():
            if option in choice:
                held = ", ".join(f"{k}={v}" for k, v in choice.items() if k != option)
                name = options.family(context.about["entries"][entry])
                families[f"{name} ({held})" if held else name].append(entry)
        lines = dict(list(families.items())[: len(_DASHES)])
        varied = {entry for line in families.values() for entry in line}
        others = [other for other in opponents if other not in varied] or opponents
        series = _over_option(context, option, lines, across := others[: context.most_panels])
        if any(not np.isnan(line.means).all() for panel in series for line in panel):
            paint = partial(curves.by_size, context.label(option), "regret")
            panels = Panels(context.labels(across), series, paint)
            caption = context.explained(f"Final regret against {option}", panels, "intervals")
            caption += " Each point is an entry." + leading(lines, families, "lines")
            caption += leading(across, others, "opponents") + context.scope
            name = "option-" + re.sub(r"\W", "-", option)
            yield FigureSpec(name, "sweep", caption, panels.together, panels)


def _over_option(
    context: FigureContext, option: str, lines: dict[str, list[int]], opponents: list[int]
) -> list[list[Series]]:
    series: list[list[Series]] = [[] for _ in opponents]
    for (name, line), dashes in zip(sorted(lines.items()), _DASHES, strict=False):
        line.sort()
        table = Table("regret", context.standings.pairings(np.array(line), {}))
        found = {(row["player"], row["opponent"]): row for row in table}
        sizes = [_size(context, options.swept(context.about["entries"][e])[option]) for e in line]
        line_style, dots = (
            LineStyle(context.label(name), INK, "", dashes),
            tuple(map(context.line_style, line)),
        )
        for panel, other in zip(series, opponents, strict=True):
            points = [found.get((context.names[e], context.names[other]), {}) for e in line]
            means, bands = values_of(points, "regret"), values_of(points, "regret_ci")
            drawn = Series(line_style, sizes, means, bands, np.full(len(line), np.nan), dots)
            counts = [completed_matches(context.standings, entry, other) for entry in line]
            panel.append(context.sampled(drawn, counts))
    return series
