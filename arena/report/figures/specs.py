"""Describing a figure, so that its caption and its footnote say alike what it leaves out."""

from arena.report.figures.context import FigureContext, FigureSpec
from arena.report.figures.curves import Panels
from arena.report.figures.drawing import Drawing, Picture

MOST_PANELS = 48


def of_picture(
    name: str, section: str, caption: str, omitted: str, picture: Picture, panels: int = 1
) -> FigureSpec:
    return FigureSpec(name, section, caption + omitted, Drawing([picture], omitted, (), panels))


def of_panels(
    context: FigureContext, name: str, section: str, caption: str, omitted: str, panels: Panels
) -> FigureSpec:
    caption += omitted
    if context.view.partial:
        omitted += " Some matches have not been played."
    if any(standings.forfeits.any() for standings in context.view.standings):
        omitted += " Forfeited matches are left out."
    return FigureSpec(name, section, caption, panels.drawing(omitted), panels)
