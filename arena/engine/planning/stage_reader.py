"""Read and check the [[stages]] tables of a tournament, and give each stage its own setting."""

from collections.abc import Mapping
from dataclasses import replace

from arena import limits
from arena.engine.config.problems import KeyPath, Problems
from arena.engine.config.settings import Setting, read_settings
from arena.engine.config.tournament import StageKeys, Tournament
from arena.errors import counted, fixed_word, note
from arena.games.base import Game
from arena.loading.plugins.registry import Plugin
from arena.results.pairings.batches import Pairings
from arena.results.pairings.draws import Stages, group_sizes, named_seeds
from arena.results.pairings.swiss import most_rounds
from arena.results.store.records import Stage

_NO_SWEEP = "Stages cannot be swept. Give each key one value, and remove any [[settings]]."
_NO_WINNER = "Matches of this game have no winner."


def read_stages(
    tournament: Tournament, problems: Problems
) -> tuple[Plugin, list[Setting], list[Stage]]:
    """Return the game's plugin, the settings and the stages, with one setting for each stage.

    If the tournament has no stages, the settings are those of its sweep, or its only one.
    """
    plugin, settings = read_settings(tournament, problems)
    base, tables = settings[0], _read_tables(tournament, problems)
    stages = [_stage(tournament, keys, index) for index, keys in enumerate(tables)]
    _check_ranking(tournament, (), base.game, problems)
    _note_unused_points(tournament, tables, stages)
    if not stages:
        return plugin, settings, stages
    if len(settings) > 1 or tournament.settings:
        problems.add(("stages",), _NO_SWEEP)
    for index, keys in enumerate(tables):
        _check_ranking(keys, ("stages", index), base.game, problems)
        with problems.at("stages", index):
            _check_keys(keys, base.game, is_last=index == len(tables) - 1)
            _check_draw_keys(keys, tables[index - 1] if index else None)
            if fixed_word(stages[index]["name"]) in (fixed_word(s["name"]) for s in stages[:index]):
                raise ValueError(f'name: Two stages are called "{keys.name}". Rename one of them.')
    problems.stop_if_any()
    settings = []
    for index, (keys, stage) in enumerate(zip(tables, stages, strict=True)):
        stage_plugin, setting = _setting(
            tournament, keys, base, problems, ("stages", index, "game")
        )
        plugin = replace(
            plugin,
            files=plugin.files | stage_plugin.files,
            mounts=plugin.mounts | stage_plugin.mounts,
        )
        # The first stage keeps the tournament's own digest, so adding a final replays nothing.
        setting = setting.in_stage(stage["name"]) if index else setting
        settings.append(replace(setting, parameters={"stage": stage["name"]}))
    problems.stop_if_any()
    return plugin, settings, stages


def _read_tables(tournament: Tournament, problems: Problems) -> list[StageKeys]:
    """Validate the keys of each [[stages]] table. Raise InputError if any table is invalid."""
    tables = []
    if len(tournament.stages) > limits.STAGES:
        problems.add(
            ("stages",),
            f"There are {len(tournament.stages):,} stages, but the limit is {limits.STAGES}. "
            "Remove some stages.",
        )
    for index, table in enumerate(tournament.stages[: limits.STAGES]):
        with problems.at("stages", index, keys=StageKeys.file_keys()):
            if not isinstance(table, Mapping):
                raise ValueError("Each stage should be a table, headed [[stages]].")
            tables.append(StageKeys.model_validate(table))
    if len(tables) < len(tournament.stages):
        problems.stop_if_any()
    return tables


def _stage(tournament: Tournament, keys: StageKeys, index: int) -> Stage:
    """Build the stage at `index`, taking any keys that it omits from the tournament."""
    return Stage(
        name=keys.name or f"stage {index + 1}",
        format=keys.format,
        groups=keys.groups,
        advance=keys.advance,
        opponents=keys.opponents or 0,
        repetitions=keys.repetitions or tournament.repetitions,
        rank_by=keys.rank_by or tournament.rank_by,
        points=(keys.points or tournament.points).model_dump(),
        tie_breaks=list(tournament.tie_breaks if keys.tie_breaks is None else keys.tie_breaks),
        seeds=list(keys.seeds),
        separate_groups=keys.separate_groups,
        third_place=keys.third_place,
    )


def _check_ranking(
    keys: Tournament | StageKeys, place: KeyPath, game: Game, problems: Problems
) -> None:
    """Report ranking rules that count wins, if the game's matches have no winner."""
    if game.has_winner:
        return
    if keys.rank_by in ("wins", "points"):
        problems.add((*place, "rank_by"), f'{_NO_WINNER} Use "score".')
    for word in keys.tie_breaks or ():
        if word in ("wins", "opponents", "buchholz", "sonneborn-berger"):
            problems.add((*place, "tie_breaks"), f'{_NO_WINNER} Remove "{word}".')


def _note_unused_points(
    tournament: Tournament, tables: list[StageKeys], stages: list[Stage]
) -> None:
    """Add a note wherever `points` is set but is not used to rank the entries."""
    inheriting = [s["rank_by"] for keys, s in zip(tables, stages, strict=True) if not keys.points]
    rankings = inheriting if stages else [tournament.rank_by]
    if "points" in tournament.model_fields_set and "points" not in rankings:
        note('`points` is set, but entries are not ranked by it. Add rank_by = "points".')
    for keys, stage in zip(tables, stages, strict=True):
        if keys.points and stage["rank_by"] != "points":
            note(
                f'"{stage["name"]}" sets `points`, but is not ranked by it. Add rank_by = "points".'
            )


def _check_keys(keys: StageKeys, game: Game, *, is_last: bool) -> None:
    """Raise ValueError if a stage's keys do not suit its format, its position or the game."""
    if keys.format != "round-robin" and keys.groups > 1:
        raise ValueError(
            f'groups: Only a round robin has groups, and this stage is a "{keys.format}". '
            "Remove `groups`."
        )
    if keys.format == "swiss" and not keys.opponents:
        raise ValueError("opponents: A Swiss stage needs this key. Set it to the number of rounds.")
    if keys.format != "swiss" and keys.opponents:
        raise ValueError(
            'opponents: This key is for Swiss stages. Remove it, or add format = "swiss".'
        )
    if is_last and keys.advance:
        raise ValueError("advance: No stage follows this one. Remove `advance`, or add a stage.")
    if keys.format == "knockout" and not game.has_winner:
        raise ValueError(f'format: {_NO_WINNER} Use "round-robin".')
    if keys.format == "knockout" and not is_last and (keys.advance or 0).bit_count() != 1:
        raise ValueError(
            "advance: This should be 2, 4, 8 or another power of two, because a knockout halves "
            "its field until that many entries are left for the next stage."
        )
    if not isinstance(keys.game, Mapping):
        raise ValueError("game: This should be a table, headed [stages.game].")
    if "kind" in map(fixed_word, map(str, keys.game)):
        raise ValueError("game: All stages play one kind of game. Remove `kind` from this table.")


def _check_draw_keys(keys: StageKeys, previous: StageKeys | None) -> None:
    """Raise ValueError if the keys that shape a draw do not suit this stage or the one before."""
    if keys.seeds and previous:
        raise ValueError(
            "seeds: Only the first stage takes this key, because the results seed the later ones. "
            "Remove `seeds`."
        )
    for key in ("separate_groups", "third_place"):
        if getattr(keys, key) and keys.format != "knockout":
            raise ValueError(
                f'{key}: This key is for knockouts. Remove it, or use format = "knockout".'
            )
    if keys.separate_groups and (previous is None or previous.groups == 1):
        raise ValueError(
            "separate_groups: This stage does not directly follow one that has `groups`. "
            "Remove `separate_groups`."
        )
    if keys.third_place and keys.advance:
        raise ValueError(
            "third_place: This knockout has no final, because another stage follows it. "
            "Remove `third_place`."
        )


def _setting(
    tournament: Tournament, keys: StageKeys, base: Setting, problems: Problems, place: KeyPath
) -> tuple[Plugin, Setting]:
    """Build a stage's setting, in which the keys of [stages.game] override those of [game]."""
    update = {"settings": [keys.game], "rounds": keys.rounds or base.rounds}
    located = problems.redirected({("settings", 0): place, ("game",): place})
    plugin, (setting, *others) = read_settings(tournament.model_copy(update=update), located)
    if others:
        problems.add(place, _NO_SWEEP)
    if setting.game.symmetric != base.game.symmetric:
        problems.add(
            place,
            "With these keys, some stages would need roles and others would not. "
            "Make the game symmetric in every stage, or in none.",
        )
    return plugin, setting if keys.game else replace(setting, game=base.game)


def check_fields(pairings: Pairings, problems: Problems) -> None:
    """Raise InputError if a stage does not suit the number or the roles of its entries."""
    if not isinstance(pairings, Stages):
        return
    has_self_play = bool(pairings.possible.mirrors.any())
    if has_self_play and all(stage["format"] != "round-robin" for stage in pairings.stages):
        problems.add(
            ("self_play",), "Self-play is for round robins, and no stage is one. Remove this key."
        )
    for index, (stage, sizes) in enumerate(zip(pairings.stages, pairings.field_sizes, strict=True)):
        with problems.at("stages", index):
            _check_field(stage, sizes)
            named_seeds(stage, pairings.names)
        problems.stop_if_any()


def _check_field(stage: Stage, sizes: list[int]) -> None:
    """Raise ValueError unless a stage can be played with `sizes` entries of each role."""
    has_roles, groups, advance = len(sizes) > 1, stage["groups"], stage["advance"] or 0
    entries = counted(sum(sizes), "entry")
    if has_roles and stage["format"] != "round-robin":
        raise ValueError(
            f'format: A "{stage["format"]}" stage may pair any two entries, but these entries have '
            'roles, and meet only the other role. Use "round-robin", which advances the best of '
            "each role."
        )
    if sum(sizes) < 2:
        raise ValueError(
            "Only 1 entry would play in this stage. Let more entries advance, or remove the stage."
        )
    if has_roles and groups > min(sizes):
        raise ValueError(
            f"groups: Each group needs both roles. Use at most {counted(min(sizes), 'group')}."
        )
    if not has_roles and 2 * groups > sizes[0]:
        raise ValueError(
            f"groups: Each group needs two entries, and this stage has {entries}. "
            f"Use at most {counted(sizes[0] // 2, 'group')}."
        )
    if stage["opponents"] > (most := most_rounds(sizes[0])):
        raise ValueError(
            f"opponents: The {entries} have all met after {counted(most, 'round')}. Use at most "
            f"{most}, and raise `repetitions` for more matches between the same entries."
        )
    if stage["format"] == "knockout" and advance >= sizes[0]:
        raise ValueError(
            f"advance: This would knock out none of the {entries}. Use a smaller number."
        )
    if advance > (largest := max(group_sizes(max(sizes), groups))):
        where = "the largest group" if groups > 1 else "this stage"
        whom = counted(largest, "entry") + (" of a role" if has_roles else "")
        raise ValueError(
            f"advance: This is {advance:,}, but {where} has only {whom}. Use a smaller number."
        )
