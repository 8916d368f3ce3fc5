"""Figures for sweeps, which vary either the tournament's settings or an entry's option."""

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
    float_column,
    omission_note,
    panels_spec,
)
from arena.report.figures.curves import Panels, Series
from arena.report.figures.drawing import Drawing
from arena.report.figures.style import INK, LineStyle
from arena.results.standings.standings import Standings
from arena.results.table import Row, Table
from arena.results.tables import options
from arena.results.tables.opponents import regrets, sweep_of

MOST_PANELS = 48
_DASHES = (), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2), (5, 1.5, 1, 1.5, 1, 1.5)


def _setting_title(context: FigureContext, values: Mapping[str, Any]) -> str:
    """Return a panel's title for a setting, such as "troops = 6, rounds = 3"."""
    return ", ".join(
        f"{key} = {context.label(context.privacy(str(value)))}"
        for key, value in values.items()
        if value is not None
    )


def merge_settings(
    context: FigureContext, by_setting: list[tuple[Standings, list[FigureSpec]]]
) -> Iterator[FigureSpec]:
    """Merge the settings' figures of the same name, keeping as many of the last settings as fit."""
    by_name = defaultdict(list)
    for standings, specs in reversed(by_setting):
        for spec in specs:
            by_name[spec.name].append(
                (_setting_title(context, standings.setting["parameters"]), spec)
            )
    for titled in by_name.values():
        room = max(1, MOST_PANELS // titled[0][1].draw.panels)
        yield _merge_versions(titled[:room][::-1], len(context.view.standings))


def _merge_versions(titled: list[tuple[str, FigureSpec]], settings: int) -> FigureSpec:
    """Merge one figure's versions, each given with the title of its setting, into one figure.

    `settings` is how many settings the sweep has, so that the caption can say if some are missing.
    """
    titles, specs = zip(*titled, strict=True)
    last: FigureSpec = specs[-1]
    fewer = _some_settings_note(len(specs), settings)
    if len(specs) == 1:
        fewer = f" This is for {titles[0]}.{fewer}"
    omitted = "".join(dict.fromkeys(spec.draw.omitted for spec in specs)) + fewer
    last = last._replace(caption=last.caption + fewer)
    if len(specs) == 1:
        return last._replace(draw=last.draw._replace(omitted=omitted))
    if last.panels:
        panels = Panels.joined([(title, spec.panels) for title, spec in titled if spec.panels])
        return last._replace(draw=panels.drawing(omitted), panels=panels)
    pictures = [spec.draw.pictures[0] for spec in specs]
    return last._replace(draw=Drawing(pictures, omitted, titles), grid=None)


def _some_settings_note(shown: int, total: int) -> str:
    """Return a sentence saying that some settings are left out, or "" if all are shown."""
    return f" The figure shows only {shown:,} of {total:,} settings." if shown < total else ""


def setting_figures(
    context: FigureContext, entries: list[int], opponents: list[int]
) -> Iterator[FigureSpec]:
    """Yield figures of regret and time against each swept key, with panels for the other keys."""
    down, across = sorted(entries[: context.most_lines]), sorted(opponents[: context.most_panels])
    view = context.view
    points = {
        (row, point["opponent"], _values_key(point, view.swept_keys)): point
        for row in down
        for point in sweep_of(view.standings, row)
    }
    scope = omission_note(down, entries) + omission_note(across, opponents, "opponents")
    has_regret = any(point["regret"] is not None for point in points.values())
    dimensions = _dimensions([standings.setting["parameters"] for standings in view.standings])
    for keys in reversed(dimensions):
        held = [key for other in dimensions if other != keys for key in other]
        groups = defaultdict(list)
        for standings in view.standings:
            groups[_values_key(standings.setting["parameters"], held)].append(standings)
        shown = list(groups.values())[-(MOST_PANELS // len(across)) :]
        omitted = scope + _some_settings_note(sum(map(len, shown)), len(view.standings))
        axis = _Axis.along(context, keys)
        along = partial(_panels, context, points, down, across, axis, shown, held)
        suffix = "" if keys == dimensions[-1] else "-by-" + re.sub(r"\W", "-", keys[0])
        if has_regret:
            panels = along("regret", "regret")
            caption = context.curves_caption(f"Final regret against {axis.title}", panels)
            # The page opens with the sweep section, where one figure of one role is enough.
            section = "regret" if suffix or context.standings.sides[entries[0]] else "sweep"
            yield panels_spec(context, f"sweep-regret{suffix}", section, caption, omitted, panels)
        panels = along("microseconds", "µs per round")
        caption = f"Time per round against {axis.title}."
        yield panels_spec(context, f"sweep-time{suffix}", "time", caption, omitted, panels)


def _values_key(parameters: Row, keys: list[str]) -> str:
    """Return the values of `keys` as a string, which is hashable even if a value is a list."""
    return repr([parameters[key] for key in keys])


def _dimensions(settings: list[Row]) -> list[list[str]]:
    """Group the swept keys into the sweep's dimensions.

    A key that takes every value with every combination of the others is a dimension by itself.
    The remaining keys vary together, and form one dimension.
    """

    def count(keys: list[str]) -> int:
        return len({_values_key(setting, keys) for setting in settings})

    varying = [key for key in settings[0] if count([key]) > 1] or list(settings[0])[-1:]
    crossed = [
        key
        for key in varying
        if count([key]) * count([other for other in varying if other != key]) == len(settings)
    ]
    linked = [key for key in varying if key not in crossed]
    alone = [[key] for key in crossed]
    return [linked, *alone] if linked else alone


class _Axis(NamedTuple):
    """The x axis of a figure along one dimension of a sweep."""

    title: str
    positions: list[Any]
    """Each setting's position on the axis, which is a number or a label."""

    @classmethod
    def along(cls, context: FigureContext, keys: list[str]) -> "_Axis":
        """Return the axis for keys that vary together.

        It uses the first numeric key that distinguishes all the points. If there is none, it
        labels each point with every key.
        """
        settings = [standings.setting["parameters"] for standings in context.view.standings]
        count = len({_values_key(setting, keys) for setting in settings})
        for key in keys:
            positions = _axis_positions(context, [setting[key] for setting in settings])
            if len(keys) == 1:
                return cls(key, positions)
            if len(set(positions)) == count and not any(
                isinstance(position, str) for position in positions
            ):
                return cls(f"{key} (with {', '.join(k for k in keys if k != key)})", positions)
        by_key = [_axis_positions(context, [setting[key] for setting in settings]) for key in keys]
        ticks = ["\n".join(map(str, positions)) for positions in zip(*by_key, strict=True)]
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
    """Return a panel for each group of settings and each opponent, with a line for each entry.

    `down` holds the entries and `across` the opponents. Within a group, the `held` keys are equal.
    `measure` is the column of `points` to plot, and `title` labels the y axis.
    """

    def lines(settings: list[Standings], opponent: int) -> Iterator[Series]:
        name, keys = context.names[opponent], context.view.swept_keys
        for entry in down:
            rows = [
                points.get((entry, name, _values_key(s.setting["parameters"], keys)))
                for s in settings
            ]
            if met := [(s, point) for s, point in zip(settings, rows, strict=True) if point]:
                yield _line_over_settings(context, entry, opponent, met, axis, measure)

    paint, parts = partial(curves.plot_by_parameter, axis.title, title), []
    for settings in groups:
        series = [list(lines(settings, opponent)) for opponent in across]
        values = {key: settings[0].setting["parameters"][key] for key in held}
        parts.append(
            (_setting_title(context, values), Panels(context.labels(across), series, paint))
        )
    return Panels.joined(parts) if held else parts[0][1]


def _line_over_settings(
    context: FigureContext,
    entry: int,
    opponent: int,
    met: list[tuple[Standings, Row]],
    axis: _Axis,
    measure: str,
) -> Series:
    """Return the line of one entry's `measure` against one opponent, across a sweep.

    `met` holds the standings and the row of results of each setting in which the two met.
    """
    points = [point for _, point in met]
    bands = bounds = np.full(len(points), np.nan)
    if measure == "regret":
        bands = float_column(points, "regret_ci")
        bounds = np.array([None if p["bound_vacuous"] else p["bound"] for p in points], float)
    positions = [axis.positions[standings.position] for standings, _ in met]
    line = Series(
        context.line_style(entry), positions, float_column(points, measure), bands, bounds
    )
    if measure != "regret":
        return line
    return context.mark_small_samples(
        line,
        [completed_matches(setting_standings, entry, opponent) for setting_standings, _ in met],
    )


def _axis_positions(context: FigureContext, values: list[Any]) -> list[Any]:
    """Return each value's position on an axis: the number itself, or else a short label.

    Different values that shorten to the same label are numbered, so that they stay apart.
    """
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
    """Yield, for each swept option, a figure of final regret against that option's value."""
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
        series = _lines_over_option(context, option, lines, across := others[: context.most_panels])
        if any(not np.isnan(line.means).all() for panel in series for line in panel):
            paint = partial(curves.plot_by_parameter, context.label(option), "regret")
            panels = Panels(context.labels(across), series, paint)
            caption = context.curves_caption(f"Final regret against {option}", panels, "intervals")
            caption += " Each point is an entry."
            omitted = omission_note(lines, families, "lines") + omission_note(
                across, others, "opponents"
            )
            name = "option-" + re.sub(r"\W", "-", option)
            yield panels_spec(context, name, "sweep", caption, omitted + context.scope, panels)


def _lines_over_option(
    context: FigureContext, option: str, lines: dict[str, list[int]], opponents: list[int]
) -> list[list[Series]]:
    """Return each opponent's lines. A line joins entries that differ only in `option`."""
    series: list[list[Series]] = [[] for _ in opponents]
    entries = sorted(entry for line in lines.values() for entry in line)
    values = [options.swept(context.about["entries"][entry])[option] for entry in entries]
    position_of = dict(zip(entries, _axis_positions(context, values), strict=True))
    for (name, line), dashes in zip(sorted(lines.items()), _DASHES, strict=False):
        line.sort()
        table = Table("regret", regrets(context.standings, np.array(line), {}))
        row_by_pair = {(row["player"], row["opponent"]): row for row in table}
        positions = [position_of[entry] for entry in line]
        line_style, dots = (
            LineStyle(context.label(name), INK, "", dashes),
            tuple(map(context.line_style, line)),
        )
        for panel, other in zip(series, opponents, strict=True):
            points = [row_by_pair.get((context.names[e], context.names[other]), {}) for e in line]
            means, bands = float_column(points, "regret"), float_column(points, "regret_ci")
            drawn = Series(line_style, positions, means, bands, np.full(len(line), np.nan), dots)
            counts = [completed_matches(context.standings, entry, other) for entry in line]
            panel.append(context.mark_small_samples(drawn, counts))
    return series
