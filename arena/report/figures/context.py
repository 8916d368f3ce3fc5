"""What all of a tournament's figures share: labels, colours, bands and captions."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from arena.report.figures.curves import Panels, Series
from arena.report.figures.drawing import Drawing, Picture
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

# With only two completed matches, a 95% band would be 12.7 standard errors wide on each side.
_FEWEST_FOR_BANDS = 3


class HeatTable(NamedTuple):
    """A heat map as an HTML table, which can scroll while its names stay in view."""

    rows: list[int]
    columns: list[int]
    cells: list[list[Shade | None]]


class FigureSpec(NamedTuple):
    """A figure's name, its section of the page, its caption, and how to draw it."""

    name: str
    section: str
    caption: str
    draw: Drawing
    panels: Panels | None = None
    grid: HeatTable | None = None
    """A page shows `panels` or `grid` if one is set, as they fit a narrow screen better."""


class FigureContext:
    """The setting, entries, labels and colours that a tournament's figures share.

    In a sweep, the last setting that has matches decides which entries lead. In an event with
    stages, the figures show the first stage, because it has every entry.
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
        self.scope = self.setting_note(standings.setting["parameters"])
        self.has_bands = self.about["repetitions"] >= _FEWEST_FOR_BANDS

    def line_style(self, entry: int) -> LineStyle:
        """Return an entry's label, colour and marker. Entries outside the leaders are grey."""
        label, colour_index = self.label(self.names[entry]), self.colouring.get(entry)
        return (
            LineStyle(label)
            if colour_index is None
            else LineStyle(label, COLOURS[colour_index], list(MARKERS)[colour_index])
        )

    def labels(self, entries: list[int]) -> list[str]:
        return [self.label(self.names[entry]) for entry in entries]

    def setting_note(self, values: dict[str, Any]) -> str:
        """Return a sentence for a caption that names a setting, or "" if `values` is empty."""
        setting = ", ".join(f"{key} = {value}" for key, value in values.items())
        return self.privacy(f" This is for {setting}.") if setting else ""

    def mark_small_samples(self, line: Series, counts: list[int]) -> Series:
        """Drop the band at each point of `line` that has too few matches, and flag such points.

        `counts` holds the number of completed matches behind each point.
        """
        enough = min(_FEWEST_FOR_BANDS, self.about["repetitions"])
        bands = np.where(np.array(counts) >= _FEWEST_FOR_BANDS, line.bands, np.nan)
        return line._replace(bands=bands, few=tuple(0 < count < enough for count in counts))

    def curves_caption(self, what: str, panels: Panels, band: str = "bands") -> str:
        """Return a caption that starts with `what` and explains the bands, markers and bounds."""
        words = f"{what}, with 95% {band}." if self.has_bands else f"{what}."
        if self.about["repetitions"] == _FEWEST_FOR_BANDS - 1:
            words += f" Two repetitions are too few for {band}."
        if any(standings.forfeits.any() for standings in self.view.standings):
            words += " Forfeited matches are left out."
        if panels.has_few:
            words += f" A hollow marker has fewer than three matches, too few for {band}."
        if any(not np.isnan(line.bounds).all() for panel in panels.series for line in panel):
            words += " A dashed line or ↑ is a proven bound."
        return words


def picture_spec(
    name: str, section: str, caption: str, omitted: str, picture: Picture, panels: int = 1
) -> FigureSpec:
    """Specify a figure of one picture. `omitted` goes into both its caption and its footnote."""
    return FigureSpec(name, section, caption + omitted, Drawing([picture], omitted, (), panels))


def panels_spec(
    context: FigureContext, name: str, section: str, caption: str, omitted: str, panels: Panels
) -> FigureSpec:
    """Specify a figure of curves. Its footnote also mentions unplayed and forfeited matches."""
    caption += omitted
    if context.view.partial:
        omitted += " Some matches have not been played."
    if any(standings.forfeits.any() for standings in context.view.standings):
        omitted += " Forfeited matches are left out."
    return FigureSpec(name, section, caption, panels.drawing(omitted), panels)


def completed_matches(standings: Standings, entry: int, opponent: int) -> int:
    """Count the matches between two entries that ended without a forfeit."""
    views = standings.matches.views(np.array([entry]), np.array([opponent]))
    return int(np.isnan(views.shared("offender")).sum())


def omission_note(shown: Collection[Any], every: Collection[Any], what: str = "entries") -> str:
    """Return a sentence saying that only the leading items are shown, or "" if all are shown."""
    if len(shown) >= len(every):
        return ""
    return f" Only the leading {len(shown)} of {len(every):,} {what} are shown."


def float_column(points: list[Row], key: str) -> Array:
    """Return one column of the rows as floats, with NaN for each missing value."""
    return np.array([point.get(key) for point in points], float)
