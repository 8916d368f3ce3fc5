"""Checks a tournament as a whole, and builds its plan."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from arena import limits
from arena.bots.contestants.declarations import Declarations
from arena.bots.contestants.preloading import preload, warm_up
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.specs import BotLimits
from arena.engine.config.problems import Problems
from arena.engine.config.settings import Setting
from arena.engine.config.tournament import Tournament
from arena.engine.planning.entries import Entry
from arena.engine.planning.plan import Plan
from arena.engine.planning.roster import Roster, judging
from arena.engine.planning.stage_reader import check_fields, read_stages
from arena.errors import InputError, NoteRecord, collected_notes, note, note_line
from arena.loading.plugins.fingerprint import is_installed
from arena.loading.plugins.registry import Plugin
from arena.platforms import IS_LINUX
from arena.platforms.paths import is_in_ray_upload

_LEAST_SETUP_SECONDS, _SETUP_MOVES = 8.0, 3
_RAY_UPLOAD_NOTE = (
    "Entries or their files may be missing, because Ray uploaded this tournament's folder without "
    "whatever a .gitignore or .rayignore names. Copy the folder to the head node, and submit the "
    "job with the tournament's full path instead of --working-dir."
)


def make_plan(
    tournament: Tournament, amend: Callable[[Roster, list[Entry]], list[Entry]] | None = None
) -> Plan:
    """Check a tournament and return its plan, or raise InputError with the mistakes found.

    Spelling is checked before anything is compiled. `amend` may change or add entries before they
    are checked together.
    """
    problems, notes = tournament._problems(), list(tournament._notes)
    with _notes_added_to_errors(notes):
        if is_in_ray_upload(tournament._folder):
            note(_RAY_UPLOAD_NOTE)
        game_plugin, settings, stages = read_stages(tournament, problems)
        processes = _processes(tournament, game_plugin, settings[0], problems)
        try:
            roster = Roster(tournament, settings, processes, problems)
            entries = roster.read()
            problems.stop_if_any()
            entries = roster.split(entries)
            problems.stop_if_any()
            entries = amend(roster, entries) if amend else entries
            entries = sorted(entries, key=lambda entry: entry.seating_order)
            keys = tournament.seed, tournament.repetitions, tournament.self_play
            plan = Plan(*keys, processes, game_plugin, settings, entries, notes)
            plan.on_unavailable, plan.stages = tournament.on_unavailable, stages
            plan.keep_rounds, plan.people = tournament.keep_rounds, roster.people
            return _checked(plan, tournament, problems)
        except BaseException:
            processes.close()
            raise


def read_unpaired(tournament: Tournament) -> tuple[list[Setting], list[Entry]]:
    """Return a tournament's settings and entries, even if there are too few entries to play."""
    problems = tournament._problems()
    game_plugin, settings, _ = read_stages(tournament, problems)
    with closing(_processes(tournament, game_plugin, settings[0], problems)) as processes:
        entries = Roster(tournament, settings, processes, problems).read()
    problems.stop_if_any()
    return settings, entries


def read_declarations(tournament: Tournament, reference: str) -> Declarations:
    """Load a bot that is not in the tournament, and return what it declares about itself.

    Raise ValueError if the bot cannot be loaded.
    """
    problems = tournament._problems()
    game_plugin, settings, _ = read_stages(tournament, problems)
    with closing(_processes(tournament, game_plugin, settings[0], problems)) as processes:
        return Roster(tournament, settings, processes, problems).load(reference).declared


@contextmanager
def _notes_added_to_errors(notes: list[NoteRecord]) -> Iterator[None]:
    """Collect the block's notes, and append them to the message of any InputError.

    A note about an entry that was left out may explain why too few entries remain.
    """
    try:
        with collected_notes(notes):
            yield
    except InputError as error:
        raise InputError("\n".join([str(error), *map(note_line, notes)])) from None


def _processes(
    tournament: Tournament, game: Plugin, setting: Setting, problems: Problems
) -> BotProcessPool:
    """Return the pool of bot processes, set up with the tournament's limits."""
    if tournament.memory_limit and tournament.isolation == "none":
        message = 'This limit needs each bot in its own process. Remove it or isolation = "none".'
        problems.add(("memory_limit",), message)
    elif tournament.memory_limit and not IS_LINUX:
        problems.add(("memory_limit",), "This limit can be enforced only on Linux. Remove it.")
    usual_setup = max(_LEAST_SETUP_SECONDS, _SETUP_MOVES * tournament.move_timeout)
    is_users_game = not is_installed(game.cls.__module__)
    bot_limits = BotLimits(
        isolation=tournament.isolation,
        move_timeout=tournament.move_timeout,
        match_timeout=tournament.match_timeout or math.inf,
        setup_timeout=tournament.setup_timeout or usual_setup,
        memory_limit=tournament.memory_limit,
        folder=tournament._folder,
        game_mounts=game.mounts if is_users_game else {},
        game_files=game.files if is_users_game else frozenset(),
        threads=math.ceil(tournament.cpus_per_match),
    )
    processes = BotProcessPool(bot_limits, preload, game.cls if game.by_value else None)
    if bot_limits.memory_limit:  # Start Numba first, or its memory would count against a bot.
        warm_up(processes, setting.game)
    return processes


def _checked(plan: Plan, tournament: Tournament, problems: Problems) -> Plan:
    """Check the entries and their hooks, and return the plan without any that were left out."""
    roles, left_out = plan.settings[0].game.roles, set[str]()
    _check_field(plan.entries, tournament, roles, problems)
    problems.stop_if_any()
    check_fields(plan.pairings, problems)
    if plan.match_count > limits.MATCHES:
        problems.add(
            ("repetitions",),
            f"This makes {plan.match_count:,} matches, over the limit of {limits.MATCHES:,}. "
            "Use fewer repetitions or entries.",
        )
        problems.stop_if_any()
    for hook in ("check_seat", "constant_action", "precompute"):
        for key in plan.seats(hook):
            entry = plan.entries[key[1]]
            # The other hooks are called later, unless a failure could remove the entry.
            if entry.name not in left_out and (hook == "check_seat" or entry.may_be_left_out):
                with judging(entry, problems, plan.processes, left_out):
                    answer = plan.ask(key, hook)
                    if hook == "precompute":
                        plan.precomputed[key] = answer
                    elif hook == "constant_action" and answer is not None:
                        plan.space(*key[:2]).check(answer)
    if left_out:
        plan = plan.without(left_out)
        _check_field(plan.entries, tournament, roles, problems)
        problems.stop_if_any()
        check_fields(plan.pairings, problems)
    problems.stop_if_any()
    return plan


def _check_field(
    entries: list[Entry], tournament: Tournament, roles: tuple[str, str], problems: Problems
) -> None:
    """Record a mistake if names repeat, or if the entries' number or roles cannot make a match."""
    seen_names = set()
    for entry in entries:
        if entry.name in seen_names:
            message = f'name: Two entries are called "{entry.name}". Give each a name of its own.'
            if entry.type.is_submission:
                message = (
                    "name: Two submissions share a name. "
                    "Give this table a `name` to use as a prefix."
                )
            problems.add(("players", entry.position), message)
        seen_names.add(entry.name)
    entry_roles = {entry.role for entry in entries}
    if len(entries) > limits.ENTRIES:
        problems.add(
            ("players",),
            f"There are {len(entries):,} entries, but the limit is {limits.ENTRIES:,}. "
            "Remove some entries.",
        )
    elif entry_roles <= {None}:
        if len(entries) + tournament.self_play < 2:
            problems.add(
                ("players",),
                "A tournament needs two entries, or one with self_play = true. Add [[players]].",
            )
    elif None in entry_roles:
        entry_without_role = next(entry for entry in entries if entry.role is None)
        message = (
            "role: This key is needed, as other entries have a role. "
            f'Choose "{roles[0]}" or "{roles[1]}".'
        )
        problems.add(("players", entry_without_role.position), message)
    elif empty_roles := set(roles) - entry_roles:
        problems.add(
            ("players",),
            f'One role has no entries. Add an entry with role = "{empty_roles.pop()}".',
        )
    elif tournament.self_play:
        problems.add(
            ("self_play",), "This key is for round robins, but these entries have roles. Remove it."
        )
