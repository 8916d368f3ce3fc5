"""Figures with a row for each entry or battlefield."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from arena.report.figures.drawing import Canvas
from arena.report.figures.style import FAINT, INK, NARROW, Figure, LineStyle, plain_log_axis
from arena.results.statistics import Array


def timing(microseconds: list[float], line_styles: list[LineStyle], canvas: Canvas) -> None:
    """Draw each entry's time per round as a dot on a logarithmic axis."""
    _, (axes,) = _labelled_panels(canvas, [line_style.label for line_style in line_styles])
    for row, (value, line_style) in enumerate(zip(microseconds, line_styles, strict=True)):
        axes.plot([value], [row], **line_style.line | {"markersize": 6})
        _write_beside(axes, f"{value:,.1f}", value, row)
    axes.set(xscale="log", xlabel="µs per round")
    axes.set_xlim(min(microseconds) / 2, max(microseconds) * 4)
    plain_log_axis(axes.xaxis, most=4)
    axes.grid(axis="y", color="#eeeeee")


def evolution(shares: dict[str, Array], line_styles: list[LineStyle], canvas: Canvas) -> None:
    """Draw a bar chart of the entries' shares for each model. An unknown share is NaN."""
    _, panels = _labelled_panels(
        canvas, [line_style.label for line_style in line_styles], len(shares)
    )
    for axes, (model, values) in zip(panels, shares.items(), strict=True):
        axes.barh(
            range(len(line_styles)),
            np.nan_to_num(values),
            color=[line_style.colour for line_style in line_styles],
        )
        for row, value in enumerate(values):
            _write_beside(
                axes, "" if np.isnan(value) else f"{value:.1%}", np.nan_to_num(value), row
            )
        axes.set(title=model, xticks=[], xlim=(0, 1.7 * np.nan_to_num(list(shares.values())).max()))
        axes.spines["bottom"].set_visible(False)
        axes.tick_params(length=0)


def spread(
    quartiles: Array, headings: list[str], best: tuple[int, ...] | None, canvas: Canvas
) -> None:
    """Draw a box plot of the troops on each battlefield, and mark the `best` allocation.

    Each row of `quartiles` holds a battlefield's minimum, three quartiles and maximum.
    """
    figure, (axes,) = _labelled_panels(canvas, headings)
    rows, (least, lower, median, upper, most) = range(len(headings)), quartiles.T
    axes.hlines(rows, least, most, FAINT, lw=1)
    axes.barh(rows, upper - lower, 0.6, lower, color=FAINT, label="middle half")
    axes.plot(median, rows, "|", color="black", markersize=11, mew=1.5, label="median")
    if best is not None:
        axes.plot(best, rows, "D", color=INK, mfc="white", markersize=5, label="highest score")
    # Cut the axis short, or one entry that stakes everything would squeeze all the boxes.
    reach = min(most.max(), 1.5 * max(upper.max(), *best or (), 1))
    axes.set(xlabel="troops", xlim=(-0.02 * reach - 0.1, 1.02 * reach + 0.1))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(loc="outside upper center", ncols=3, handlelength=1, columnspacing=1.2)


def _labelled_panels(canvas: Canvas, labels: list[str], panels: int = 1) -> tuple[Figure, Any]:
    """Return a figure and its empty panels, which share one labelled row for each label."""
    figure = canvas((NARROW, 0.8 + 0.23 * len(labels)))
    (grid,) = figure.subplots(1, panels, squeeze=False)
    for axes in grid:
        axes.set(ylim=(len(labels) - 0.4, -0.6), yticks=[])
    grid[0].set_yticks(range(len(labels)), labels)
    return figure, grid


def _write_beside(axes: Any, text: str, value: float, row: int) -> None:
    """Write text just to the right of the point at `value` in a row."""
    axes.annotate(text, (value, row), (5, -3), textcoords="offset points", size=8, in_layout=False)
