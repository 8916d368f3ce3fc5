"""The role and the feedback level that an entry gets."""

from arena.engine.planning.player_types import PlayerType
from arena.errors import fixed_word, note, suggestion
from arena.games.base import Game
from arena.games.feedback import LEVELS, Level
from arena.player import Player


def role_for(kind: PlayerType, given: str | None, game: Game) -> str | None:
    plugin, fitting = kind.plugin, kind.declared.fitting_roles(game)
    if not fitting:
        raise ValueError(f"type: {plugin.label} cannot play {game.kind or 'this game'}")
    if given is None:
        if len(fitting) == 1:
            return fitting[0]
        if game.symmetric:
            return None
        raise ValueError(
            f'role: is needed, as {plugin.label} fits both: "{fitting[0]}" or "{fitting[1]}"'
        )
    role = next((role for role in game.roles if fixed_word(role) == fixed_word(given)), None)
    if role is None:
        raise ValueError(f'role: "{given}" is unknown. {suggestion(given, game.roles)}')
    if role not in fitting:
        raise ValueError(f'role: {plugin.label} can only be the "{fitting[0]}"')
    return role


def level_for(kind: PlayerType, given: Level | None, games: list[Game], name: str) -> Level:
    """An entry has one level in all the games of a sweep."""
    caps = {game.max_feedback for game in games}
    level, *others = {_level_under(cap, kind, given, name) for cap in sorted(caps)}
    if others:
        raise ValueError(
            f"{name} would change its level with max_feedback, but an entry has one level. "
            "Give max_feedback one value, and sweep the entry's own `feedback` instead"
        )
    return level


def _level_under(cap: Level, kind: PlayerType, given: Level | None, name: str) -> Level:
    plugin, usable = kind.plugin, kind.declared.feedback_levels
    if usable == Player.feedback_levels and "observe" not in kind.declared.overridden:
        usable += ("total",)  # it listens to nothing
    least = min(usable, key=LEVELS.index)
    allowed = [level for level in usable if LEVELS.index(level) <= LEVELS.index(cap)]
    if not allowed:
        raise ValueError(
            f'type: {plugin.label} needs "{least}" feedback, but max_feedback is "{cap}". '
            "Raise the cap or remove the entry"
        )
    if given is None:
        return allowed[0]
    if LEVELS.index(given) < LEVELS.index(least):
        message = f'feedback: {plugin.label} needs at least "{least}"'
        if kind.source and usable == Player.feedback_levels:
            message += (
                '. If the round\'s loss is enough for it, give it feedback_levels = ("total",)'
            )
        raise ValueError(message)
    if LEVELS.index(given) > LEVELS.index(cap):
        note(f'{name} asks for "{given}" feedback and gets "{cap}", the game\'s max_feedback.')
        return cap
    return given
