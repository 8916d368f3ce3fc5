"""Notice when a run draws a stage differently from the run that was stored before it."""

import json

from arena.errors import NoteRecord
from arena.results.store.records import Description, draw_of, stage_of

_MOST_SEEDS_SHOWN = 64


def redraw_note(before: Description, now: Description, setting: int) -> NoteRecord | None:
    """Return a note if a stage's groups or first pairs are not those that were stored."""
    if setting >= len(before["settings"]):
        return None
    old, new = _drawn_names(before, setting), _drawn_names(now, setting)
    if not old or not new or old == new:
        return None
    text = f'The draw for "{stage_of(now, setting)["name"]}" is not the one that was stored'
    if setting:
        return NoteRecord(f"{text}, because its rules or the results before it have changed.")
    text += (
        ". It depends on `seed`, on the stage's name and keys, and on every entry's name. To fix a "
        "draw in place, list the entries in that stage's `seeds`."
    )
    names = [before["entries"][entry]["name"] for entry in draw_of(before, setting)["seeds"]]
    if len(names) <= _MOST_SEEDS_SHOWN:
        text += f" The earlier draw had seeds = {json.dumps(names, ensure_ascii=False)}."
    return NoteRecord(text)


def _drawn_names(about: Description, setting: int) -> list[list[str]]:
    """Return the names in each of a stage's groups or first pairs, or [] if none were drawn."""
    draw = draw_of(about, setting)
    if not draw["rounds"] and len(draw["groups"]) < 2:
        return []
    return [
        sorted(about["entries"][entry]["name"].casefold() for entry in part if entry is not None)
        for part in (draw["rounds"][0] if draw["rounds"] else draw["groups"])
    ]
