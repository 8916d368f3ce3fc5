"""In which stage a match is replayed. Only the results can tell where two entries met."""

from contextlib import closing
from pathlib import Path

from arena.engine.planning.plan import Plan
from arena.errors import InputError, note
from arena.results.stages import stage_named
from arena.results.store import database
from arena.results.store.named_pairs import named_pairs
from arena.results.store.store import StoreReader


def replayed_stage(plan: Plan, names: tuple[str, str], asked: str | None, out: Path | None) -> int:
    """The position of the one asked for, or else of the first in which the two met."""
    stages = [stage["name"] for stage in plan.stages]
    chosen = None if asked is None else stages[stage_named(asked, stages)]
    if (met := _stages_met(names, out)) is None:
        if chosen is None and len(stages) > 1:
            note(
                f'with no results to tell where these two met, this is played as in "{stages[0]}".'
            )
        return stages.index(chosen or stages[0])
    met = [stage for stage in met if stage in stages]
    listed = " and ".join(f'"{stage}"' for stage in met)
    if not met or (chosen and chosen not in met):
        where = f'in "{chosen}", but in {listed}' if met else "in any stage"
        raise InputError(
            f'"{names[0]}" and "{names[1]}" did not meet {where}, by the results in {out}.'
        )
    if chosen is None and len(met) > 1:
        note(f"these two met in {listed}. This is the first; --stage chooses another.")
    return stages.index(chosen or met[0])


def _stages_met(names: tuple[str, str], out: Path | None) -> list[str] | None:
    """None if the folder has no results of stages with these two."""
    if not out or not (file := out / database.FILE_NAME).is_file():
        return None
    with closing(StoreReader(file)) as store:
        store.load()
    about = store.description
    positions = {entry["name"]: at for at, entry in enumerate(about["entries"])}
    if "stage" not in about["settings"][0] or not positions.keys() >= set(names):
        return None
    return [
        setting["stage"]["name"]
        for at, setting in enumerate(about["settings"])
        if named_pairs(about, at).seating(positions[names[0]], positions[names[1]])
    ]
