"""Defines an entry of a tournament, and chooses its role and its feedback level."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from arena.bots.files.policies import policy_for
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.specs import BotLimits, BotSpec
from arena.engine.config.settings import Setting
from arena.engine.planning.player_types import PlayerType, setup_entropy
from arena.engine.retrying import attempts
from arena.errors import Unavailable, fixed_word, note, suggestion
from arena.games.base import Game
from arena.games.feedback import LEVELS, Level
from arena.loading.plugins.dependencies import digest_of, files_under, located, named_file
from arena.loading.plugins.fingerprint import fingerprint
from arena.loading.plugins.options import leaves, with_paths
from arena.loading.plugins.registry import Plugin
from arena.player import Player, Seat


@dataclass(frozen=True)
class Entry:
    """One named participant of a tournament: a player with its options, role and feedback."""

    name: str
    type: PlayerType
    role: str | None
    feedback: Level
    troops: int | None
    position: int
    """The index of the entry's [[players]] table in the file."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options as they are written in the file."""
    arguments: dict[str, Any] = field(default_factory=dict)
    """The validated options, with absolute paths. An isolated bot builds its own."""
    data: frozenset[Path] = frozenset()
    limits: str = ""
    """The limits that can affect the entry's results, as text."""
    revision: int = 0
    """A counter that goes up when a file that the entry was seen to read has changed."""
    may_be_left_out: bool = False
    choice: dict[str, Any] = field(default_factory=dict)
    """This entry's values for the keys that its table sweeps."""
    shared_seed_name: str | None = None
    """A name shared by the entries that should get the same random numbers."""

    @property
    def seed_name(self) -> str:
        """Return the name that seeds this entry's random numbers, and its opponents' against it."""
        return self.shared_seed_name or self.name

    @property
    def seating_order(self) -> tuple[str, str, str]:
        """Return the key that sorts entries. Without roles, the earlier of a pair takes side 0.

        A side can decide random draws, so entries that share a seed name are not ordered by their
        own names, unless their code is identical.
        """
        code = self.plugin.digest if self.shared_seed_name and not self.role else ""
        return self.seed_name, code, self.name

    @property
    def plugin(self) -> Plugin:
        return self.type.plugin

    def side(self, game: Game) -> int:
        """Return the side, 0 or 1, of the entry's role. An entry without a role gets 0."""
        return int(self.role == game.roles[1])

    def overrides(self, hook: str) -> bool:
        """Return whether the player has its own version of a hook, even if by inheritance."""
        return hook in self.type.declared.overridden

    def defines(self, hook: str) -> bool:
        """Return whether the player's class defines a hook itself, and does not just inherit it."""
        return hook in self.type.declared.defined

    def seat(self, setting: Setting, opponent_troops: int | None = None) -> Seat:
        """Return a Seat for calling a hook outside a match. Troops of None mean the default."""
        side = self.side(setting.game)
        fixture = setting.fixture(
            (opponent_troops, self.troops) if side else (self.troops, opponent_troops)
        )
        return fixture.seat(side, self.role, self.feedback, np.random.default_rng(0))

    def bot_spec(self, seed: int) -> BotSpec | None:
        """Return what a bot's process needs to load this entry, or None for a built-in player."""
        if (files := self.type.files) is None:
            return None
        return BotSpec(
            self.type.loader,
            self.plugin,
            files,
            self.name,
            setup_entropy(seed, self.seed_name),
            self.options,
            self.data,
        )

    def with_options(
        self, name: str, options: Mapping[str, Any], processes: BotProcessPool, seed: int
    ) -> Self:
        """Return a copy with this name and these options, checked and with their files found."""
        folder = processes.limits.folder
        arguments, paths = self.type.checked(dict(options), processes, seed)
        return replace(
            self,
            name=name,
            options=dict(options),
            arguments=with_paths(arguments, lambda path: located(path, folder)),
            data=frozenset(self._data(options, paths, processes.limits)),
            limits=self._limits(processes.limits),
        )

    def call_hook(self, hook: str, seat: Seat, processes: BotProcessPool, seed: int) -> Any:
        """Call a hook on a new instance of the player, retrying while it is unavailable.

        Raise ValueError if the hook refuses or fails. If the player stays unavailable, raise
        Unavailable to stop the run, or ValueError if the entry may be left out.
        """
        for _ in attempts():
            try:
                return self._call_hook_once(hook, seat, processes, seed)
            except Unavailable as error:
                cause = str(error)
        if self.may_be_left_out:
            raise ValueError(f"The player stayed unavailable in {hook}: {cause}")
        raise Unavailable(
            f"{self.name} stayed unavailable in {hook}, so no match was played: {cause}\n"
            "Run again once the player is available."
        )

    def _call_hook_once(self, hook: str, seat: Seat, processes: BotProcessPool, seed: int) -> Any:
        bot = self.bot_spec(seed)
        if bot and self.type.is_isolated(processes):
            return processes.ask(bot, hook, "hook", hook, seat, bot.entropy)
        return self.type.call_here(bot, self.arguments, seat, hook, processes)

    def digest(self, folder: Path) -> str:
        """Hash everything that decides the entry's play: its code, options, files and limits."""
        options = fingerprint(sorted(self.options.items()))
        decisive = self.name, self.plugin.digest, options, self.role, self.feedback, self.troops
        seeding = (self.shared_seed_name,) if self.shared_seed_name else ()
        bot_files = self.type.files
        files_digest = (
            bot_files.digest(self.data, folder) if bot_files else digest_of(self.data, folder)
        )
        parts = decisive, self.limits, self.revision, files_digest, self.type.variables.states()
        return hashlib.sha256(repr((*parts, *seeding)).encode()).hexdigest()

    def _limits(self, limits: BotLimits) -> str:
        """Return the limits that can affect this entry's results, as text for its digest."""
        bot_limits = (
            (limits.isolation, limits.memory_limit, limits.threads) if self.type.files else ()
        )
        return repr((limits.match_timeout, *bot_limits))

    def _data(self, options: Mapping[str, Any], paths: list[Path], limits: BotLimits) -> set[Path]:
        """Return the files that the entry's options name, and those that its class asks for."""
        homes = [limits.folder, *filter(None, [self.plugin.folder])]
        named = [path for given in paths if os.path.exists(path := located(given, limits.folder))]
        texts = (
            [leaf for leaf in leaves(dict(options)) if isinstance(leaf, str)]
            if self.type.files
            else []
        )
        named += filter(None, (named_file(home, text) for text in texts for home in homes))
        policy = policy_for(limits.isolation)
        named += policy.requested_files(self.type.declared.data_files, homes[-1])
        return {file for path in named for file in files_under(path)}


def role_for(player_type: PlayerType, given: str | None, game: Game) -> str | None:
    """Return an entry's role, or None in a round robin. Raise ValueError if it does not fit."""
    plugin, fitting = player_type.plugin, player_type.declared.fitting_roles(game)
    if not fitting:
        raise ValueError(
            f"type: {plugin.label} cannot play {game.kind or 'this game'}. "
            "Choose a player that is written for this game."
        )
    if given is None:
        if len(fitting) == 1:
            return fitting[0]
        if game.symmetric:
            return None
        raise ValueError(
            f"role: This key is needed, as {plugin.label} fits both roles. "
            f'Choose "{fitting[0]}" or "{fitting[1]}".'
        )
    role = next((role for role in game.roles if fixed_word(role) == fixed_word(given)), None)
    if role is None:
        raise ValueError(f'role: "{given}" is unknown. {suggestion(given, game.roles)}')
    if role not in fitting:
        raise ValueError(f'role: {plugin.label} can only be the "{fitting[0]}".')
    return role


def level_for(player_type: PlayerType, given: Level | None, games: list[Game], name: str) -> Level:
    """Return an entry's feedback level, which must be the same in all the games of a sweep."""
    caps = {game.max_feedback for game in games}
    level, *others = {_level_under(cap, player_type, given, name) for cap in sorted(caps)}
    if others:
        raise ValueError(
            f"{name} would change its level with max_feedback, but an entry has one level. "
            "Give max_feedback one value, and sweep the entry's own `feedback` instead."
        )
    return level


def _level_under(cap: Level, player_type: PlayerType, given: Level | None, name: str) -> Level:
    """Return an entry's feedback level in a game whose `max_feedback` is `cap`."""
    plugin, usable = player_type.plugin, player_type.declared.feedback_levels
    if usable == Player.feedback_levels and "observe" not in player_type.declared.overridden:
        usable += ("total",)  # The player ignores feedback, so any level will do.
    least = min(usable, key=LEVELS.index)
    allowed = [level for level in usable if LEVELS.index(level) <= LEVELS.index(cap)]
    if not allowed:
        raise ValueError(
            f'type: {plugin.label} needs "{least}" feedback, but max_feedback is "{cap}". '
            "Raise max_feedback or remove the entry."
        )
    if given is None:
        return allowed[0]
    if LEVELS.index(given) < LEVELS.index(least):
        message = f'feedback: {plugin.label} needs at least "{least}" feedback.'
        if player_type.files and usable == Player.feedback_levels:
            message += (
                ' If the bot needs only the round\'s loss, give it feedback_levels = ("total",).'
            )
        raise ValueError(message)
    if LEVELS.index(given) > LEVELS.index(cap):
        note(f'{name} asks for "{given}" feedback and gets "{cap}", the game\'s max_feedback.')
        return cap
    return given
