"""Lookup of the match that a user names by its entries, setting, stage and repetition."""

from contextlib import closing
from pathlib import Path

from arena.engine.planning.plan import Plan
from arena.errors import InputError, note, suggestion
from arena.results.stage_view import stage_named
from arena.results.store import database
from arena.results.store.description import named_pairs
from arena.results.store.records import Match
from arena.results.store.store import StoreReader


def position_of(plan: Plan, name: str) -> int:
    """Return the index of the entry with this name, or raise InputError."""
    positions = {entry.name: index for index, entry in enumerate(plan.entries)}
    if name not in positions:
        raise InputError(f'No entry is called "{name}". {suggestion(name, positions)}')
    return positions[name]


def check_index(flag: str, value: int, count: int) -> None:
    """Raise InputError unless a flag's value is from 0 to `count` - 1."""
    if value not in range(count):
        raise InputError(
            f"--{flag}: There is no {flag} {value}. Give a number from 0 to {count - 1}."
        )


def find_match(
    plan: Plan,
    names: tuple[str, str],
    repetition: int,
    setting: int,
    stage: str | None,
    out: Path | None,
) -> Match:
    """Return the match between two named entries, or raise InputError if there is none."""
    player, opponent = names
    pair = position_of(plan, player), position_of(plan, opponent)
    check_index("setting", setting, len(plan.settings))
    if plan.stages and setting and stage is None:  # --setting can also choose a stage.
        stage = plan.stages[setting]["name"]
    if plan.stages or stage is not None:
        setting = _stage_index(plan, names, stage, out)
    check_index("repetition", repetition, plan.repetitions_in(setting))
    if seated := plan.possible_pairs.seating(*pair):
        return Match(setting, *seated, repetition)
    raise InputError(
        f'"{player}" and "{opponent}" do not meet in this tournament. '
        "Name two entries that play each other."
    )


def _stage_index(plan: Plan, names: tuple[str, str], asked: str | None, out: Path | None) -> int:
    """Return the index of the stage `asked` for, or else of the first in which the two met."""
    stages = [stage["name"] for stage in plan.stages]
    chosen = None if asked is None else stages[stage_named(asked, stages)]
    if (met := _stages_met(names, out)) is None:
        if chosen is None and len(stages) > 1:
            note(
                "No results show in which stage the two entries met, so the match is played as "
                f'in "{stages[0]}". Use --stage to choose another.'
            )
        return stages.index(chosen or stages[0])
    met = [stage for stage in met if stage in stages]
    listed = " and ".join(f'"{stage}"' for stage in met)
    if not met or (chosen and chosen not in met):
        where = f'in "{chosen}", but in {listed}' if met else "in any stage"
        remedy = "Give --stage a stage in which they met." if met else "Name two entries that met."
        raise InputError(
            f'"{names[0]}" and "{names[1]}" did not meet {where}, '
            f"according to the results in {out}. {remedy}"
        )
    if chosen is None and len(met) > 1:
        note(
            f"The two entries met in {listed}. This replay is of the first. Use --stage to choose "
            "another."
        )
    return stages.index(chosen or met[0])


def _stages_met(names: tuple[str, str], out: Path | None) -> list[str] | None:
    """Return the names of the stages in which the two entries met, according to `out`.

    Return None if that folder has no results with stages and with both entries.
    """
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
