"""Builds a figure from one or more pictures, with a footnote on what it leaves out."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from arena.report.figures.style import INK, Figure

Canvas = Callable[[tuple[float, float]], Any]
"""A function that takes a size in inches, and returns a figure or subfigure to draw on."""
Picture = Callable[[Canvas], object]
_MOST_INCHES_ACROSS = 14.0
_INCHES_PER_LINE, _CHARACTERS_PER_INCH = 0.16, 14


class Drawing(NamedTuple):
    """A figure that has not been drawn yet. Call it to get the Matplotlib figure."""

    pictures: Sequence[Picture]
    omitted: str = ""
    """A footnote on what the figure leaves out, needed because a saved figure has no caption."""
    titles: Sequence[str] = ()
    """The title of each picture, if there are several pictures."""
    panels: int = 1
    """The total number of panels, which decides how long drawing takes."""

    def __call__(self) -> Figure:
        figure = Figure()
        if self.titles:
            self._side_by_side(figure)
        else:
            self.pictures[0](lambda size: _resized(figure, *size))
        if self.omitted:
            width, height = figure.get_size_inches()
            lines = _wrapped_to_inches(self.omitted.strip(), width)
            above = [label] if (label := figure.get_supxlabel()) else []
            figure.supxlabel("\n".join([*above, *lines]), size=8, color=INK)
            figure.set_size_inches(width, height + _INCHES_PER_LINE * len(lines))
        return figure

    def _side_by_side(self, figure: Figure) -> None:
        """Draw each picture in its own titled subfigure, and resize `figure` to hold them all."""
        count, widths, heights = len(self.pictures), list[float](), list[float]()
        grid: Any = None

        def canvas(size: tuple[float, float]) -> Any:
            nonlocal grid
            if grid is None:  # The first picture's width decides how many fit across.
                down = -(-count // max(1, int(_MOST_INCHES_ACROSS // size[0])))
                grid = figure.add_gridspec(down, -(-count // down))
            part = figure.add_subfigure(grid[len(widths)])
            lines = _wrapped_to_inches(self.titles[len(widths)], 0.8 * size[0])
            part.suptitle("\n".join(lines), size=9, weight="bold")
            widths.append(size[0])
            heights.append(size[1] + _INCHES_PER_LINE * (len(lines) + 1))
            return part

        for picture in self.pictures:
            picture(canvas)
        figure.set_size_inches(max(widths) * grid.ncols, max(heights) * grid.nrows)


def _resized(figure: Figure, width: float, height: float) -> Figure:
    figure.set_size_inches(width, height)
    return figure


def _wrapped_to_inches(text: str, inches: float) -> list[str]:
    """Split text into lines that fit a width in inches."""
    return wrapped(text, int(_CHARACTERS_PER_INCH * inches))


def wrapped(text: str, width: int) -> list[str]:
    """Split text into lines of `width` characters, without breaking "key = value" or a list."""
    unbreakable = re.sub(r" (?==)|(?<==) |(?<=,) (?=-?\d)", "\0", text)
    return [line.replace("\0", " ") for line in textwrap.wrap(unbreakable, width)]
