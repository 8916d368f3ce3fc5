"""What all of a tournament's figures share: labels, colours, bands and captions."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from arena.report.figures.curves import Panels, Series
from arena.report.figures.drawing import Drawing
from arena.report.figures.heat_maps import Shade
from arena.report.figures.style import (
    COLOURS,
    MARKERS,
    LabelRenderer,
    LineStyle,
    colouring,
)
from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.table import Row
from arena.results.view import ResultsView

_FEWEST_FOR_BANDS = 3  # completed matches; with two, a band is 12.7 standard errors each way


class HeatTable(NamedTuple):
    """A heat map as a table, which can scroll with its names in view."""

    rows: list[int]
    columns: list[int]
    cells: list[list[Shade | None]]


class FigureSpec(NamedTuple):
    name: str
    section: str
    caption: str
    draw: Drawing
    panels: Panels | None = None
    grid: HeatTable | None = None
    """Either of these fits a narrow page better than the figure does."""


class FigureContext:
    """Of a sweep, the last setting that has matches decides which entries lead.

    Of stages, the figures show the first, which has every entry.
    """

    most_lines, most_panels = len(COLOURS), 6

    def __init__(self, view: ResultsView, format: str) -> None:
        self.view = view
        played = [standings for standings in view.standings if len(standings.matches)]
        self.standings = standings = (
            view.standings[0] if view.stages else (played or view.standings)[-1]
        )
        self.about = standings.about
        self.contest = view.contest(standings)
        self.names = standings.entries["name"]
        headings = self.contest.headings if self.contest else []
        self.privacy = view.privacy
        self.label = LabelRenderer(format, [*self.names, *headings], self.privacy.name)
        order = standings.order
        self.sides = [
            side.tolist() for s in (0, 1) if len(side := order[standings.sides[order] == s])
        ]
        self.colouring = colouring(self.sides)
        self.scope = self.holding(standings.setting["parameters"])
        self.has_bands = self.about["repetitions"] >= _FEWEST_FOR_BANDS

    def line_style(self, entry: int) -> LineStyle:
        label, at = self.label(self.names[entry]), self.colouring.get(entry)
        return LineStyle(label) if at is None else LineStyle(label, COLOURS[at], list(MARKERS)[at])

    def labels(self, entries: list[int]) -> list[str]:
        return [self.label(self.names[entry]) for entry in entries]

    def holding(self, values: dict[str, Any]) -> str:
        return self.privacy("".join(f" With {key} = {value}." for key, value in values.items()))

    def sampled(self, line: Series, counts: list[int]) -> Series:
        """`counts` has the completed matches behind each point."""
        enough = min(_FEWEST_FOR_BANDS, self.about["repetitions"])
        bands = np.where(np.array(counts) >= _FEWEST_FOR_BANDS, line.bands, np.nan)
        return line._replace(bands=bands, few=tuple(0 < count < enough for count in counts))

    def explained(self, what: str, panels: Panels, band: str = "bands") -> str:
        words = f"{what}, with 95% {band}." if self.has_bands else f"{what}."
        if self.about["repetitions"] == _FEWEST_FOR_BANDS - 1:
            words += f" Two repetitions are too few for {band}."
        if any(standings.forfeits.any() for standings in self.view.standings):
            words += " Forfeited matches are left out."
        if panels.has_few:
            words += f" A hollow marker is of under three matches, too few for {band}."
        if any(not np.isnan(line.bounds).all() for panel in panels.series for line in panel):
            words += " A dashed line or ↑ is a proven bound."
        return words


def completed_matches(standings: Standings, entry: int, opponent: int) -> int:
    views = standings.matches.views(np.array([entry]), np.array([opponent]))
    return int(np.isnan(views.shared("offender")).sum())


def leading(shown: Collection[Any], every: Collection[Any], what: str = "entries") -> str:
    return f" The leading {len(shown)} of {len(every):,} {what}." * (len(shown) < len(every))


def values_of(points: list[Row], key: str) -> Array:
    return np.array([point.get(key) for point in points], float)
