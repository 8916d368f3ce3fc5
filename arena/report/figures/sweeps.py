"""Figures along a sweep: of the settings, or of an entry's option."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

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
from arena.report.figures.drawing import Drawing
from arena.report.figures.specs import MOST_PANELS, of_panels
from arena.report.figures.style import (
    INK,
    LineStyle,
)
from arena.results.standings.standings import Standings
from arena.results.table import Row, Table
from arena.results.tables import options
from arena.results.tables.opponents import regrets, sweep_of


def title_of(context: FigureContext, values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {context.label(context.privacy(str(value)))}"
        for key, value in values.items()
        if value is not None
    )


def in_panels(
    context: FigureContext, by_setting: list[tuple[Standings, list[FigureSpec]]]
) -> Iterator[FigureSpec]:
    by_name = defaultdict(list)
    for standings, specs in reversed(by_setting):
        for spec in specs:
            by_name[spec.name].append((title_of(context, standings.setting["parameters"]), spec))
    for titled in by_name.values():
        room = max(1, MOST_PANELS // titled[0][1].draw.panels)
        yield _joined(titled[:room][::-1], len(context.view.standings))


def _joined(titled: list[tuple[str, FigureSpec]], settings: int) -> FigureSpec:
    titles, specs = zip(*titled, strict=True)
    last: FigureSpec = specs[-1]
    fewer = f" Only {len(specs)} of {settings:,} settings." * (len(specs) < settings)
    if len(specs) == 1:
        fewer = f" With {titles[0]}.{fewer}"
    omitted = "".join(dict.fromkeys(spec.draw.omitted for spec in specs)) + fewer
    last = last._replace(caption=last.caption + fewer)
    if len(specs) == 1:
        return last._replace(draw=last.draw._replace(omitted=omitted))
    if last.panels:
        panels = Panels.joined([(title, spec.panels) for title, spec in titled if spec.panels])
        return last._replace(draw=panels.drawing(omitted), panels=panels)
    pictures = [spec.draw.pictures[0] for spec in specs]
    return last._replace(draw=Drawing(pictures, omitted, titles), grid=None)


_DASHES = (), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2), (5, 1.5, 1, 1.5, 1, 1.5)


def setting_figures(
    context: FigureContext, entries: list[int], opponents: list[int]
) -> Iterator[FigureSpec]:
    """Regret and time against each swept key, with panels for the values of the others."""
    down, across = sorted(entries[: context.most_lines]), sorted(opponents[: context.most_panels])
    view = context.view
    points = {
        (row, point["opponent"], _values(point, view.swept_keys)): point
        for row in down
        for point in sweep_of(view.standings, row)
    }
    scope = leading(down, entries) + leading(across, opponents, "opponents")
    has_regret = any(point["regret"] is not None for point in points.values())
    dimensions = _dimensions([standings.setting["parameters"] for standings in view.standings])
    for keys in reversed(dimensions):
        held = [key for other in dimensions if other != keys for key in other]
        groups = defaultdict(list)
        for standings in view.standings:
            groups[_values(standings.setting["parameters"], held)].append(standings)
        shown = list(groups.values())[-(MOST_PANELS // len(across)) :]
        omitted = scope
        if (count := sum(map(len, shown))) < len(view.standings):
            omitted += f" Only {count:,} of {len(view.standings):,} settings."
        axis = _Axis.along(context, keys)
        along = partial(_panels, context, points, down, across, axis, shown, held)
        suffix = "" if keys == dimensions[-1] else "-by-" + re.sub(r"\W", "-", keys[0])
        if has_regret:
            panels = along("regret", "regret")
            caption = context.explained(f"Final regret against {axis.title}", panels)
            # The page opens with the sweep section, where one figure of one role is enough.
            section = "regret" if suffix or context.standings.sides[entries[0]] else "sweep"
            yield of_panels(context, f"sweep-regret{suffix}", section, caption, omitted, panels)
        panels = along("microseconds", "µs per round")
        caption = f"Time per round against {axis.title}."
        yield of_panels(context, f"sweep-time{suffix}", "time", caption, omitted, panels)


def _values(parameters: Row, keys: list[str]) -> str:
    return repr([parameters[key] for key in keys])


def _dimensions(settings: list[Row]) -> list[list[str]]:
    """A key that is crossed with all the others is one by itself, and the rest vary together."""

    def count(keys: list[str]) -> int:
        return len({_values(setting, keys) for setting in settings})

    varying = [key for key in settings[0] if count([key]) > 1] or list(settings[0])[-1:]
    crossed = [
        key
        for key in varying
        if count([key]) * count([other for other in varying if other != key]) == len(settings)
    ]
    linked = [key for key in varying if key not in crossed]
    return [linked] * bool(linked) + [[key] for key in crossed]


class _Axis(NamedTuple):
    title: str
    sizes: list[Any]
    """By setting."""

    @classmethod
    def along(cls, context: FigureContext, keys: list[str]) -> "_Axis":
        """Keys that vary together are placed by the first whose number tells them apart."""
        settings = [standings.setting["parameters"] for standings in context.view.standings]
        count = len({_values(setting, keys) for setting in settings})
        for key in keys:
            sizes = _sizes(context, [setting[key] for setting in settings])
            if len(keys) == 1:
                return cls(key, sizes)
            if len(set(sizes)) == count and not any(isinstance(size, str) for size in sizes):
                return cls(f"{key} (with {', '.join(k for k in keys if k != key)})", sizes)
        by_key = [_sizes(context, [setting[key] for setting in settings]) for key in keys]
        ticks = ["\n".join(map(str, sizes)) for sizes in zip(*by_key, strict=True)]
        return cls(" / ".join(keys), ticks)


def _panels(
    context: FigureContext,
    points: dict[tuple[int, str, str], Row],
    down: list[int],
    across: list[int],
    axis: _Axis,
    groups: list[list[Standings]],
    held: list[str],
    measure: str,
    title: str,
) -> Panels:
    """In each of `groups`, the `held` keys are the same."""

    def lines(settings: list[Standings], opponent: int) -> Iterator[Series]:
        name, keys = context.names[opponent], context.view.swept_keys
        for entry in down:
            found = [
                points.get((entry, name, _values(s.setting["parameters"], keys))) for s in settings
            ]
            if met := [(s, point) for s, point in zip(settings, found, strict=True) if point]:
                yield _over_settings(context, entry, opponent, met, axis, measure)

    paint, parts = partial(curves.by_size, axis.title, title), []
    for settings in groups:
        series = [list(lines(settings, opponent)) for opponent in across]
        values = {key: settings[0].setting["parameters"][key] for key in held}
        parts.append((title_of(context, values), Panels(context.labels(across), series, paint)))
    return Panels.joined(parts) if held else parts[0][1]


def _over_settings(
    context: FigureContext,
    entry: int,
    opponent: int,
    met: list[tuple[Standings, Row]],
    axis: _Axis,
    measure: str,
) -> Series:
    points = [point for _, point in met]
    bands = bounds = np.full(len(points), np.nan)
    if measure == "regret":
        bands = values_of(points, "regret_ci")
        bounds = np.array([None if p["bound_vacuous"] else p["bound"] for p in points], float)
    sizes = [axis.sizes[standings.position] for standings, _ in met]
    line = Series(context.line_style(entry), sizes, values_of(points, measure), bands, bounds)
    if measure != "regret":
        return line
    return context.sampled(line, [completed_matches(each, entry, opponent) for each, _ in met])


def _sizes(context: FigureContext, values: list[Any]) -> list[Any]:
    """Places on an axis. Labels that are shortened alike are numbered, or they would share one."""
    labels = {str(value): context.label(context.privacy(str(value))) for value in values}
    uses, numbers = Counter(labels.values()), Counter[str]()
    for text, label in labels.items():
        if uses[label] > 1:
            numbers[label] += 1
            labels[text] = f"{label} ({numbers[label]})"
    return [value if isinstance(value, int | float) else labels[str(value)] for value in values]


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
            caption += " Each point is an entry."
            omitted = leading(lines, families, "lines") + leading(across, others, "opponents")
            name = "option-" + re.sub(r"\W", "-", option)
            yield of_panels(context, name, "sweep", caption, omitted + context.scope, panels)


def _over_option(
    context: FigureContext, option: str, lines: dict[str, list[int]], opponents: list[int]
) -> list[list[Series]]:
    series: list[list[Series]] = [[] for _ in opponents]
    entries = sorted(entry for line in lines.values() for entry in line)
    values = [options.swept(context.about["entries"][entry])[option] for entry in entries]
    size_of = dict(zip(entries, _sizes(context, values), strict=True))
    for (name, line), dashes in zip(sorted(lines.items()), _DASHES, strict=False):
        line.sort()
        table = Table("regret", regrets(context.standings, np.array(line), {}))
        found = {(row["player"], row["opponent"]): row for row in table}
        sizes = [size_of[entry] for entry in line]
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
