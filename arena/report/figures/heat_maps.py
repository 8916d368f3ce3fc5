"""Heat maps of who beat whom, and of where each entry played."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex
from matplotlib.ticker import MaxNLocator

from arena.report.figures.drawing import Canvas
from arena.report.figures.style import NARROW, Figure
from arena.results.standings.totals import TIE
from arena.results.statistics import Array
from arena.results.tables.curves import MeanHistory

MOST_PIXELS = 300
_MOST_NAMED_TICKS = 8
_OUTCOMES = LinearSegmentedColormap.from_list("outcomes", ["#f5a558", "#f1f1ee", "#14599f"], 255)
"""Wins are darker than losses, so that they also differ in greyscale."""
_FAINTEST = 0.4  # Even the narrowest win or loss is this strong, so it never looks like a draw.


class Shade(NamedTuple):
    """One cell of a head-to-head table, with its colours."""

    score: float
    outcome: int | None
    """1, 0 or -1 if the row won, tied or lost, or None in a game without winners."""
    background: str
    ink: str


def signs(leads: Array) -> Array:
    """Return 1, 0 or -1 for each lead. A lead within the tolerance for ties counts as 0."""
    return np.sign(leads) * (np.abs(leads) >= TIE / 2)  # A lead is half of the margin.


def head_to_head(
    scores: Array, leads: Array | None, rows: list[str], columns: list[str], canvas: Canvas
) -> None:
    """Draw a grid of scores, coloured by `leads` if they are given and otherwise by the scores."""
    cell = 0.62 if max(scores.shape) <= 8 else 0.36
    figure = canvas((3.6 + cell * len(columns), 1.7 + cell * 0.8 * len(rows)))
    axes = figure.subplots()
    image = _draw_heat_map(figure, axes, _strengths(scores, leads), leads is not None)
    axes.set_xticks(range(len(columns)), columns, rotation=35, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), rows)
    axes.set_xlabel("opponent")
    axes.tick_params(length=0)
    _write_in_cells(axes, image, scores, "{:.2f}".format, 9 if cell > 0.5 else 7)


def shades(scores: Array, leads: Array | None) -> list[list[Shade | None]]:
    """Return the head-to-head grid as cells for a table, with None where a pair has not met."""
    values = _strengths(scores, leads)
    colours = ScalarMappable(**_colour_scale(values, leads is not None)).to_rgba(values)

    def shade(score: float, value: float, colour: Array) -> Shade | None:
        if np.isnan(score):
            return None
        outcome = None if leads is None else int(np.sign(value))
        return Shade(score, outcome, to_hex(tuple(colour)), _text_colour(colour))

    return [list(map(shade, *row)) for row in zip(scores, values, colours, strict=True)]


def _strengths(scores: Array, leads: Array | None) -> Array:
    """Return the values to colour by: the leads scaled to between -1 and 1, or else the scores."""
    if leads is None:
        return scores
    sizes = np.abs(leads := np.where(np.isnan(scores), np.nan, leads))
    widest = np.quantile(sizes[sizes > 0], 0.75) if (sizes > 0).any() else 1
    return signs(leads) * (_FAINTEST + (1 - _FAINTEST) * np.minimum(sizes / widest, 1))


def whole_field(
    rows: Iterable[tuple[int, Array]], shape: tuple[int, int], has_winner: bool, canvas: Canvas
) -> None:
    """Draw a heat map of every pair, given each row with its position on the leaderboard.

    Neighbouring cells are averaged, so that the picture is small enough for a page.
    """
    downs, starts = (np.unique(np.arange(MOST_PIXELS) * size // MOST_PIXELS) for size in shape)
    sums, counts = np.zeros((2, len(downs), len(starts)))
    for place, row in rows:
        down = np.searchsorted(downs, place, "right") - 1
        known = ~np.isnan(row)
        sums[down] += np.add.reduceat(np.where(known, row, 0), starts)
        counts[down] += np.add.reduceat(known, starts, dtype=int)
    figure = canvas((NARROW, 3.4))
    axes = figure.subplots()
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    _draw_heat_map(
        figure, axes, means, has_winner, extent=(0.5, shape[1] + 0.5, shape[0] + 0.5, 0.5)
    )
    axes.set(
        xlabel="opponent's place on the leaderboard", ylabel="entry's place on the leaderboard"
    )


def _draw_heat_map(
    figure: Figure, axes: Any, values: Array, has_winner: bool, **options: Any
) -> Any:
    """Draw `values` as a heat map with a colour bar, and return the image."""
    options |= _colour_scale(values, has_winner)
    image = axes.imshow(values, aspect="auto", interpolation="none", **options)
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(image, label="" if has_winner else "row's mean score", aspect=25)
    if has_winner:
        bar.set_ticks([-1, 0, 1], labels=["row lost", "tied", "row won"])
    return image


def _colour_scale(values: Array, has_winner: bool) -> dict[str, Any]:
    """Return Matplotlib's `cmap` and `norm` arguments, for outcomes or for scores."""
    if has_winner:
        return {"cmap": _OUTCOMES, "norm": Normalize(-1, 1)}
    known = values[~np.isnan(values)]
    ends = (known.min(), known.max()) if known.size else (0, 1)
    return {"cmap": "cividis", "norm": Normalize(*ends)}


def _text_colour(background: Array) -> str:
    """Return the text colour, black or white, that is easier to read on a background."""
    return "black" if background[:3] @ [0.3, 0.59, 0.11] > 0.5 else "white"


def _write_in_cells(
    axes: Any, image: Any, values: Array, format_value: Callable[[float], str], size: int
) -> None:
    """Write each value that is not NaN on its cell of the heat map."""
    colours = image.to_rgba(image.get_array())
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            ink = _text_colour(colours[row, column])
            # The texts lie within the axes, so the layout can skip the slow measuring of them.
            style = {"ha": "center", "va": "center", "color": ink, "size": size, "in_layout": False}
            axes.text(column, row, format_value(value), **style)


def placements(
    histories: list[list[MeanHistory | None]],
    rows: list[str],
    columns: list[str],
    places: list[str],
    action_names: list[str],
    canvas: Canvas,
) -> None:
    """Draw where each entry played against each opponent, with rounds across and places up.

    `histories` is indexed by entry and opponent, whose labels are `rows` and `columns`. `places`
    holds the words for a place and for its amount, such as "edge" and "mean loss".
    """
    figure = canvas((2.6 + 1.25 * max(len(columns), 3), 1.1 + max(1.05 * len(rows), 1.8)))
    # Shared axes, or ticks on every panel, would take most of a report's time to lay out.
    grid = figure.subplots(len(rows), len(columns), squeeze=False)
    known = [history for row in histories for history in row if history]
    profiles = np.concatenate([history.profile.ravel() for history in known])
    rounds, count = max(c.rounds[-1] for c in known), max(c.places for c in known)
    top = float(np.quantile(profiles[profiles > 0], 0.99)) if profiles.any() else 1.0
    for (row, column), axes in np.ndenumerate(grid):
        if history := histories[row][column]:
            extent = 0, history.rounds[-1], -0.5, history.places - 0.5
            image = axes.imshow(
                history.profile.T,
                "viridis",
                vmin=0,
                vmax=top,
                origin="lower",
                aspect="auto",
                extent=extent,
                interpolation="none",
            )
        else:
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
        axes.set(xlim=(0, rounds), ylim=(-0.5, count - 0.5))
        axes.xaxis.set_visible(row == len(rows) - 1)
        axes.yaxis.set_visible(column == 0)
        axes.xaxis.set_major_locator(MaxNLocator(2, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        if 0 < len(action_names) <= _MOST_NAMED_TICKS:
            axes.set_yticks(range(len(action_names)), action_names)
        axes.tick_params(labelsize=7)
    for axes, name in zip(grid[0], columns, strict=True):
        axes.set_title(f"against\n{name}", size=8 if len(name) < 20 else 6)
    for axes, name in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(name, rotation=0, ha="right", va="center")
    figure.supxlabel(f"round (across) and {places[0]} (up)", size=9)
    figure.colorbar(
        image,
        ax=grid,
        label=places[1],
        aspect=35,
        extend="max" if profiles.max() > top else "neither",
    )


def allocations(
    profiles: Array, rows: list[str], places: list[str], headings: list[str] | None, canvas: Canvas
) -> None:
    """Draw what each entry played as one row of a heat map, for matches of a single round."""
    figure = canvas((7.5, 1.2 + 0.27 * len(rows)))
    axes = figure.subplots()
    image = axes.imshow(profiles, "viridis", vmin=0, aspect="auto", interpolation="none")
    axes.set_yticks(range(len(rows)), rows)
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.set_xlabel(places[0])
    if profiles.shape[1] <= 20:
        if headings:
            turn, anchor = (35, "right") if max(map(len, headings)) > 3 else (0, "center")
            axes.set_xticks(range(len(headings)), headings, rotation=turn, ha=anchor)
        _write_in_cells(axes, image, profiles, lambda amount: f"{round(amount, 1):g}", 8)
    figure.colorbar(image, label=places[1], aspect=25)
