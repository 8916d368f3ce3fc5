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

_BOUND_IN_VIEW = 2.5  # times the highest mean; a higher bound is written out instead
_MOST_WRITTEN = 2  # bounds; more would crowd the curves out
_MOST_STEPS = 6  # values of an option that are spaced evenly if they crowd together
_BAND_IN_VIEW = 0.25  # of the means' range, either way; a wider band runs off the panel
_MOST_ACROSS = 6  # panels
_TITLE_WIDTH = 30  # characters
_BOUND = LineStyle("proven bound", INK, "", (3.7, 1.6))
_FEW = LineStyle("hollow: too few matches", INK, "o")
_HOLLOW = {"markerfacecolor": "white"}


class Series(NamedTuple):
    """A line in a panel. NaN stands for no value, no band or no bound."""

    line_style: LineStyle
    sizes: list[Any]
    means: Array
    bands: Array
    bounds: Array
    dots: tuple[LineStyle, ...] = ()
    """Where each point is an entry of its own."""
    few: tuple[bool, ...] = ()
    """For each point, whether forfeits or a stopped run left it too few matches."""


class Panels(NamedTuple):
    opponents: list[str]
    series: list[list[Series]]
    """For each opponent."""
    paint: Callable[[Any, list[Series]], None]
    settings: tuple[str, ...] = ()
    """For each panel, if they are of several."""

    @classmethod
    def joined(cls, by_setting: list[tuple[str, "Panels"]]) -> "Panels":
        return cls(
            [opponent for _, panels in by_setting for opponent in panels.opponents],
            [series for _, panels in by_setting for series in panels.series],
            by_setting[-1][1].paint,
            tuple(setting for setting, panels in by_setting for _ in panels.opponents),
        )

    def drawing(self, omitted: str) -> Drawing:
        return Drawing([self._together], omitted, panels=len(self.opponents))

    @property
    def legend(self) -> list[LineStyle]:
        return sorted(
            {line.line_style for panel in self.series for line in panel}, key=natural_order
        )

    @property
    def has_few(self) -> bool:
        return any(any(line.few) for panel in self.series for line in panel)

    def _together(self, canvas: Canvas) -> None:
        count, line_styles = len(self.opponents), self.legend
        across = count if count < 4 else 2 if count == 4 else 3
        if self.settings and (per_setting := self.settings.count(self.settings[0])) > 1:
            across = min(per_setting, _MOST_ACROSS)
        height = (2.5 if across > 1 else 3.2) + 0.3 * bool(self.settings)
        down = -(-count // across)
        figure = canvas((max(3.1 * across, 5.5), height * down + 0.6))
        for at in range(count):
            self._fill(figure.add_subplot(down, across, at + 1), at)
        samples = [Line2D([], [], **line_style.line) for line_style in line_styles]
        if any(line.get_gid() == "bound" for axes in figure.axes for line in axes.lines):
            line_styles.append(_BOUND)
            samples.append(Line2D([], [], **_BOUND.line))
        if self.has_few:
            line_styles.append(_FEW)
            samples.append(Line2D([], [], **_FEW.line | _HOLLOW | {"linestyle": ""}))
        legend = figure.legend(
            samples,
            ["x"] * len(line_styles),
            loc="outside upper center",
            ncols=2 + (across > 1) + (across > 2),
        )
        for text, line_style in zip(legend.get_texts(), line_styles, strict=True):
            text.set_text(
                line_style.label
            )  # set afterwards, as a legend may drop labels that begin with _

    def apart(self) -> Iterator[Figure]:
        """Without the legend, for a page to arrange by its width."""
        for at in range(len(self.opponents)):
            figure = Figure((3.4, 2.5))
            self._fill(figure.subplots(), at)
            yield figure

    def _fill(self, axes: Any, at: int) -> None:
        lines = [*self.settings[at : at + 1], f"against {self.opponents[at]}"]
        axes.set_title("\n".join(part for line in lines for part in wrapped(line, _TITLE_WIDTH)))
        self.paint(axes, self.series[at])


def by_round(axes: Any, series: list[Series]) -> None:
    for at, line in enumerate(series):
        style = line.line_style.line | (_HOLLOW if any(line.few) else {})
        axes.plot(line.sizes, line.means, markevery=(at + 3, 12), **style)
        _band(axes, line.sizes, line)
    _frame(axes, series, logarithmic=False)
    axes.axhline(0, color="#cccccc", lw=0.6, zorder=0)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(xlabel="round", ylabel="regret")


def by_size(key: str, measure: str, axes: Any, series: list[Series]) -> None:
    """Against a swept key or option, on logarithmic axes where all is above 0."""
    sizes = [size for line in series for size in line.sizes]
    numeric = all(isinstance(size, int | float) and not isinstance(size, bool) for size in sizes)
    means = np.concatenate([[], *(line.means for line in series)])
    known = means[~np.isnan(means)]
    log_x = bool(sizes) and numeric and min(sizes) > 0
    log_y = bool(known.size) and bool(known.min() > 0)
    ticks = sorted(set(sizes)) if numeric else []
    series = [_ascending(line) if numeric else line for line in series]
    is_option = any(line.dots for line in series)
    if is_option and 0 < len(ticks) <= _MOST_STEPS and not _are_well_apart(ticks, log_x):
        axes.xaxis.update_units([str(tick) for tick in ticks])  # 0.5, 0.99, 0.999 in even steps
        numeric = log_x = False
    if not numeric:
        series = [line._replace(sizes=[str(size) for size in line.sizes]) for line in series]
    if log_x:
        axes.set_xscale("log")
    if log_y:
        axes.set_yscale("log")
    for line in series:
        axes.plot(line.sizes, line.means, **line.line_style.line)
        if not line.dots:
            _band(axes, line.sizes, line)
        for dot, size, mean, band in zip(line.dots, *line[1:4], strict=False):
            axes.plot([size] * 2, [mean - band, mean + band], color=dot.colour, lw=1)
            axes.plot([size], [mean], **dot.line | {"markersize": 6})
        for at in np.flatnonzero(line.few):
            style = (
                (line.dots[at] if line.dots else line.line_style).line | _HOLLOW | {"markersize": 7}
            )
            axes.plot([line.sizes[at]], [line.means[at]], **style)
    _frame(axes, series, logarithmic=log_y)
    axes.set(xlabel=key, ylabel=measure)
    if log_x:
        plain_log_axis(axes.xaxis)
    if numeric and _are_well_apart(ticks, log_x):
        axes.set_xticks(ticks)
    if log_y:
        plain_log_axis(axes.yaxis)


def _are_well_apart(ticks: list[float], logarithmic: bool) -> bool:
    gaps = np.diff(np.log(ticks) if logarithmic else ticks)
    return bool(ticks) and bool((gaps >= gaps.sum() / 8).all())


def _ascending(line: Series) -> Series:
    order = np.argsort(line.sizes)
    parts: tuple[Any, ...] = line.sizes, line.dots, line.few
    sizes, dots, few = ([part[at] for at in order if part] for part in parts)
    means, bands, bounds = line.means[order], line.bands[order], line.bounds[order]
    return Series(line.line_style, sizes, means, bands, bounds, tuple(dots), tuple(few))


def _band(axes: Any, sizes: list[Any], line: Series) -> None:
    low, high = line.means - line.bands, line.means + line.bands
    if not np.isnan(low).all():
        axes.fill_between(sizes, low, high, color=line.line_style.colour, alpha=0.18, lw=0)


def _frame(axes: Any, series: list[Series], *, logarithmic: bool) -> None:
    """Draw the bounds, and scale the panel to the means, which bands and bounds stretch little."""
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
                line.sizes, line.bounds, color=line.line_style.colour, ls="--", lw=1, gid="bound"
            )
            drawn.append(known.max())
        elif not np.isnan(line.bounds[-1]):
            beyond.append((line.bounds[-1], line.line_style.label))
    words = [f"↑ bound {bound:,.0f} ({label})" for bound, label in beyond]
    if len(words) > _MOST_WRITTEN:
        words = [f"↑ {len(words)} bounds, of {min(beyond)[0]:,.0f} or more"]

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
