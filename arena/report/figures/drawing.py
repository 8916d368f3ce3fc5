"""Making a figure of one picture or several, with a footnote on what it leaves out."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from arena.report.figures.style import INK, Figure

Canvas = Callable[[tuple[float, float]], Any]
"""Given a size in inches, returns the figure or the part of one to draw on."""
Picture = Callable[[Canvas], object]
_WIDEST = 14.0  # inches of pictures side by side
_LINE, _CHARACTERS_PER_INCH = 0.16, 14


class Drawing(NamedTuple):
    pictures: Sequence[Picture]
    omitted: str = ""
    """What it leaves out. A figure that is saved has no caption to say so."""
    titles: Sequence[str] = ()
    """One for each picture, if there are several."""
    panels: int = 1
    """How many there are in all, which is what takes time to draw."""

    def __call__(self) -> Figure:
        figure = Figure()
        if self.titles:
            self._side_by_side(figure)
        else:
            self.pictures[0](lambda size: _resized(figure, *size))
        if self.omitted:
            width, height = figure.get_size_inches()
            lines = _wrapped(self.omitted.strip(), width)
            above = [label] if (label := figure.get_supxlabel()) else []
            figure.supxlabel("\n".join([*above, *lines]), size=8, color=INK)
            figure.set_size_inches(width, height + _LINE * len(lines))
        return figure

    def _side_by_side(self, figure: Figure) -> None:
        count, widths, heights = len(self.pictures), list[float](), list[float]()
        grid: Any = None

        def canvas(size: tuple[float, float]) -> Any:
            nonlocal grid
            if grid is None:  # the first picture tells how many fit across
                down = -(-count // max(1, int(_WIDEST // size[0])))
                grid = figure.add_gridspec(down, -(-count // down))
            part = figure.add_subfigure(grid[len(widths)])
            lines = _wrapped(self.titles[len(widths)], 0.8 * size[0])
            part.suptitle("\n".join(lines), size=9, weight="bold")
            widths.append(size[0])
            heights.append(size[1] + _LINE * (len(lines) + 1))
            return part

        for picture in self.pictures:
            picture(canvas)
        figure.set_size_inches(max(widths) * grid.ncols, max(heights) * grid.nrows)


def _resized(figure: Figure, width: float, height: float) -> Figure:
    figure.set_size_inches(width, height)
    return figure


def _wrapped(text: str, inches: float) -> list[str]:
    return wrapped(text, int(_CHARACTERS_PER_INCH * inches))


def wrapped(text: str, width: int) -> list[str]:
    """A key stays on one line with its value."""
    bound = re.sub(r" (?==)|(?<==) |(?<=,) (?=-?\d)", "\0", text)
    return [line.replace("\0", " ") for line in textwrap.wrap(bound, width)]
