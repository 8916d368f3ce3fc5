"""Figures of regret and time with a panel for each opponent."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from arena.report.figures.drawing import Canvas, Drawing, wrapped
from arena.report.figures.style import INK, Figure, LineStyle, plain_log_axis
from arena.results.statistics import Array
from arena.text import natural_order

_BOUND_IN_VIEW = 2.5  # A bound above this multiple of the highest mean is written, not drawn.
_MOST_BOUNDS_WRITTEN = 2  # More lines of text would crowd the curves out.
_MOST_EVENLY_SPACED = 6  # Up to this many values of an option are spaced evenly if they crowd.
_BAND_IN_VIEW = 0.25  # Bands extend the axis by at most this share of the means' range.
_MOST_PANELS_ACROSS = 6
_TITLE_CHARACTERS = 30
_BOUND = LineStyle("proven bound", INK, "", (3.7, 1.6))
_TOO_FEW_MATCHES = LineStyle("hollow: too few matches", INK, "o")
_HOLLOW = {"markerfacecolor": "white"}


class Series(NamedTuple):
    """One line in a panel. NaN stands for a missing value, band or bound."""

    line_style: LineStyle
    xs: list[Any]
    means: Array
    bands: Array
    bounds: Array
    dots: tuple[LineStyle, ...] = ()
    """A style for each point, if each point is a different entry."""
    few: tuple[bool, ...] = ()
    """For each point, whether forfeits or a stopped run left it too few matches."""


class Panels(NamedTuple):
    """A figure of curves with a panel for each opponent. `paint` draws the lines of one panel."""

    opponents: list[str]
    series: list[list[Series]]
    """The lines in each panel."""
    paint: Callable[[Any, list[Series]], None]
    settings: tuple[str, ...] = ()
    """The title of each panel's setting, if the panels come from several settings."""

    @classmethod
    def joined(cls, by_setting: list[tuple[str, "Panels"]]) -> "Panels":
        """Combine the panels of several settings, each given with its title, into one figure."""
        return cls(
            [opponent for _, panels in by_setting for opponent in panels.opponents],
            [series for _, panels in by_setting for series in panels.series],
            by_setting[-1][1].paint,
            tuple(setting for setting, panels in by_setting for _ in panels.opponents),
        )

    def drawing(self, omitted: str) -> Drawing:
        """Return a drawing of all the panels, with `omitted` as its footnote."""
        return Drawing([self._draw_grid], omitted, panels=len(self.opponents))

    @property
    def legend(self) -> list[LineStyle]:
        """Return the distinct styles of the lines, in natural order."""
        return sorted(
            {line.line_style for panel in self.series for line in panel}, key=natural_order
        )

    @property
    def has_few(self) -> bool:
        """Return whether any point has too few matches for a band."""
        return any(any(line.few) for panel in self.series for line in panel)

    def _draw_grid(self, canvas: Canvas) -> None:
        """Draw all panels in a grid, under one legend."""
        count, line_styles = len(self.opponents), self.legend
        across = count if count < 4 else 2 if count == 4 else 3
        if self.settings and (per_setting := self.settings.count(self.settings[0])) > 1:
            across = min(per_setting, _MOST_PANELS_ACROSS)
        height = (2.5 if across > 1 else 3.2) + 0.3 * bool(self.settings)
        down = -(-count // across)
        figure = canvas((max(3.1 * across, 5.5), height * down + 0.6))
        for at in range(count):
            self._draw_panel(figure.add_subplot(down, across, at + 1), at)
        samples = [Line2D([], [], **line_style.line) for line_style in line_styles]
        if any(line.get_gid() == "bound" for axes in figure.axes for line in axes.lines):
            line_styles.append(_BOUND)
            samples.append(Line2D([], [], **_BOUND.line))
        if self.has_few:
            line_styles.append(_TOO_FEW_MATCHES)
            samples.append(Line2D([], [], **_TOO_FEW_MATCHES.line | _HOLLOW | {"linestyle": ""}))
        legend = figure.legend(
            samples,
            ["x"] * len(line_styles),
            loc="outside upper center",
            ncols=2 + (across > 1) + (across > 2),
        )
        for text, line_style in zip(legend.get_texts(), line_styles, strict=True):
            # Matplotlib drops labels that begin with "_" if they are passed to `legend`.
            text.set_text(line_style.label)

    def separate_figures(self) -> Iterator[Figure]:
        """Yield each panel as its own figure with no legend, so that a page can arrange them."""
        for at in range(len(self.opponents)):
            figure = Figure((3.4, 2.5))
            self._draw_panel(figure.subplots(), at)
            yield figure

    def _draw_panel(self, axes: Any, at: int) -> None:
        """Draw the title and the lines of the panel at position `at`."""
        lines = [*self.settings[at : at + 1], f"against {self.opponents[at]}"]
        axes.set_title(
            "\n".join(part for line in lines for part in wrapped(line, _TITLE_CHARACTERS))
        )
        self.paint(axes, self.series[at])


def plot_by_round(axes: Any, series: list[Series]) -> None:
    """Draw one panel of regret against the round."""
    for at, line in enumerate(series):
        style = line.line_style.line | (_HOLLOW if any(line.few) else {})
        axes.plot(line.xs, line.means, markevery=(at + 3, 12), **style)
        _draw_band(axes, line.xs, line)
    _draw_bounds_and_set_limits(axes, series, logarithmic=False)
    axes.axhline(0, color="#cccccc", lw=0.6, zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(xlabel="round", ylabel="regret")


def plot_gap(axes: Any, series: list[Series]) -> None:
    """Draw one panel of the duality gap against the round, on logarithmic axes."""
    axes.set(xscale="log", yscale="log", xlabel="round", ylabel="duality gap")
    for line in series:
        style = line.line_style.line | (_HOLLOW if any(line.few) else {})
        axes.plot(line.xs, line.means, markevery=0.2, **style)
        _draw_band(axes, line.xs, line)
    _draw_bounds_and_set_limits(axes, series, logarithmic=True)
    plain_log_axis(axes.xaxis, 5)
    plain_log_axis(axes.yaxis)


def plot_by_parameter(key: str, measure: str, axes: Any, series: list[Series]) -> None:
    """Draw one panel of `measure` against the swept key or option `key`.

    An axis is logarithmic if all its values are above 0.
    """
    xs = [x for line in series for x in line.xs]
    numeric = all(isinstance(x, int | float) and not isinstance(x, bool) for x in xs)
    means = np.concatenate([[], *(line.means for line in series)])
    known = means[~np.isnan(means)]
    log_x = bool(xs) and numeric and min(xs) > 0
    log_y = bool(known.size) and bool(known.min() > 0)
    ticks = sorted(set(xs)) if numeric else []
    series = [_ascending(line) if numeric else line for line in series]
    is_option = any(line.dots for line in series)
    if is_option and 0 < len(ticks) <= _MOST_EVENLY_SPACED and not _are_well_apart(ticks, log_x):
        # Treat values such as 0.5, 0.99 and 0.999 as categories, which are evenly spaced.
        axes.xaxis.update_units([str(tick) for tick in ticks])
        numeric = log_x = False
    if not numeric:
        series = [line._replace(xs=[str(x) for x in line.xs]) for line in series]
    if log_x:
        axes.set_xscale("log")
    if log_y:
        axes.set_yscale("log")
    for line in series:
        axes.plot(line.xs, line.means, **line.line_style.line)
        if not line.dots:
            _draw_band(axes, line.xs, line)
        for dot, x, mean, band in zip(line.dots, line.xs, line.means, line.bands, strict=False):
            axes.plot([x] * 2, [mean - band, mean + band], color=dot.colour, lw=1)
            axes.plot([x], [mean], **dot.line | {"markersize": 6})
        for at in np.flatnonzero(line.few):
            style = (
                (line.dots[at] if line.dots else line.line_style).line | _HOLLOW | {"markersize": 7}
            )
            axes.plot([line.xs[at]], [line.means[at]], **style)
    _draw_bounds_and_set_limits(axes, series, logarithmic=log_y)
    axes.set(xlabel=key, ylabel=measure)
    if log_x:
        plain_log_axis(axes.xaxis)
    if numeric and _are_well_apart(ticks, log_x):
        axes.set_xticks(ticks)
    if log_y:
        plain_log_axis(axes.yaxis)


def _are_well_apart(ticks: list[float], logarithmic: bool) -> bool:
    """Return whether every gap between the ticks is at least an eighth of their range."""
    gaps = np.diff(np.log(ticks) if logarithmic else ticks)
    return bool(ticks) and bool((gaps >= gaps.sum() / 8).all())


def _ascending(line: Series) -> Series:
    """Return the line with its points sorted along the x axis."""
    order = np.argsort(line.xs)
    parts: tuple[Any, ...] = line.xs, line.dots, line.few
    xs, dots, few = ([part[at] for at in order if part] for part in parts)
    means, bands, bounds = line.means[order], line.bands[order], line.bounds[order]
    return Series(line.line_style, xs, means, bands, bounds, tuple(dots), tuple(few))


def _draw_band(axes: Any, xs: list[Any], line: Series) -> None:
    """Shade the 95% band around a line, where it has one."""
    low, high = line.means - line.bands, line.means + line.bands
    if not np.isnan(low).all():
        axes.fill_between(xs, low, high, color=line.line_style.colour, alpha=0.18, lw=0)


def _draw_bounds_and_set_limits(axes: Any, series: list[Series], *, logarithmic: bool) -> None:
    """Show the proven bounds, and set the y axis to fit the means.

    Bands and bounds extend the axis only a little. A bound that is too high is written as text.
    """
    means = np.concatenate([[], *(line.means for line in series)])
    bands = np.concatenate([[], *(line.bands for line in series)])
    if np.isnan(means).all():
        return
    ceiling = _BOUND_IN_VIEW * np.nanmax(means)
    drawn, beyond = [], []
    for line in series:
        known = line.bounds[~np.isnan(line.bounds)]
        if known.size and known.max() <= ceiling:
            axes.plot(
                line.xs, line.bounds, color=line.line_style.colour, ls="--", lw=1, gid="bound"
            )
            drawn.append(known.max())
        elif not np.isnan(line.bounds[-1]):
            beyond.append((line.bounds[-1], line.line_style.label))
    words = [f"↑ bound {bound:,.0f} ({label})" for bound, label in beyond]
    if len(words) > _MOST_BOUNDS_WRITTEN:
        words = [f"↑ {len(words)} bounds of {min(beyond)[0]:,.0f} or more"]

    def scaled(values: Array) -> Array:
        return np.log(np.maximum(values, 1e-300)) if logarithmic else values

    low, high = np.nanmin(scaled(means)), np.nanmax(scaled(means))
    span = high - low or 1.0
    bands, room = np.nan_to_num(bands), _BAND_IN_VIEW * span
    low = max(np.nanmin(scaled(means - bands)), low - room)
    high = min(np.nanmax(scaled(means + bands)), high + room)
    high = max([high, *scaled(np.array(drawn))])
    span = max(high - low, span)
    limits = np.array([low - 0.05 * span, high + (0.05 + 0.11 * len(words)) * span])
    axes.set_ylim(np.exp(limits) if logarithmic else limits)
    if words:
        style = {"va": "top", "size": 7.5, "color": INK, "in_layout": False}
        axes.text(0.03, 0.98, "\n".join(words), transform=axes.transAxes, **style)
