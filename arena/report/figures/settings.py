"""Joining the figures of a sweep's settings, so that each setting is a panel."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from arena.report.figures.context import FigureContext, FigureSpec
from arena.report.figures.curves import Panels
from arena.report.figures.drawing import Drawing
from arena.report.figures.specs import MOST_PANELS
from arena.results.standings import Standings


def title_of(context: FigureContext, values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {context.label(context.privacy(str(value)))}"
        for key, value in values.items()
        if value is not None
    )


def in_panels(
    context: FigureContext, by_setting: list[tuple[Standings, list[FigureSpec]]]
) -> Iterator[FigureSpec]:
    by_name = defaultdict(list)
    for standings, specs in reversed(by_setting):
        for spec in specs:
            by_name[spec.name].append((title_of(context, standings.setting["parameters"]), spec))
    for titled in by_name.values():
        room = max(1, MOST_PANELS // titled[0][1].draw.panels)
        yield _joined(titled[:room][::-1], len(context.view.standings))


def _joined(titled: list[tuple[str, FigureSpec]], settings: int) -> FigureSpec:
    titles, specs = zip(*titled, strict=True)
    last: FigureSpec = specs[-1]
    fewer = f" Only {len(specs)} of {settings:,} settings." * (len(specs) < settings)
    if len(specs) == 1:
        fewer = f" With {titles[0]}.{fewer}"
    omitted = "".join(dict.fromkeys(spec.draw.omitted for spec in specs)) + fewer
    last = last._replace(caption=last.caption + fewer)
    if len(specs) == 1:
        return last._replace(draw=last.draw._replace(omitted=omitted))
    if last.panels:
        panels = Panels.joined([(title, spec.panels) for title, spec in titled if spec.panels])
        return last._replace(draw=panels.drawing(omitted), panels=panels)
    pictures = [spec.draw.pictures[0] for spec in specs]
    return last._replace(draw=Drawing(pictures, omitted, titles), grid=None)
